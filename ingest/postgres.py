"""PostgreSQL connections that are few, and that work the same through a pooler in transaction mode.

Such a pooler may give each transaction another server session. So nothing here or elsewhere may leave state
in one: no prepared statement, no `SET` but `SET LOCAL`, no session lock, and no table or cursor that outlives
its transaction.
"""

import select
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, exc

_WRITERS = "rankfill_writers"


def engine_for(url: URL, *, lock_timeout: float, connect_timeout: int, connections: int | None) -> Engine:
    """With `connections`, it never opens more, and a caller waits up to `lock_timeout` seconds for one."""
    # The keepalives notice a server that has vanished without closing its sockets.
    defaults = {
        "connect_timeout": connect_timeout,
        "application_name": "rankfill",
        "client_encoding": "utf8",
        "keepalives_idle": 5,
        "keepalives_interval": 2,
        "keepalives_count": 3,
    }
    arguments = {name: value for name, value in defaults.items() if name not in url.query}
    bounds: dict[str, Any] = {}
    if connections is not None:
        bounds = {"pool_size": connections, "max_overflow": 0, "pool_timeout": lock_timeout}
        bounds["execution_options"] = {_WRITERS: threading.BoundedSemaphore(max(connections - 1, 1))}
    engine = create_engine(
        url, connect_args={**arguments, "prepare_threshold": None}, hide_parameters=True, **bounds
    )

    def limit_waits(connection: Connection) -> None:
        connection.exec_driver_sql(f"SET LOCAL lock_timeout = {int(lock_timeout * 1000)}")

    event.listen(engine, "begin", limit_waits)
    event.listen(engine, "checkout", _replace_if_closed)
    return engine


def _replace_if_closed(driver: Any, _record: object, _proxy: object) -> None:
    """An idle connection has nothing to read unless the server hung up. A ping would cost a round trip."""
    if driver.closed:
        raise exc.DisconnectionError
    waiting = select.poll()
    waiting.register(driver.fileno(), select.POLLIN)
    if waiting.poll(0):
        raise exc.DisconnectionError


@contextmanager
def write_turn(engine: Engine) -> Iterator[None]:
    """Writers may wait long for a lock, so in a bounded pool they leave one connection to the readers."""
    writers = engine.get_execution_options().get(_WRITERS)
    if writers is None:
        yield
        return
    if not writers.acquire(timeout=engine.pool.timeout()):  # type: ignore[attr-defined]
        raise exc.TimeoutError("Every connection for writing is in use.")
    try:
        yield
    finally:
        writers.release()
