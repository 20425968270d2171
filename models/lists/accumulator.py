"""Weighted sums of a sparse table's rows, with no sort, and no pass over a large catalog."""

import numpy as np

from models.lists.rules import Scored

DENSE_UP_TO = 4
"""A table with at most so many columns for each entry read is summed by column."""


class Accumulator:
    """A sparse accumulator (Gilbert, Moler and Schreiber 1992) for some rows, as `Rows.read` gives them.

    The sums are kept in cells. A cell is a column, or in a wide table, the last entry of a column.
    """

    def __init__(self, columns: np.ndarray, weights: np.ndarray, lengths: np.ndarray, width: int) -> None:
        self._columns = self._cells = columns.astype(np.intp, copy=False)
        self._weights, self._lengths, self._size = weights, lengths, width
        self._last = None
        if width > DENSE_UP_TO * len(columns):
            self._last, self._size = np.empty(width, np.intp), len(columns)
            self._last[self._columns] = np.arange(len(columns))
            self._cells = self._last.take(self._columns)

    def sums(self, by_row: np.ndarray) -> np.ndarray:
        """By cell: the rows' sum, with these weights."""
        return self._added(self._weights * by_row.repeat(self._lengths))

    def squares(self) -> np.ndarray:
        """By cell: the sum of the entries' squares."""
        return self._added(self._weights * self._weights)

    def _added(self, entries: np.ndarray) -> np.ndarray:
        sums = np.zeros(self._size, entries.dtype)
        np.add.at(sums, self._cells, entries)
        return sums

    def positive(self, sums: np.ndarray) -> Scored:
        """The columns whose sums are above zero, and those sums."""
        cells = (sums > 0).nonzero()[0]
        return cells if self._last is None else self._columns.take(cells), sums.take(cells)

    def at(self, sums: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The sums of any columns. The cells are the last axis."""
        if self._last is None:
            return sums.take(columns, axis=-1)
        if not self._size:
            return np.zeros((*sums.shape[:-1], len(columns)), sums.dtype)
        # For a column with no entry, `_last` holds whatever was in that memory.
        cells = self._last.take(columns).clip(0, self._size - 1)
        return np.where(self._columns.take(cells) == columns, sums.take(cells, axis=-1), 0)

    def entries(self, columns: np.ndarray) -> np.ndarray:
        """By row and given column."""
        table = np.zeros((len(self._lengths), len(columns)), np.float32)
        entries = np.flatnonzero(np.isin(self._columns, columns))
        found, places = np.nonzero(self._columns[entries, None] == columns)
        rows = np.searchsorted(self._lengths.cumsum(), entries[found], "right")
        table[rows, places] = self._weights[entries[found]]
        return table
