"""Ratings in memory, one array for each field."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from models.data.catalog import Catalog, Domain
from models.data.vocabulary import Vocabulary


@dataclass(frozen=True)
class Ratings:
    """Ratings in any order. A fit needs each pair at most once; test ratings may repeat.

    `user` and `item` are int32 positions in `catalog`, which may hold users and items with no rating.
    `value` is float64. `time` is float64 Unix seconds with NaN where unknown, or None if all are.
    """

    catalog: Catalog
    user: np.ndarray
    item: np.ndarray
    value: np.ndarray
    time: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.value)

    @property
    def domain(self) -> np.ndarray:
        """The index of each rating's domain."""
        return self.catalog.item_domain[self.item]

    def take(self, rows: np.ndarray) -> "Ratings":
        """The ratings that a mask or an index array selects, in the same catalog."""
        time = None if self.time is None else self.time[rows]
        return Ratings(self.catalog, self.user[rows], self.item[rows], self.value[rows], time)

    @classmethod
    def from_rows(
        cls,
        rows: Iterable[tuple[str, str, str, float]],
        scales: Mapping[str, tuple[float, float]] | None = None,
    ) -> "Ratings":
        """Ratings from `(domain, user, item, rating)` rows. A scale not given is the range of the ratings."""
        table = list(rows)
        domains = []
        for name in {row[0] for row in table}:
            own = [row for row in table if row[0] == name]
            values = [row[3] for row in own]
            low, high = map(float, (scales or {}).get(name, (min(values), max(values))))
            items = Vocabulary(row[2] for row in own)
            domains.append(Domain(name, items, low, high, stated=name in (scales or {})))
        catalog = Catalog(Vocabulary(row[1] for row in table), domains)
        item = np.empty(len(table), np.int32)
        for domain in catalog.domains:
            at = [index for index, row in enumerate(table) if row[0] == domain.name]
            item[at] = catalog.item_positions(domain.name, (table[index][2] for index in at))
        user = catalog.users.positions(row[1] for row in table)
        return cls(catalog, user, item, np.array([row[3] for row in table], np.float64))
