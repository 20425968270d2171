"""The reads on a list request's path, straight on the driver: SQLAlchemy would take longer than they do."""

import threading
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import Engine
from sqlalchemy.exc import OperationalError

from ingest.database import is_sqlite
from ingest.fields import storable

_HEAD = (
    "SELECT s.generation, s.catalog_revision, coalesce(u.user_key, 0), coalesce(u.revision, 0),"
    " coalesce(u.created_revision, 0)"
    " FROM rankfill_state s LEFT JOIN rankfill_users u ON u.user_id = ?"
)
_RATINGS = "SELECT item_key, rating FROM rankfill_ratings WHERE user_key = ? ORDER BY item_key"


class Head(NamedTuple):
    """The user's fields are 0 if they have no ratings. `user_created` is the data revision of their first.

    A user's revision is the data revision of the last write to their ratings, so it never comes back,
    even after they are erased: what was cached under the same revision is still right.
    """

    generation: int
    catalog_revision: int
    user_key: int
    user_revision: int
    user_created: int


class LiveReader:
    """Safe to share between threads. Make it after a fork. Raises SQLAlchemy's `OperationalError`.

    On SQLite each thread keeps a connection. On PostgreSQL each read borrows one from the engine's pool.
    """

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._local = threading.local()
        self._run = self._on_sqlite if is_sqlite(engine) else self._on_postgres

    def head(self, user: str = "") -> Head:
        """The revisions that say whether a cached catalogue, and this user's cached ratings, are current."""
        return Head(*self._fetch(_HEAD, user if storable(user) else "")[0])

    def ratings(self, user_key: int) -> tuple[np.ndarray, np.ndarray]:
        """A user's item keys and ratings, at least as new as the `Head` that gave the key."""
        rows = self._fetch(_RATINGS, user_key)
        flat = np.fromiter(chain.from_iterable(rows), np.float64, 2 * len(rows))
        return flat[::2].astype(np.int64), flat[1::2].copy()

    def close(self) -> None:
        """Close this thread's connection."""
        if held := self._local.__dict__.pop("held", None):
            held.close()
        self._local.__dict__.pop("cursor", None)

    def _fetch(self, query: str, *values: object) -> list[Any]:
        """The rows of one statement, which has a `?` for each value."""
        try:
            return self._run(query, values)
        except self._engine.dialect.loaded_dbapi.Error as error:
            self.close()
            raise OperationalError(None, None, error) from error

    def _on_sqlite(self, query: str, values: tuple[object, ...]) -> list[Any]:
        cursor = getattr(self._local, "cursor", None)
        if cursor is None:
            held = self._local.held = self._engine.raw_connection()
            held.detach()
            cursor = self._local.cursor = held.cursor()
        return cursor.execute(query, values).fetchall()

    def _on_postgres(self, query: str, values: tuple[object, ...]) -> list[Any]:
        held = self._engine.raw_connection()
        driver: Any = held.driver_connection
        try:
            # One round trip, where a transaction would take three.
            driver.autocommit = True
            rows = driver.execute(query.replace("?", "%s"), values).fetchall()
            driver.autocommit = False
        except BaseException:
            held.invalidate()
            raise
        held.close()
        return rows
