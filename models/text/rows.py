"""A sparse matrix as three plain arrays. A web worker loads SciPy only once it has to multiply one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from scipy.sparse import csr_array

BLOCK = 2048
"""The most rows that `strongest` takes at once."""
_LEVELS = 2**19 - 1


@dataclass(frozen=True, eq=False)
class Rows:
    """In CSR form."""

    indptr: np.ndarray
    columns: np.ndarray
    weights: np.ndarray

    def __len__(self) -> int:
        return len(self.indptr) - 1

    @classmethod
    def of(cls, lengths: np.ndarray, columns: np.ndarray, weights: np.ndarray) -> "Rows":
        indptr = np.append(0, np.cumsum(lengths)).astype(np.int32)
        return cls(indptr, columns.astype(np.int32, copy=False), weights.astype(np.float32, copy=False))

    @classmethod
    def stacked(cls, parts: Sequence["Rows"]) -> "Rows":
        fields = [(np.diff(part.indptr), part.columns, part.weights) for part in parts]
        empty = np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0, np.float32)
        return cls.of(*map(np.concatenate, zip(empty, *fields, strict=True)))

    @property
    def owners(self) -> np.ndarray:
        """Each entry's row."""
        return np.arange(len(self), dtype=np.int32).repeat(np.diff(self.indptr))

    def part(self, start: int, stop: int) -> "Rows":
        indptr = self.indptr[start : stop + 1]
        entries = slice(indptr[0], indptr[-1])
        return Rows(indptr - indptr[0], self.columns[entries], self.weights[entries])

    def read(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """These rows' columns and weights, end to end, and their lengths. Rows past the last are empty."""
        stops = self.indptr.take(rows + 1, mode="clip")
        lengths = stops - self.indptr.take(rows, mode="clip")
        places = (stops - lengths.cumsum()).repeat(lengths)
        places += np.arange(len(places))
        return self.columns.take(places), self.weights.take(places), lengths

    def take(self, rows: np.ndarray) -> "Rows":
        columns, weights, lengths = self.read(rows)
        return Rows.of(lengths, columns, weights)

    def keep(self, entries: np.ndarray) -> "Rows":
        """The entries in a mask."""
        lengths = np.bincount(self.owners[entries], minlength=len(self))
        return Rows.of(lengths, self.columns[entries], self.weights[entries])

    def squared(self) -> "Rows":
        return Rows(self.indptr, self.columns, self.weights**2)

    def transposed(self, width: int, most: int | np.ndarray) -> "Rows":
        """With the `most` greatest weights of each column, which may differ by column."""
        order = (self.columns.astype(np.int64) << 32 | _falling(self.weights)).argsort(kind="stable")
        lengths = np.bincount(self.columns, minlength=width)
        kept = order[_places(lengths) < np.broadcast_to(most, width).repeat(lengths)]
        return Rows.of(np.minimum(lengths, most), self.owners[kept], self.weights[kept])

    def matrix(self, width: int) -> "csr_array":
        from scipy.sparse import csr_array

        return csr_array((self.weights, self.columns, self.indptr), (len(self), width))

    def strongest(self, groups: np.ndarray | None, widths: np.ndarray) -> "Rows":
        """Each row's greatest weights, from 0 to 1: `widths[g]` of them among the columns of group g < 4."""
        # One sort of packed numbers is several times quicker than any sort of indices.
        levels = _LEVELS - np.rint(np.minimum(self.weights, 1) * _LEVELS).astype(np.int64)
        cells = self.owners.astype(np.int64) << 2 | (0 if groups is None else groups.take(self.columns))
        keys = cells << 50 | levels << 31 | self.columns
        keys.sort()
        lengths = np.bincount(cells, minlength=4 * len(self))
        most = np.tile(np.pad(widths, (0, 4 - len(widths))), len(self))
        keys = keys[_places(lengths) < most.repeat(lengths)]
        weights = 1 - (keys >> 31 & _LEVELS) / _LEVELS
        return Rows.of(np.minimum(lengths, most).reshape(-1, 4).sum(axis=1), keys & 2**31 - 1, weights)


def _falling(weights: np.ndarray) -> np.ndarray:
    """Whole numbers that rise as float32 weights above zero fall."""
    return np.asarray(2**31 - 1 - weights.view(np.int32))


def _places(lengths: np.ndarray) -> np.ndarray:
    """Each entry's place in its row."""
    return np.asarray(np.arange(lengths.sum()) - (lengths.cumsum() - lengths).repeat(lengths))
