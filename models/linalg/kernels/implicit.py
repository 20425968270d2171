"""Implicit ALS's half round: conjugate gradient steps on each row's own least-squares problem."""

import numpy as np

from models.linalg.kernels.compiler import device, kernel
from models.linalg.kernels.products import residual_rows

_TINY = np.float32(1e-30)
_SOLVED = np.float32(1e-20)


@device
def _dot(a: np.ndarray, b: np.ndarray) -> np.float32:
    total = np.float32(0)
    for k in range(len(a)):
        total += a[k] * b[k]
    return total


@kernel
def improve_rows(
    indptr: np.ndarray,
    columns: np.ndarray,
    targets: np.ndarray,
    other: np.ndarray,
    diagonal: np.ndarray,
    typical: np.ndarray,
    confidence: np.float32,
    steps: int,
    own: np.ndarray,
    work: np.ndarray,
    squares: np.ndarray,
) -> None:
    """Move each row x of `own` toward  (diagonal + confidence × Σ v vᵀ) x = (1 + confidence) × Σ v.

    The sums are over the rows v of `other` that its columns name, which stay in the cache from step to step.
    `typical` is the mean v², for the preconditioner. `columns` must go on for `products.REACH` past the last
    row. `targets` is two rows as long, of 1 + confidence and of zeros, and `work` is five rows of factors.
    """
    probe, product, residual, scaled, direction = work[0], work[1], work[2], work[3], work[4]
    width = len(probe)
    for row in range(len(indptr) - 1):
        weight, progress = confidence * np.float32(indptr[row + 1] - indptr[row]), _TINY
        for k in range(width):
            direction[k] = own[row, k]
        # The first turn finds the residual at x, with the product that the others apply to a direction.
        for step in range(steps + 1):
            for k in range(width):
                probe[k], product[k] = confidence * direction[k], -diagonal[k] * direction[k]
            target = targets[1 if step else 0]
            residual_rows(indptr[row : row + 2], columns, target, work[:1], other, other, work[1:], squares)
            if step == 0:
                for k in range(width):
                    residual[k] = product[k]
            elif progress > _SOLVED:
                length = progress / (_TINY - _dot(direction, product))
                for k in range(width):
                    own[row, k] += length * direction[k]
                    residual[k] += length * product[k]
            for k in range(width):
                scaled[k] = residual[k] / (diagonal[k] + weight * typical[k])
            previous, progress = progress, _TINY + _dot(residual, scaled)
            kept = progress / previous if step else np.float32(0)
            for k in range(width):
                direction[k] = scaled[k] + kept * direction[k]
