"""Leading singular vectors by subspace iteration, from a random start or from an earlier fit's."""

import numpy as np

from models.linalg.dense import inner, orthonormal, times
from models.linalg.sparse import Sparse

_MOST_RANK, _LEAST_RANK, _MOST_NUMBERS = 256, 16, 16_000_000
_COLD_ROUNDS, _WARM_ROUNDS = 4, 2


def right_vectors(
    matrix: Sparse, by_row: np.ndarray, by_column: np.ndarray, start: np.ndarray | None, seed: int
) -> np.ndarray:
    """Those of diag(by_row) × matrix × diag(by_column), the leading one first."""
    count = matrix.shape[1]
    rank = min(_MOST_RANK, max(_MOST_NUMBERS // count // 16 * 16, _LEAST_RANK), max(count // 3, 1))
    vectors = np.random.default_rng(seed).standard_normal((count, rank), np.float32)
    if start is not None:
        vectors *= np.float32(0.01 / count**0.5)
        vectors[:, : start.shape[1]] += start
    rows, columns = (scale.astype(np.float32)[:, None] for scale in (by_row**2, by_column))
    for _ in range(_COLD_ROUNDS if start is None else _WARM_ROUNDS):
        vectors = orthonormal(matrix.T @ (matrix @ (vectors * columns) * rows) * columns)
    images = matrix @ (vectors * columns) * np.sqrt(rows)
    return times(vectors, np.linalg.eigh(inner(images, images))[1][:, ::-1])
