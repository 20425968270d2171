"""The latest events and new ratings of everyone, which each worker follows to keep its trends live.

Of one write only the newest `PER_WRITE` rows enter, and only the last `KEPT` rows stay. The next model reads
the rest from their own tables.
"""

import numpy as np
from sqlalchemy import delete

from ingest.schema import NO_TIME, recent
from ingest.store import bulk
from ingest.store.state import Change

PER_WRITE = 20_000
KEPT = 1_000_000

RATING = -1
RECENT = np.dtype(
    [("user", "i4"), ("item", "i4"), ("kind", "i4"), ("value", "f8"), ("time", "f8"), ("number", "i8")]
)
"""The keys of user, item and kind, then the quantity; or `RATING`, then the rating. No time is NaN."""


class Newest:
    """The newest rows of one write."""

    def __init__(self) -> None:
        self._rows = np.empty(0, RECENT)

    def add(self, added: np.ndarray) -> None:
        """Consider `bulk.ROW`s or `bulk.EVENT`s."""
        added = _newest(added)
        rows = np.zeros(len(added), RECENT)
        rows["user"], rows["item"], rows["time"] = added["user"], added["item"], added["time"]
        rated = added.dtype == bulk.ROW
        rows["kind"], rows["value"] = (
            (RATING, added["value"]) if rated else (added["kind"], added["quantity"])
        )
        self._rows = _newest(np.concatenate([self._rows, rows]))

    def drop(self, user_keys: np.ndarray) -> None:
        self._rows = self._rows[~np.isin(self._rows["user"], user_keys)]

    def save(self, change: Change) -> None:
        if not len(self._rows):
            return
        rows = self._rows.take(np.argsort(_times(self._rows), kind="stable"))
        numbers = change.take("recent_number", len(rows))
        columns = {"number": numbers, "revision": np.full(len(rows), change.touch_data())}
        columns |= {f"{name}_key": rows[name] for name in ("user", "item", "kind")}
        bulk.insert_columns(
            change.connection, recent, columns | {"value": rows["value"], "time": _times(rows)}
        )
        first, last = int(numbers[0]) - KEPT, int(numbers[-1]) - KEPT
        if last > 0:
            change.connection.execute(delete(recent).where(recent.c.number.between(first, last)))


def _times(rows: np.ndarray) -> np.ndarray:
    return np.nan_to_num(rows["time"], nan=NO_TIME)


def _newest(rows: np.ndarray) -> np.ndarray:
    return (
        rows if len(rows) <= PER_WRITE else rows.take(np.argpartition(_times(rows), -PER_WRITE)[-PER_WRITE:])
    )
