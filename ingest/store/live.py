"""The reads on a list request's path, straight on the driver: SQLAlchemy would take longer than they do."""

import threading
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import Engine
from sqlalchemy.exc import OperationalError

from ingest.database import is_sqlite
from ingest.fields import storable
from ingest.schema import NO_TIME
from ingest.store.recent import RECENT

_HEAD = (
    "SELECT s.generation, s.catalog_revision, coalesce(u.user_key, 0),"
    " CASE WHEN u.revision < s.bulk_revision THEN s.bulk_revision ELSE coalesce(u.revision, 0) END,"
    " coalesce(u.created_revision, 0), s.bulk_revision"
    " FROM rankfill_state s LEFT JOIN rankfill_users u ON u.user_id = ?"
)
_RATINGS = "SELECT item_key, rating FROM rankfill_ratings WHERE user_key = ? ORDER BY item_key"
_TIMED_RATINGS = _RATINGS.replace("rating FROM", "rating, time FROM")
_EVENTS = "SELECT item_key, kind_key, time, quantity, number FROM rankfill_events WHERE user_key = ?"
_ALL_EVENTS = f"{_EVENTS} ORDER BY time, number"
_LATER_EVENTS = f"{_EVENTS} AND revision IS NOT NULL AND number > ? ORDER BY number"
_RECENT = (
    "SELECT user_key, item_key, kind_key, value, time, number FROM rankfill_recent"
    " WHERE number > ? AND revision > ? ORDER BY number LIMIT ?"
)

USER_RATING = np.dtype([("item", "i8"), ("value", "f8"), ("time", "f8")])
USER_EVENT = np.dtype([("item", "i4"), ("kind", "i4"), ("time", "f8"), ("quantity", "f8"), ("number", "i8")])
"""`item` and `kind` are keys, `time` is NaN if unknown, and `number` rises in the order of arrival."""


class Head(NamedTuple):
    """The user's fields are 0 if they have no ratings or events. `user_created` is their first's revision.

    A user's revision is the data revision of the last write that may have changed their ratings or events,
    so it never comes back, even after they are erased: what was cached under the same one is still right.
    While `user_key` and `bulk_revision` stay the same, their events only grow, each with a higher number
    than any before.
    """

    generation: int
    catalog_revision: int
    user_key: int
    user_revision: int
    user_created: int
    bulk_revision: int = 0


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

    def timed_ratings(self, user_key: int) -> np.ndarray:
        """The same as `USER_RATING`s, by item key."""
        return np.array(self._fetch(_TIMED_RATINGS, user_key), USER_RATING)

    def events(self, user_key: int, after: int | None = None) -> np.ndarray:
        """All of a user's `USER_EVENT`s by time and arrival, or in order of arrival those `after` a number.

        The latter costs nothing for the earlier ones. It leaves out bulk loads: see `Head`.
        """
        if after is None:
            return _records(self._fetch(_ALL_EVENTS, user_key), USER_EVENT)
        return _records(self._fetch(_LATER_EVENTS, user_key, int(after)), USER_EVENT)

    def kinds(self) -> list[str]:
        """The name of each kind key. The list only grows, so read it again when a key lies beyond it."""
        return [name for (name,) in self._fetch("SELECT name FROM rankfill_kinds ORDER BY kind_key")]

    def recent(self, revision: int, after: int = 0, limit: int = 10_000) -> tuple[np.ndarray, int]:
        """Everyone's events and new ratings since a data revision, as `RECENT` rows, and the next `after`.

        Fewer rows than `limit` mean that the caller has caught up. See `ingest.store.recent` for the bounds.
        """
        # Read first: every row up to it is committed, so none can be passed over.
        ((last,),) = self._fetch("SELECT last_recent_number FROM rankfill_state")
        rows = _records(self._fetch(_RECENT, after, revision, limit), RECENT)
        reached = int(rows["number"].max(initial=after))
        return rows, reached if len(rows) == limit else max(reached, last)

    def data_revision(self) -> int:
        return int(self._fetch("SELECT data_revision FROM rankfill_state")[0][0])

    def departures(self) -> tuple[int, int]:
        """Changes whenever a user is erased or merged into another, and perhaps with a bulk load."""
        query = (
            "SELECT last_user_key - (SELECT count(*) FROM rankfill_users), bulk_revision FROM rankfill_state"
        )
        return tuple(self._fetch(query)[0])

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


def _records(rows: list[Any], layout: np.dtype) -> np.ndarray:
    records = np.array(rows, layout)
    records["time"][records["time"] == NO_TIME] = np.nan
    return records
