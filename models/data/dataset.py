"""Data ready for fitting: a catalog, its sparse matrix of ratings, here or on a cluster, and its events."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from models.data.catalog import Catalog
from models.data.events import Events
from models.data.hashing import salted, within_share
from models.data.interactions import Interactions
from models.data.ratings import Ratings
from models.linalg.blocks import Block, PerRow
from models.linalg.sparse import Sparse

HELD_OUT_LIMIT = 250_000
"""About the most ratings that a split holds out. They pin an RMSE to 0.2%, and fit in any process."""


def _here(matrix: Sparse) -> Sparse:
    return matrix


@dataclass(frozen=True)
class Dataset:
    """Its length is the number of ratings."""

    catalog: Catalog
    matrix: Sparse
    inherited: tuple[np.ndarray, np.ndarray] | None = None
    """`rated` of the data set that this one was split from."""
    events: Events | None = None
    place: Callable[[Sparse], Sparse] = _here
    """Puts another matrix where this one's blocks are worked on."""

    @classmethod
    def of(cls, ratings: Ratings, events: Events | None = None) -> "Dataset":
        catalog = ratings.catalog
        matrix = Sparse.of(ratings.user, ratings.item, ratings.value, catalog.shape, times=ratings.time)
        return cls(catalog, matrix, events=events)

    def __len__(self) -> int:
        return self.matrix.size

    @property
    def event_count(self) -> int:
        return 0 if self.events is None else len(self.events)

    def interactions(self) -> Interactions:
        """All the ratings and events, in this process."""
        return Interactions.of(self.of_users(np.arange(self.catalog.shape[0])), self.events)

    @cached_property
    def rated(self) -> tuple[np.ndarray, np.ndarray]:
        """Masks of the users and the items with a rating. A split keeps them, so that its fit can go on."""
        return self.inherited or (self.matrix.counts > 0, self.matrix.T.counts > 0)

    def split(self, share: float, salt: str) -> tuple["Dataset", Ratings]:
        """The rest and a held-out share. Ids alone decide, so a pair stays on its side as the data grows."""
        share = min(share, HELD_OUT_LIMIT / max(len(self), 1))
        users, items = self.catalog.hashes
        users = salted(users, salt)
        by_row = self.matrix.by_row.derive(_outside_share, PerRow(users), items, share)
        by_column = self.matrix.by_column.derive(_outside_share, PerRow(items), users, share)
        rest = replace(
            self, matrix=replace(self.matrix, by_row=by_row, by_column=by_column), inherited=self.rated
        )
        return rest, self._ratings(self.matrix.by_row.map(_inside_share, PerRow(users), items, share))

    def only(self, domain: int) -> "Dataset":
        """One domain's ratings alone, with the same users."""
        catalog = Catalog(self.catalog.users, [self.catalog.domains[domain]])
        return Dataset(catalog, self.matrix.select_columns(self.catalog.columns(domain)))

    def of_users(self, users: np.ndarray) -> Ratings:
        """The ratings of the users at these positions, by user and then by item."""
        selected = np.zeros(self.catalog.shape[0], bool)
        selected[users] = True
        return self._ratings(self.matrix.by_row.map(_of_rows, PerRow(selected)))

    def means(self) -> np.ndarray:
        """Each domain's mean rating, or NaN where it has none."""
        return self.moments[0]

    @cached_property
    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """Each domain's mean and standard deviation within its scale, or NaN where it has no rating."""
        domain, domains = self.catalog.item_domain, len(self.catalog.domains)
        low, high = np.array([(own.low, own.high) for own in self.catalog.domains]).T
        sums = self.matrix.by_column.map(_power_sums, PerRow(low[domain]), PerRow(high[domain]))
        fields = self.matrix.T.counts, *sums
        count, first, second = (np.bincount(domain, field, domains) for field in fields)
        with np.errstate(invalid="ignore"):
            return low + first / count, np.sqrt(np.maximum(second / count - (first / count) ** 2, 0))

    def _ratings(self, fields: tuple[np.ndarray, ...]) -> Ratings:
        user, item, value, time = fields
        return Ratings(
            self.catalog, user, item, value.astype(np.float64), None if np.isnan(time).all() else time
        )


def _fields(block: Block) -> tuple[np.ndarray, ...]:
    rows = block.spread(np.arange(block.rows.start, block.rows.stop, dtype=np.int32))
    return (
        rows,
        block.columns,
        block.values,
        np.full(len(rows), np.nan) if block.times is None else block.times,
    )


def _outside_share(block: Block, own: np.ndarray, other: np.ndarray, share: float) -> Block:
    return block.keep(~within_share(block.spread(own), other[block.columns], share))


def _inside_share(block: Block, own: np.ndarray, other: np.ndarray, share: float) -> tuple[np.ndarray, ...]:
    return _fields(block.keep(within_share(block.spread(own), other[block.columns], share)))


def _of_rows(block: Block, selected: np.ndarray) -> tuple[np.ndarray, ...]:
    return _fields(block.keep(block.spread(selected)))


def _power_sums(block: Block, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    values = np.clip(block.values - block.spread(low), 0, block.spread(high - low))
    return block.row_sums(values), block.row_sums(values * values)
