"""The stored counts of each item's ratings and each domain's ratings and users.

Writers keep them, so that no summary, page or search has to scan the ratings.
"""

from collections import Counter

import numpy as np
from sqlalchemy import Connection

from ingest.store import bulk


class Tally:
    """Changes to the counts, gathered over one write. Call `save` at its end."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._domain_of: dict[int, str] = {}
        self._items: Counter[int] = Counter()
        self._ratings: Counter[str] = Counter()
        self._users: Counter[str] = Counter()

    def count(self, rows: np.ndarray, others: np.ndarray, sign: int) -> None:
        """Count `bulk.ROW`s as added (+1) or removed (-1). `others` are their users' other ratings."""
        keys, counts = np.unique(rows["item"], return_counts=True)
        self._items.update(dict(zip(keys.tolist(), (sign * counts).tolist(), strict=True)))
        for name, own in self._by_domain(np.union1d(keys, others["item"])).items():
            raters = rows["user"][np.isin(rows["item"], own)]
            self._ratings[name] += sign * len(raters)
            self._users[name] += sign * len(
                np.setdiff1d(raters, others["user"][np.isin(others["item"], own)])
            )

    def _by_domain(self, keys: np.ndarray) -> dict[str, list[int]]:
        if missing := [key for key in keys.tolist() if key not in self._domain_of]:
            condition = bulk.among("item_key", np.array(missing))
            query = f"SELECT item_key, domain FROM rankfill_items WHERE {condition}"
            self._domain_of.update(self._connection.exec_driver_sql(query).all())
        groups: dict[str, list[int]] = {}
        for key in keys.tolist():
            groups.setdefault(self._domain_of[key], []).append(key)
        return groups

    def save(self) -> None:
        bulk.execute_many(
            self._connection,
            "UPDATE rankfill_items SET rating_count = rating_count + ? WHERE item_key = ?",
            [(count, key) for key, count in sorted(self._items.items())],
        )
        bulk.execute_many(
            self._connection,
            "UPDATE rankfill_domains SET rating_count = rating_count + ?, user_count = user_count + ?"
            " WHERE name = ?",
            [(count, self._users[name], name) for name, count in self._ratings.items() if count],
        )
