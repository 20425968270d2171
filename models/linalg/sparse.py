"""A partly observed matrix, held twice: by row and by column. Each product then writes only its own rows."""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy import sparse

from models.errors import FitError
from models.linalg.blocks import Block, LocalSide, PerRow, Side
from models.linalg.dense import padded
from models.linalg.kernels import products

_CACHED_BYTES = 8 << 20
"""Larger factor tables, read at random, mostly come from main memory."""


@dataclass(frozen=True)
class Sparse:
    by_row: Side
    by_column: Side
    shape: tuple[int, int]
    dtype: np.dtype

    @classmethod
    def of(
        cls,
        rows: np.ndarray,
        columns: np.ndarray,
        values: np.ndarray,
        shape: tuple[int, int],
        dtype: DTypeLike = np.float32,
        times: np.ndarray | None = None,
    ) -> "Sparse":
        """A local matrix from entries in any order. Only the side by row keeps the times."""
        order = sparse.csr_array((np.arange(len(rows), dtype=np.uint32), (rows, columns)), shape)
        if order.nnz != len(rows):
            raise FitError("Some user has rated one item twice. Keep one rating for each pair.")
        by_row = sparse.csr_array((values.astype(dtype)[order.data], order.indices, order.indptr), shape)
        row_times = None if times is None else times[order.data]
        del order
        return cls(_side(by_row, row_times), _side(by_row.tocsc(), None), shape, np.dtype(dtype))

    @cached_property
    def T(self) -> "Sparse":
        return Sparse(self.by_column, self.by_row, self.shape[::-1], self.dtype)

    @cached_property
    def counts(self) -> np.ndarray:
        """The observed entries in each row."""
        return self.by_row.map(_counts)[0]

    @property
    def size(self) -> int:
        return int(self.counts.sum())

    @property
    def filled_rows(self) -> int:
        """The rows that have any entry, or 1 if none has, so that it can divide."""
        return max(int(np.count_nonzero(self.counts)), 1)

    @property
    def noise_level(self) -> float:
        """About the top singular value of unit noise on the observed entries. Good penalties grow with it."""
        return float(sum((max(self.size, 1) / side.filled_rows) ** 0.5 for side in (self, self.T)))

    @cached_property
    def _has_long_rows(self) -> bool:
        """Only then do `Block.runs` pay: a run of a short row spans too much of the table."""
        return self.shape[0] < self.shape[1] and self.size >= 4 * products.RUN * self.filled_rows

    def residual_product(
        self, left: np.ndarray, right: np.ndarray, dense: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """R × dense and each row's Σ R², where R = self − left × rightᵀ on the observed entries.

        All three arguments must be `padded`.
        """
        in_runs = right.nbytes + dense.nbytes > _CACHED_BYTES and self._has_long_rows
        product, squares = self.by_row.map(_residual_product, PerRow(left), right, dense, in_runs)
        return product, squares

    def __matmul__(self, dense: np.ndarray) -> np.ndarray:
        """The product with the missing entries taken as zero."""
        left, right = (np.zeros((size, 0), self.dtype) for size in self.shape)
        return self.residual_product(left, right, padded(dense, dtype=self.dtype))[0][:, : dense.shape[1]]

    def pattern(self) -> "Sparse":
        """Ones at the observed entries."""
        return replace(self, by_row=self.by_row.derive(_pattern), by_column=self.by_column.derive(_pattern))

    def select_columns(self, columns: slice) -> "Sparse":
        """A run of columns, as a matrix with the same rows."""
        if (columns.start, columns.stop) == (0, self.shape[1]):
            return self
        by_row, by_column = self.by_row.derive(_columns, columns), self.by_column.derive(_rows, columns)
        return Sparse(by_row, by_column, (self.shape[0], columns.stop - columns.start), self.dtype)

    def compressed(self, rows: np.ndarray, columns: np.ndarray) -> "Sparse":
        """Only the rows and columns at these ascending positions, which must hold every entry."""
        rows_before, columns_before = (
            np.searchsorted(kept, np.arange(size + 1)).astype(np.int32)
            for kept, size in zip((rows, columns), self.shape, strict=True)
        )
        by_row = self.by_row.derive(_compressed, rows_before, columns_before)
        by_column = self.by_column.derive(_compressed, columns_before, rows_before)
        return Sparse(by_row, by_column, (len(rows), len(columns)), self.dtype)

    def rescale_columns(
        self, centre: np.ndarray, spread: np.ndarray, low: ArrayLike = -np.inf, high: ArrayLike = np.inf
    ) -> "Sparse":
        """(entry − centre) ÷ spread, with entries first cut to `low` and `high`. Each is given by column."""
        by_column = [field.astype(self.dtype) for field in np.broadcast_arrays(centre, spread, low, high)]
        return replace(
            self,
            by_row=self.by_row.derive(_rescale_columns, *by_column),
            by_column=self.by_column.derive(_rescale_rows, *map(PerRow, by_column)),
        )


def _side(compressed: sparse.sparray, times: np.ndarray | None) -> LocalSide:
    indptr, columns = compressed.indptr.astype(np.int64), compressed.indices.astype(np.int32, copy=False)
    return LocalSide.of(Block(0, indptr, columns, compressed.data, times))


def _counts(block: Block) -> tuple[np.ndarray]:
    return (block.counts,)


def _residual_product(
    block: Block, left: np.ndarray, right: np.ndarray, dense: np.ndarray, in_runs: bool
) -> tuple[np.ndarray, np.ndarray]:
    product, squares = np.zeros((len(left), dense.shape[1]), dense.dtype), np.zeros(len(left))
    ratings, done = (block.columns, block.values), 0
    if in_runs:
        runs, done = block.runs
        products.residual_runs(runs, *ratings, left, right, dense, product, squares)
    rest = slice(done, None)
    products.residual_product(
        block.indptr[rest], *ratings, left[rest], right, dense, product[rest], squares[rest]
    )
    return product, squares


def _pattern(block: Block) -> Block:
    size = len(block.values)
    return replace(block, values=_ones(block.values.dtype, size.bit_length())[:size], times=None)


@cache
def _ones(dtype: np.dtype, bits: int) -> np.ndarray:
    """Blocks never change, so all patterns share their ones, and take no memory of their own."""
    return np.ones(1 << bits, dtype)


def _columns(block: Block, columns: slice) -> Block:
    kept = block.keep((block.columns >= columns.start) & (block.columns < columns.stop))
    return replace(kept, columns=kept.columns - np.int32(columns.start))


def _rows(block: Block, rows: slice) -> Block:
    first, stop = np.clip([rows.start - block.start, rows.stop - block.start], 0, len(block.indptr) - 1)
    start = min(max(block.start - rows.start, 0), rows.stop - rows.start)
    return replace(block.cut(int(first), int(stop)), start=start)


def _compressed(block: Block, rows_before: np.ndarray, columns_before: np.ndarray) -> Block:
    before = rows_before[block.rows.start : block.rows.stop + 1]
    indptr = block.indptr[np.append(np.diff(before) > 0, True)]
    return replace(block, start=int(before[0]), indptr=indptr, columns=columns_before[block.columns])


def _rescale_columns(block: Block, *by_column: np.ndarray) -> Block:
    return _rescaled(block, *(field[block.columns] for field in by_column))


def _rescale_rows(block: Block, *by_row: np.ndarray) -> Block:
    return _rescaled(block, *map(block.spread, by_row))


def _rescaled(
    block: Block, centre: np.ndarray, spread: np.ndarray, low: np.ndarray, high: np.ndarray
) -> Block:
    return replace(block, values=(np.clip(block.values, low, high) - centre) / spread)
