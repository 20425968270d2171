"""Events in memory, one array for each field: clicks, purchases and the like."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from models.data.catalog import Catalog

DEFAULT_KIND = "interaction"
NEGATIVE_KINDS = frozenset({"dislike", "hide", "return", "refund"})
"""These show no interest, and keep the item out of that user's lists until they take it again."""


@dataclass(frozen=True)
class Events:
    """A log, in any order: repeats count, and no event replaces another.

    `user` and `item` are int32 positions in `catalog`, and `kind` is an int32 index into the sorted `kinds`.
    `quantity` is float32 and positive.
    `time` is float64 Unix seconds with NaN where unknown, or None if all are.
    """

    catalog: Catalog
    user: np.ndarray
    item: np.ndarray
    kind: np.ndarray
    kinds: tuple[str, ...]
    quantity: np.ndarray
    time: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.user)

    @property
    def domain(self) -> np.ndarray:
        """The index of each event's domain."""
        return self.catalog.item_domain[self.item]

    @property
    def negative(self) -> np.ndarray:
        """Which events are of a negative kind."""
        return np.array([kind in NEGATIVE_KINDS for kind in self.kinds], bool)[self.kind]

    def take(self, rows: np.ndarray) -> "Events":
        """The events that a mask or an index array selects, in the same catalog."""
        user, item, kind = self.user[rows], self.item[rows], self.kind[rows]
        time = None if self.time is None else self.time[rows]
        return Events(self.catalog, user, item, kind, self.kinds, self.quantity[rows], time)

    @classmethod
    def none(cls, catalog: Catalog) -> "Events":
        return cls.from_rows(catalog, ())

    @classmethod
    def from_rows(cls, catalog: Catalog, rows: Iterable[tuple[str, str, str, str, float | None]]) -> "Events":
        """Events from `(domain, user, item, kind, time)` rows, whose ids the catalog holds."""
        table = list(rows)
        kinds = tuple(sorted({row[3] for row in table}))
        item = np.array([catalog.item_positions(row[0], [row[2]])[0] for row in table], np.int32)
        kind = np.array([kinds.index(row[3]) for row in table], np.int32)
        time = np.array([row[4] for row in table], np.float64)
        user, quantity = catalog.users.positions(row[1] for row in table), np.ones(len(table), np.float32)
        return cls(catalog, user, item, kind, kinds, quantity, None if np.isnan(time).all() else time)
