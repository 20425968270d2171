"""The back end's interface: one side of a sparse matrix, cut into blocks of whole rows.

All work on ratings is a function of one block and some factors that gives a result for each row. The
local back end runs it on threads; a cluster runs the same functions where the blocks are kept.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, Protocol

import numpy as np

from models.linalg.kernels.products import REACH, RUN
from models.linalg.threads import in_parallel, thread_count

_SMALLEST_BLOCK = 16_000
_LARGE_BLOCK = 250_000
# A block grows past that until it reads each factor row about this often, if no thread then idles.
_REUSE = 8
_USUAL_BLOCKS = 8
# Beside its ratings, a row costs about as much as this many more. Fits leave out the rows that have none.
_ROW_COST = 20


@dataclass(frozen=True)
class Block:
    """Consecutive rows in CSR form, from row `start`: int64 `indptr` from 0, and ascending int32 columns."""

    start: int
    indptr: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    times: np.ndarray | None = None

    @property
    def rows(self) -> slice:
        return slice(self.start, self.start + len(self.indptr) - 1)

    @property
    def counts(self) -> np.ndarray:
        return np.diff(self.indptr)

    @cached_property
    def runs(self) -> tuple[np.ndarray, int]:
        """Short runs (row, start, stop) of ratings in the order of their columns, and the rows they cover.

        Neighbours then read the same part of a factor table, while it is in the cache. Each row's runs keep
        their order, and so do its sums. The last rows are left out, because the kernel reads ahead.
        """
        covered = max(int(np.searchsorted(self.indptr, len(self.columns) - REACH, "right")) - 1, 0)
        each = -(-self.counts[:covered] // RUN)
        rows = np.repeat(np.arange(covered), each)
        starts = self.indptr[rows] + RUN * (np.arange(len(rows)) - np.repeat(np.cumsum(each) - each, each))
        lengths = np.minimum(self.indptr[rows + 1] - starts, RUN)
        # A run prefetches only as much of the next as its own length, so the short ones go last.
        order = np.lexsort((self.columns[starts + lengths // 2], -lengths))
        return np.column_stack([rows, starts, starts + lengths])[order].astype(np.uint32), covered

    def spread(self, per_row: np.ndarray) -> np.ndarray:
        """One value for each row, repeated for each of its ratings."""
        return np.repeat(per_row, self.counts)

    def row_sums(self, per_rating: np.ndarray) -> np.ndarray:
        """The sum over each row's ratings."""
        sums = np.zeros(len(self.indptr) - 1, per_rating.dtype)
        filled = self.counts > 0
        sums[filled] = np.add.reduceat(per_rating, self.indptr[:-1][filled])
        return sums

    def keep(self, mask: np.ndarray) -> "Block":
        """The same rows with only some of their ratings."""
        kept = np.flatnonzero(mask)
        times = None if self.times is None else self.times[kept]
        return Block(
            self.start, np.searchsorted(kept, self.indptr), self.columns[kept], self.values[kept], times
        )

    def cut(self, first: int, stop: int) -> "Block":
        """The rows from `first` to `stop`, counted within the block, without a copy of their ratings."""
        own = slice(self.indptr[first], self.indptr[stop])
        times = None if self.times is None else self.times[own]
        indptr = self.indptr[first : stop + 1] - self.indptr[first]
        return Block(self.start + first, indptr, self.columns[own], self.values[own], times)


@dataclass(frozen=True)
class PerRow:
    """An argument with one entry for each row of the side: a block's function gets only its own rows."""

    array: np.ndarray


class Side(Protocol):
    """Functions must be importable and pure, since a lost block's work is done again."""

    def map(self, function: Callable[..., tuple[np.ndarray, ...]], *args: Any) -> tuple[np.ndarray, ...]:
        """The arrays that `function(block, *args)` returns, each joined over the blocks in order."""

    def derive(self, function: Callable[..., Block], *args: Any) -> "Side":
        """A side made of the blocks `function(block, *args)`, kept where their sources are."""


def arguments_for(rows: slice, args: Sequence[Any]) -> list[Any]:
    return [arg.array[rows] if isinstance(arg, PerRow) else arg for arg in args]


def joined(results: Sequence[tuple[np.ndarray, ...]]) -> tuple[np.ndarray, ...]:
    return (
        results[0]
        if len(results) == 1
        else tuple(np.concatenate(part) for part in zip(*results, strict=True))
    )


def balanced_bounds(counts: np.ndarray, blocks: int) -> np.ndarray:
    """Row bounds of at most that many blocks with about equal work."""
    work = np.cumsum(counts + _ROW_COST * (counts > 0))
    inner = np.searchsorted(work, work[-1:] * np.arange(1, blocks) / blocks) + 1 if len(work) else []
    return np.unique([0, *inner, len(counts)]) if len(counts) else np.array([0, 0])


class LocalSide:
    """Blocks in this process."""

    def __init__(self, blocks: Sequence[Block]) -> None:
        self.blocks = blocks

    @classmethod
    def of(cls, whole: Block) -> "LocalSide":
        size = len(whole.columns)
        width = int(whole.columns.max(initial=0)) + 1
        large = min(size // _LARGE_BLOCK, max(size // (_REUSE * width), 4 * thread_count()))
        blocks = max(1, min(size // _SMALLEST_BLOCK, max(_USUAL_BLOCKS, large)))
        bounds = balanced_bounds(whole.counts, blocks)
        return cls([whole.cut(int(first), int(stop)) for first, stop in pairwise(bounds)])

    def _each(self, function: Callable[..., Any], args: Sequence[Any]) -> list[Any]:
        return in_parallel(lambda block: function(block, *arguments_for(block.rows, args)), self.blocks)

    def map(self, function: Callable[..., tuple[np.ndarray, ...]], *args: Any) -> tuple[np.ndarray, ...]:
        return joined(self._each(function, args))

    def derive(self, function: Callable[..., Block], *args: Any) -> "LocalSide":
        return LocalSide(self._each(function, args))
