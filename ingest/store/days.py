"""How many events of each kind, and how many ratings, each day has. Days are in UTC.

The events have no index on time, so writers keep these counts.
"""

from collections import Counter
from datetime import date, timedelta

import numpy as np
from sqlalchemy import Connection, Engine, func, select, text

from ingest.database import snapshot
from ingest.schema import days, kinds
from ingest.store import bulk
from ingest.store.recent import RATING

_DAY = 86_400
_EPOCH = date(1970, 1, 1)
_ADD = text(
    "INSERT INTO rankfill_days (day, kind_key, count) VALUES (:day, :kind_key, :count) "
    "ON CONFLICT (day, kind_key) DO UPDATE SET count = rankfill_days.count + excluded.count"
)


class DayCounts:
    """Changes to the counts, gathered over one write."""

    def __init__(self) -> None:
        self._changes: Counter[int] = Counter()

    def count(self, rows: np.ndarray, sign: int) -> None:
        """Count `bulk.ROW`s or `bulk.EVENT`s as added (+1) or removed (-1), if they have a time."""
        timed = ~np.isnan(rows["time"])
        kind = RATING if rows.dtype == bulk.ROW else rows["kind"][timed]
        day = np.floor(rows["time"][timed] / _DAY).astype(np.int64)
        codes, counts = np.unique((day << 32) + (kind - RATING), return_counts=True)
        self._changes.update(dict(zip(codes.tolist(), (sign * counts).tolist(), strict=True)))

    def save(self, connection: Connection) -> None:
        rows = [
            {"day": code >> 32, "kind_key": (code & 0xFFFFFFFF) + RATING, "count": count}
            for code, count in self._changes.items()
            if count
        ]
        if rows:
            connection.execute(_ADD, rows)


def daily_counts(engine: Engine, span: int, until: date) -> tuple[list[date], dict[str | None, list[int]]]:
    """The `span` days that end with the last busy one up to `until`, and each kind's counts on them.

    The commonest kind comes first, and ratings have the kind None. With no such day, both are empty.
    """
    busy = days.c["count"] > 0
    with snapshot(engine) as connection:
        last = connection.scalar(
            select(func.max(days.c.day)).where(busy, days.c.day <= (until - _EPOCH).days)
        )
        if last is None:
            return [], {}
        first = last - span + 1
        query = select(kinds.c.name, days.c.day, days.c["count"]).where(busy, days.c.day.between(first, last))
        counts: dict[str | None, list[int]] = {}
        for kind, day, count in connection.execute(
            query.outerjoin_from(days, kinds, kinds.c.kind_key == days.c.kind_key)
        ):
            counts.setdefault(kind, [0] * span)[day - first] = count
    dates = [_EPOCH + timedelta(day) for day in range(first, last + 1)]
    return dates, dict(sorted(counts.items(), key=lambda own: (-sum(own[1]), own[0] or "")))
