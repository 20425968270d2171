"""The two products that completion needs: factors at the observed entries, and sparse × dense."""

import numpy as np

from models.kernels.compiler import device, kernel
from models.kernels.simd import add, fma, lanes, load, number_at, splat, spread, store, total


@device
def row_products(left: np.ndarray, row: int, right: np.ndarray, columns: np.ndarray, out: np.ndarray) -> None:
    """out[n] = left[row] · right[columns[n]]. Four at a time, which share their loads of the left row."""
    width, step, count = left.shape[1], lanes(left), len(columns)
    own, last = row * width, count - 1
    for n in range(0, count, 4):
        a, b = number_at(columns, n) * width, number_at(columns, min(n + 1, last)) * width
        c, d = number_at(columns, min(n + 2, last)) * width, number_at(columns, min(n + 3, last)) * width
        sum_a = sum_b = sum_c = sum_d = splat(left, 0)
        for k in range(0, width, step):
            factor = load(left, own + k)
            sum_a = fma(factor, load(right, a + k), sum_a)
            sum_b = fma(factor, load(right, b + k), sum_b)
            sum_c = fma(factor, load(right, c + k), sum_c)
            sum_d = fma(factor, load(right, d + k), sum_d)
        out[n], out[n + 1], out[n + 2], out[n + 3] = total(sum_a), total(sum_b), total(sum_c), total(sum_d)


@device
def weighted_sum(
    weights: np.ndarray, dense: np.ndarray, columns: np.ndarray, out: np.ndarray, row: int
) -> None:
    """out[row] += Σ weights[n] × dense[columns[n]]."""
    width, count = dense.shape[1], len(columns)
    whole = count - count % 4
    for k in range(0, width, lanes(dense)):
        a = load(out, row * width + k)
        b = c = d = splat(dense, 0)
        for n in range(0, whole, 4):
            a = fma(spread(weights, n), load(dense, number_at(columns, n) * width + k), a)
            b = fma(spread(weights, n + 1), load(dense, number_at(columns, n + 1) * width + k), b)
            c = fma(spread(weights, n + 2), load(dense, number_at(columns, n + 2) * width + k), c)
            d = fma(spread(weights, n + 3), load(dense, number_at(columns, n + 3) * width + k), d)
        for n in range(whole, count):
            a = fma(spread(weights, n), load(dense, number_at(columns, n) * width + k), a)
        store(out, row * width + k, add(add(a, b), add(c, d)))


# Ratings handled together, few enough that their factor rows stay in the first-level cache.
_RUN = 64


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
    residuals = np.zeros(_RUN + 4, left.dtype)
    for row in range(len(indptr) - 1):
        square = 0.0
        for start in range(indptr[row], indptr[row + 1], _RUN):
            run = columns[start : min(start + _RUN, indptr[row + 1])]
            observed = values[start : start + len(run)]
            row_products(left, row, right, run, residuals)
            for n in range(len(run)):
                residuals[n] = observed[n] - residuals[n]
                square += residuals[n] * residuals[n]
            weighted_sum(residuals, dense, run, product, row)
        squares[row] = square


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
