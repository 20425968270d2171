"""A source that keeps the best related items of each item, and adds up the rows of a history's items."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from models.lists.candidates import Candidates, Pool
from models.lists.history import History
from models.lists.sources.base import Signal, Source
from models.text.rows import Rows


@dataclass(frozen=True, eq=False)
class ItemTable(Source):
    """A sparse item × item matrix, in CSR form."""

    indptr: np.ndarray
    items: np.ndarray
    weights: np.ndarray

    weightings: ClassVar[tuple[int, ...]]
    """The history's weighting for each column."""
    depth: ClassVar[int]
    """How many of the history's items are read."""
    quotas: ClassVar[dict[int, int]] = {}
    """How many candidates it proposes, by weighting."""

    def signal(self, history: History) -> Signal | None:
        return _Rows(self, history) if len(history.items) else None

    @cached_property
    def table(self) -> Rows:
        return Rows(self.indptr, self.items, self.weights)

    def rows(self, of: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """These items' rows, end to end: the related items, their weights, and each row's length."""
        items, weights, lengths = self.table.read(of)
        return items.astype(np.intp), weights, lengths


class _Rows(Signal):
    def __init__(self, table: ItemTable, history: History) -> None:
        self._table, self._weightings = table, history.weightings[:, : table.depth]
        self._items, self._weights, self._lengths = table.rows(history.items[: table.depth])

    def propose(self, pool: Pool) -> None:
        if not (self._table.quotas and len(self._items)):
            return
        # Each item's entries are summed at the last of them, with no sort and no pass over the catalog.
        last = np.empty(len(pool.open), np.intp)
        last[self._items] = np.arange(len(self._items))
        places = last.take(self._items)
        for weighting, quota in self._table.quotas.items():
            sums = np.bincount(places, self._weights * self._weightings[weighting].repeat(self._lengths))
            found = (sums > 0).nonzero()[0]
            pool.take_best(self._items[found], sums[found], quota)

    def _matrix(self, candidates: Candidates) -> np.ndarray:
        """The table, by history item and candidate."""
        width = len(candidates) + 1
        matrix = np.zeros((len(self._lengths), width), np.float32)
        cells = np.arange(0, matrix.size, width).repeat(self._lengths)
        cells += candidates.slots.take(self._items)
        matrix.reshape(-1)[cells] = self._weights
        return matrix[:, 1:]

    def score(self, candidates: Candidates) -> np.ndarray:
        return np.asarray(self._weightings.take(self._table.weightings, axis=0) @ self._matrix(candidates))

    def parts(self, candidates: Candidates) -> np.ndarray:
        return np.asarray(
            self._weightings.take(self._table.weightings, axis=0)[:, :, None] * self._matrix(candidates)
        )
