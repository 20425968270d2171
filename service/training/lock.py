"""One job at a time for each database. The lock is a connection or an open file, so death frees it."""

import fcntl
import os
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import sqlalchemy as sa

from models.errors import RankfillError
from models.options import Progress, silent

_POLL_SECONDS = 0.25

# The table's own id keeps two installations in one database, each in its schema, from sharing a lock.
_TAKE = sa.text("SELECT pg_try_advisory_xact_lock(hashtext('rankfill job'), 'rankfill_runs'::regclass::int)")
# A machine that lost power closes no socket. These let the server notice within about two minutes.
_KEEPALIVES = {"tcp_keepalives_idle": 60, "tcp_keepalives_interval": 10, "tcp_keepalives_count": 6}
_NO_TIMEOUTS = {"idle_in_transaction_session_timeout": 0, "transaction_timeout": 0}
# Through pg_settings, since a server before version 17 has no transaction_timeout.
_SET_LOCAL = sa.text("SELECT set_config(name, :value, true) FROM pg_settings WHERE name = :name")


class Busy(RankfillError):
    """Another job holds the lock."""


class _FileLock:
    """SQLite is on one machine, so a file beside it will do. It is never deleted: that would be a race."""

    def __init__(self, engine: sa.Engine, cleanup: ExitStack) -> None:
        path = f"{Path(engine.url.database or '').resolve()}.lock"
        # Read-only is enough to lock, and works when another account made the file.
        self._descriptor = os.open(path, os.O_RDONLY | os.O_CREAT, 0o666)
        cleanup.callback(os.close, self._descriptor)

    def take(self) -> bool:
        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        return True

    def confirm(self) -> None:
        """A living process can't lose this lock."""


class _AdvisoryLock:
    """Held by an open transaction and not by the session, so that it also works through a pooler."""

    def __init__(self, engine: sa.Engine, cleanup: ExitStack) -> None:
        self._connection = engine.connect().execution_options(isolation_level="READ COMMITTED")
        cleanup.callback(self._release)

    def take(self) -> bool:
        if not self._connection.scalar(_TAKE):
            # An open transaction would keep one of a pooler's connections from the job that is waited for.
            self._connection.rollback()
            return False
        for name, value in (_KEEPALIVES | _NO_TIMEOUTS).items():
            self._connection.execute(_SET_LOCAL, {"name": name, "value": str(value)})
        # Until the next statement, the last one's snapshot would keep VACUUM from the rows that die.
        self.confirm()
        return True

    def confirm(self) -> None:
        try:
            self._connection.exec_driver_sql("SELECT 1")
        except sa.exc.DBAPIError:
            raise RankfillError(
                "The job's lock went with its database connection, so it stored nothing. Run it again."
            ) from None

    def _release(self) -> None:
        try:
            self._connection.rollback()
        except sa.exc.DBAPIError:
            self._connection.invalidate()
        self._connection.close()


@contextmanager
def job_lock(engine: sa.Engine, *, wait: bool, progress: Progress = silent) -> Iterator[Callable[[], None]]:
    """Hold the lock, waiting for it or raising `Busy`. Gives a function that raises if it has been lost."""
    with ExitStack() as cleanup:
        lock = _FileLock(engine, cleanup) if engine.name == "sqlite" else _AdvisoryLock(engine, cleanup)
        while not lock.take():
            if not wait:
                raise Busy("Another job is running on this database.")
            progress("Waiting for another job to finish", 0, None)
            time.sleep(_POLL_SECONDS)
        yield lock.confirm
