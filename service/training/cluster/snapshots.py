"""One moment of the database that several processes can read, however long the fit takes.

Both sides of the matrix, and any block that is loaded again, must hold the same ratings while the service
goes on taking new ones.
"""

import fcntl
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from sqlalchemy import Connection, Engine

from ingest import database

_COPY = "ratings.db"


@dataclass(frozen=True)
class Snapshot:
    """A transaction that PostgreSQL has exported under `name`, or else a copy of an SQLite file."""

    url: str = field(repr=False)
    name: str | None = None

    @contextmanager
    def open(self) -> Iterator[Connection]:
        engine = database.connect(self.url, connect_timeout=30)
        try:
            if not database.exists(engine):
                raise FileNotFoundError(f"there is no file {engine.url.database}")
            with database.snapshot(engine) as connection:
                if self.name:
                    connection.exec_driver_sql(f"SET TRANSACTION SNAPSHOT '{self.name}'")
                yield connection
        finally:
            engine.dispose()


@contextmanager
def held(engine: Engine) -> Iterator[Snapshot]:
    """The database as it is now, until the block ends. No writer waits for it."""
    if database.is_sqlite(engine):
        with _folder_beside(Path(engine.url.database or "").resolve()) as folder:
            copy = str(folder / _COPY)
            with engine.connect() as connection:
                connection.exec_driver_sql("VACUUM INTO ?", (copy,))
            yield Snapshot(engine.url.set(database=copy).render_as_string())
        return
    with database.snapshot(engine) as connection:
        try:
            connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = 0")
            name = connection.exec_driver_sql("SELECT pg_export_snapshot()").scalar_one()
            yield Snapshot(engine.url.render_as_string(hide_password=False), name)
        finally:
            # A rollback would fail if the server has restarted, and cost a fit that no longer needed it.
            connection.invalidate()


@contextmanager
def _folder_beside(path: Path) -> Iterator[Path]:
    """A temporary folder that is locked while in use, so that the next job can remove a killed job's."""
    prefix = f"{path.name}-snapshot-"
    for old in path.parent.iterdir():
        with suppress(OSError):
            if old.name.startswith(prefix) and (old / _COPY).exists():
                with _locked(old):
                    shutil.rmtree(old)
    with tempfile.TemporaryDirectory(prefix=prefix, dir=path.parent) as name, _locked(Path(name)):
        yield Path(name)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        yield
    finally:
        os.close(descriptor)
