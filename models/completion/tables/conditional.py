"""The distribution of a row's gaps given its observed entries, under one Gaussian.

With the precision matrix P, the gaps m have the covariance (Pₘₘ)⁻¹, so a row costs a Cholesky factor of
the size of its gaps and not of its entries.
"""

import numpy as np

from models.linalg.kernels.compiler import kernel


@kernel
def _factor(precision: np.ndarray, gaps: np.ndarray, lower: np.ndarray) -> float:
    """Writes L with LLᵀ = Pₘₘ, and returns log det L."""
    log_determinant = 0.0
    for a in range(len(gaps)):
        for b in range(a + 1):
            total = precision[gaps[a], gaps[b]]
            for c in range(b):
                total -= lower[a, c] * lower[b, c]
            lower[a, b] = total / lower[b, b] if b < a else np.sqrt(max(total, 1e-300))
        log_determinant += np.log(lower[a, a])
    return log_determinant


@kernel
def condition(
    precision: np.ndarray, pull: np.ndarray, starts: np.ndarray, gaps: np.ndarray, deviation: np.ndarray
) -> np.ndarray:
    """Fills the gaps of `deviation`, and returns each row's log density less ½ log det P and a constant.

    `deviation` is the rows less the mean, with zeros in the gaps, and `pull` is its product with P.
    Row i's gaps are `gaps[starts[i] : starts[i + 1]]`.
    """
    height, width = deviation.shape
    lower, shift, log_density = np.empty((width, width)), np.empty(width), np.empty(height)
    for row in range(height):
        own = gaps[starts[row] : starts[row + 1]]
        log_determinant, distance = _factor(precision, own, lower), 0.0
        for column in range(width):
            distance += deviation[row, column] * pull[row, column]
        for a in range(len(own)):
            total = -pull[row, own[a]]
            for b in range(a):
                total -= lower[a, b] * shift[b]
            shift[a] = total / lower[a, a]
            distance -= shift[a] ** 2
        for a in range(len(own) - 1, -1, -1):
            shift[a] /= lower[a, a]
            for b in range(a):
                shift[b] -= lower[a, b] * shift[a]
            deviation[row, own[a]] = shift[a]
        log_density[row] = -distance / 2 - log_determinant
    return log_density


@kernel
def gap_covariance(
    precision: np.ndarray, starts: np.ndarray, gaps: np.ndarray, share: np.ndarray
) -> np.ndarray:
    """Σ shareᵢ × the covariance of row i's gaps: what a scatter of the filled rows leaves out."""
    width = len(precision)
    lower, inverse, total = np.empty((width, width)), np.empty((width, width)), np.zeros((width, width))
    for row in np.flatnonzero(share > 1e-3):
        own = gaps[starts[row] : starts[row + 1]]
        _factor(precision, own, lower)
        # Row a of `inverse` is column a of L⁻¹.
        for a in range(len(own)):
            for b in range(a, len(own)):
                value = 1.0 if a == b else 0.0
                for c in range(a, b):
                    value -= lower[b, c] * inverse[a, c]
                inverse[a, b] = value / lower[b, b]
            for b in range(a + 1):
                value = 0.0
                for c in range(a, len(own)):
                    value += inverse[a, c] * inverse[b, c]
                total[own[a], own[b]] += share[row] * value
    return total + np.tril(total, -1).T
