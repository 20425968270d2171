"""The two products that completion needs: factors at the observed entries, and sparse × dense."""

from typing import Any

import numpy as np

from models.linalg.kernels.compiler import device, kernel
from models.linalg.kernels.simd import (
    add,
    fma,
    lanes,
    load,
    multiply,
    number_at,
    opaque,
    prefetch,
    splat,
    store,
    total,
    totals,
)

Four = tuple[Any, Any, Any, Any]

_AHEAD = 32
"""Factor rows are asked for this many ratings early. Once tables outgrow the caches, that halves the time."""
REACH = _AHEAD + 4
RUN = 16
"""The most ratings in one run of `residual_runs`."""


@device
def _starts(table: np.ndarray, columns: np.ndarray, n: int) -> Four:
    """The flat indices of the rows that four columns name, from the n-th on."""
    width = table.shape[1]
    a, b = number_at(columns, n) * width, number_at(columns, n + 1) * width
    return a, b, number_at(columns, n + 2) * width, number_at(columns, n + 3) * width


@device
def _prefetch(table: np.ndarray, starts: Four, k: int) -> None:
    prefetch(table, starts[0] + k)
    prefetch(table, starts[1] + k)
    prefetch(table, starts[2] + k)
    prefetch(table, starts[3] + k)


@device
def _products(left: np.ndarray, row: int, right: np.ndarray, columns: np.ndarray, n: int, ahead: int) -> Any:
    """left[row] · right[column], for four columns from the n-th on."""
    width, now, later = left.shape[1], _starts(right, columns, n), _starts(right, columns, n + ahead)
    a = b = c = d = splat(left, 0)
    k = 0
    while k < width:
        own = load(left, row * width + k)
        a, b = fma(own, load(right, now[0] + k), a), fma(own, load(right, now[1] + k), b)
        c, d = fma(own, load(right, now[2] + k), c), fma(own, load(right, now[3] + k), d)
        _prefetch(right, later, k)
        k = opaque(k + lanes(left))
    return totals(a, b, c, d)


@device
def _add_rows(
    out: np.ndarray, row: int, weights: Four, dense: np.ndarray, columns: np.ndarray, n: int, ahead: int
) -> None:
    """out[row] += Σ weight × dense[column], for four columns from the n-th on."""
    width, now, later = dense.shape[1], _starts(dense, columns, n), _starts(dense, columns, n + ahead)
    a, b = splat(out, weights[0]), splat(out, weights[1])
    c, d = splat(out, weights[2]), splat(out, weights[3])
    k = 0
    while k < width:
        own = fma(a, load(dense, now[0] + k), multiply(b, load(dense, now[1] + k)))
        own = fma(d, load(dense, now[3] + k), fma(c, load(dense, now[2] + k), own))
        store(out, row * width + k, add(own, load(out, row * width + k)))
        _prefetch(dense, later, k)
        k = opaque(k + lanes(dense))


@device
def _add_run(run: Four, ratings: tuple[np.ndarray, np.ndarray], tables: Four, squares: np.ndarray) -> None:
    """Add one row's ratings from n to stop, four at a time, and ask for the rows of those `ahead` of them."""
    (row, n, stop, ahead), (columns, values), (left, right, dense, product) = run, ratings, tables
    zero, square = dense.dtype.type(0), squares[row]
    while n < stop:
        a, b, c, d = _products(left, row, right, columns, n, ahead)
        a, b = number_at(values, n) - a, number_at(values, n + 1) - b
        c, d = number_at(values, n + 2) - c, number_at(values, n + 3) - d
        if n + 4 > stop:
            b, c, d = b if n + 1 < stop else zero, c if n + 2 < stop else zero, zero
        square += a * a + b * b + c * c + d * d
        if dense.shape[1]:
            _add_rows(product, row, (a, b, c, d), dense, columns, opaque(n), ahead)
        n += 4
    squares[row] = square


@device
def residual_rows(
    indptr: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
    dense: np.ndarray,
    product: np.ndarray,
    squares: np.ndarray,
) -> None:
    """`residual_product`, row by row. The ratings must go on for `REACH` past the last row."""
    for row in range(len(indptr) - 1):
        squares[row] = 0
        run = row, number_at(indptr, row), number_at(indptr, row + 1), _AHEAD
        _add_run(run, (columns, values), (left, right, dense, product), squares)


@kernel
def residual_runs(
    runs: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
    dense: np.ndarray,
    product: np.ndarray,
    squares: np.ndarray,
) -> None:
    """Add what `residual_product` gives, for runs (row, start, stop) of ratings in the caller's order.

    The ratings must go on for `REACH` past every run.
    """
    last = len(runs) - 1
    for index in range(len(runs)):
        soon = np.int64(runs[min(index + 4, last), 1])
        for n in (soon, soon + RUN - 1):
            prefetch(columns, n)
            prefetch(values, n)
        start = np.int64(runs[index, 1])
        run = np.int64(runs[index, 0]), start, np.int64(runs[index, 2]), runs[min(index + 1, last), 1] - start
        _add_run(run, (columns, values), (left, right, dense, product), squares)


@kernel
def residual_product(
    indptr: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
    dense: np.ndarray,
    product: np.ndarray,
    squares: np.ndarray,
) -> None:
    """With R = values − left × rightᵀ on the observed entries: product += R × dense, squares = Σ R² by row.

    R is never stored, so a block holds no state of the fit. The factors or `dense` may have no columns.
    """
    cut = len(indptr) - 1
    while cut and indptr[cut] + REACH > len(columns):
        cut -= 1
    residual_rows(indptr[: cut + 1], columns, values, left, right, dense, product, squares)
    # The last rows would read past the arrays' end, so they get a longer copy.
    first, count = indptr[cut], len(columns) - indptr[cut]
    last_indptr = np.zeros(len(indptr) - cut, indptr.dtype)
    last_columns, last_values = (
        np.zeros(count + REACH, columns.dtype),
        np.zeros(count + REACH, values.dtype),
    )
    for row in range(len(last_indptr)):
        last_indptr[row] = indptr[cut + row] - first
    for n in range(count):
        last_columns[n], last_values[n] = columns[first + n], values[first + n]
    residual_rows(
        last_indptr, last_columns, last_values, left[cut:], right, dense, product[cut:], squares[cut:]
    )


@kernel
def entries(
    left: np.ndarray, right: np.ndarray, rows: np.ndarray, columns: np.ndarray, out: np.ndarray
) -> None:
    """out[n] = left[rows[n]] · right[columns[n]]."""
    width = left.shape[1]
    for n in range(len(rows)):
        own, other = rows[n] * width, columns[n] * width
        product = splat(left, 0)
        for k in range(0, width, lanes(left)):
            product = fma(load(left, own + k), load(right, other + k), product)
        out[n] = total(product)
