"""A source that keeps the best related items of each item, and adds up the rows of a history's items."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from models.lists.accumulator import Accumulator
from models.lists.candidates import Candidates, Pool
from models.lists.history import ALL, History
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
    """How many candidates it proposes, by one of those weightings."""

    def signal(self, history: History) -> Signal | None:
        return TableSignal(self, history) if len(history.items) else None

    @cached_property
    def table(self) -> Rows:
        return Rows(self.indptr, self.items, self.weights)

    def rows(self, of: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """These items' rows, end to end: the related items, their weights, and each row's length."""
        return self.table.read(of)


class TableSignal(Signal):
    def __init__(self, table: ItemTable, history: History) -> None:
        self._table, self._weightings = table, history.weightings[:, : table.depth]
        self.rows = rows = Accumulator(*table.rows(history.items[: table.depth]), history.catalog_size)
        if history.ordered:
            self._sums = {own: rows.sums(self._weightings[own]) for own in table.weightings}
        else:
            self._sums = dict.fromkeys(table.weightings, rows.sums(self._weightings[ALL]))

    def propose(self, pool: Pool) -> None:
        for weighting, quota in self._table.quotas.items():
            pool.take_best(*self.rows.positive(self._sums[weighting]), quota)

    def score(self, candidates: Candidates) -> np.ndarray:
        return self.rows.at(np.array(list(self._sums.values())), candidates.items)

    def parts(self, candidates: Candidates) -> np.ndarray:
        weightings = self._weightings.take(self._table.weightings, axis=0)
        return np.asarray(weightings[:, :, None] * self.rows.entries(candidates.items))
