"""The stored counts of each item, domain and day, and the inferred scales that follow from them.

Writers keep them, so that no summary, page or search has to scan the ratings or events.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import astuple

import numpy as np
from sqlalchemy import Connection, func, select, update

from ingest.schema import domains, items, ratings
from ingest.store import bulk
from ingest.store.days import DayCounts
from ingest.store.merge import Counts, Plan
from ingest.store.state import Change


class Tally:
    """Changes to the counts, gathered over one write. Call `save` at its end."""

    def __init__(self, connection: Connection) -> None:
        self.ratings, self.events = Counts(), Counts()
        self._connection = connection
        self._domain_of: dict[int, str] = {}
        self._items: dict[str, Counter[int]] = defaultdict(Counter)
        self._domains: dict[str, Counter[str]] = defaultdict(Counter)
        self._days = DayCounts()
        self._extremes: dict[str, Counter[float]] = defaultdict(Counter)

    def add(self, plan: Plan, sign: int = 1) -> None:
        """Count a plan as carried out (+1), or as undone (-1)."""
        totals = self.ratings if plan.ids is None else self.events
        for (name, total), more in zip(vars(totals).items(), astuple(plan.counts), strict=True):
            setattr(totals, name, total + sign * more)
        self.count(plan.added, plan.others, sign)
        for rows, direction in ((plan.updated, sign), (plan.replaced, -sign)):
            self._sum(rows, direction)
            for name, own in self._by_domain(np.unique(rows["item"])):
                self._count_extremes(name, rows["value"][np.isin(rows["item"], own)], direction)

    def count(self, rows: np.ndarray, others: np.ndarray, sign: int) -> None:
        """Count `bulk.ROW`s or `bulk.EVENT`s as added (+1) or removed (-1). `others` are as in a `Plan`."""
        if not len(rows):
            return
        self._sum(rows, sign)
        rated = rows.dtype == bulk.ROW
        total, users = ("rating_count", "user_count") if rated else ("event_count", "event_user_count")
        keys, counts = np.unique(rows["item"], return_counts=True)
        self._items[total].update(dict(zip(keys.tolist(), (sign * counts).tolist(), strict=True)))
        for name, own in self._by_domain(np.union1d(keys, others["item"])):
            if (inside := np.isin(rows["item"], own)).any():
                staying = others["user"][np.isin(others["item"], own)]
                self._domains[name][total] += sign * int(inside.sum())
                self._domains[name][users] += sign * len(np.setdiff1d(rows["user"][inside], staying))
                if rated:
                    self._count_extremes(name, rows["value"][inside], sign)

    def _sum(self, rows: np.ndarray, sign: int) -> None:
        """The figures that a changed rating changes too."""
        if not len(rows):
            return
        self._days.count(rows, sign)
        if rows.dtype == bulk.ROW:
            keys, places = np.unique(rows["item"], return_inverse=True)
            sums = sign * np.bincount(places, rows["value"])
            self._items["rating_sum"].update(dict(zip(keys.tolist(), sums.tolist(), strict=True)))

    def _count_extremes(self, domain: str, values: np.ndarray, sign: int) -> None:
        """Where an end of the scale is among these ratings, it is the least or the greatest of them."""
        for value in {float(values.min()), float(values.max())}:
            self._extremes[domain][value] += sign * int((values == value).sum())

    def _by_domain(self, keys: np.ndarray) -> Iterator[tuple[str, list[int]]]:
        if missing := [key for key in keys.tolist() if key not in self._domain_of]:
            condition = bulk.among("item_key", np.array(missing))
            query = f"SELECT item_key, domain FROM rankfill_items WHERE {condition}"
            self._domain_of.update(self._connection.exec_driver_sql(query).all())
        groups: dict[str, list[int]] = {}
        for key in keys.tolist():
            groups.setdefault(self._domain_of[key], []).append(key)
        return iter(groups.items())

    def save(self, change: Change) -> None:
        keys = sorted({key for counts in self._items.values() for key, count in counts.items() if count})
        # Through NumPy, so that a column with any fraction in it has only floats.
        columns = {name: np.array([own[key] for key in keys]).tolist() for name, own in self._items.items()}
        bulk.update_rows(self._connection, items, {"item_key": keys, **columns}, add=True)
        self._days.save(self._connection)
        for name in sorted(self._domains.keys() | self._extremes.keys()):
            self._save_domain(change, name)

    def _save_domain(self, change: Change, name: str) -> None:
        old = self._connection.execute(select(domains).filter_by(name=name)).one()._asdict()
        new = old | {column: (old[column] or 0) + more for column, more in self._domains[name].items()}
        if (extremes := self._extremes[name]) and not old["stated"]:
            for end, outermost in (("low", min), ("high", max)):
                new[end] = outermost(value for value in (old[end], *extremes) if value is not None)
                new[f"{end}_count"] = extremes[new[end]] + (
                    old[f"{end}_count"] if new[end] == old[end] else 0
                )
            if new["rating_count"] and min(new["low_count"], new["high_count"]) <= 0:
                new |= self._measure(name)
        if new == old:
            return
        self._connection.execute(update(domains).filter_by(name=name), new)
        if (new["low"], new["high"]) != (old["low"], old["high"]):
            change.touch_data()
            change.touch_catalog()
        if any(bool(new[column]) != bool(old[column]) for column in ("rating_count", "event_count")):
            change.touch_catalog()

    def _measure(self, name: str) -> dict[str, float]:
        low, high = rating_extent(self._connection, name)
        counts = select(*(func.count().filter(ratings.c.rating == end) for end in (low, high)))
        found = self._connection.execute(counts.select_from(_RATED).where(items.c.domain == name)).one()
        return {"low": low, "high": high, "low_count": found[0], "high_count": found[1]}


_RATED = ratings.join(items, items.c.item_key == ratings.c.item_key)


def rating_extent(connection: Connection, domain: str) -> tuple[float, float]:
    """The lowest and highest stored rating of a domain that has any. It scans the ratings."""
    query = select(func.min(ratings.c.rating), func.max(ratings.c.rating)).select_from(_RATED)
    low, high = connection.execute(query.where(items.c.domain == domain)).one()
    return low, high
