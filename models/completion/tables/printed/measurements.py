"""What is known of the matrix: A(X) = b, of which some observed entries are the usual case."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator, cg, eigsh

from models.errors import FitError, UsageError


@dataclass(frozen=True)
class Measurements:
    """`operator @ X.ravel() == values`, for a matrix X of that `shape`.

    `operator` is an array, a sparse array or a SciPy `LinearOperator`, with one row for each value.
    """

    operator: Any
    values: Any
    shape: tuple[int, int]

    def __post_init__(self) -> None:
        wanted = (np.size(self.values), self.shape[0] * self.shape[1])
        if np.shape(self.operator) != wanted or np.ndim(self.values) != 1:
            raise UsageError(
                f"The operator has the shape {np.shape(self.operator)}, but must have {wanted}: "
                "a row for each value in the vector, and a column for each entry of the matrix."
            )
        if not np.isfinite(self.target).all():
            raise UsageError("A measured value is not finite. Leave out that value and its row.")

    @cached_property
    def target(self) -> np.ndarray:
        return np.asarray(self.values, np.float64)

    @cached_property
    def _map(self) -> LinearOperator:
        given = self.operator
        return aslinearoperator(given if hasattr(given, "shape") else np.asarray(given, np.float64))

    def measure(self, matrix: np.ndarray) -> np.ndarray:
        return self._map.matvec(matrix.ravel())

    def adjoint(self, values: np.ndarray) -> np.ndarray:
        return self._map.rmatvec(values).reshape(self.shape)

    def loss(self, matrix: np.ndarray) -> float:
        return float(np.sum((self.measure(matrix) - self.target) ** 2) / 2)

    def gradient(self, matrix: np.ndarray) -> np.ndarray:
        return self.adjoint(self.measure(matrix) - self.target)

    @cached_property
    def lipschitz(self) -> float:
        """‖A‖₂², the gradient's Lipschitz constant."""
        gram, start = self._map @ self._map.T, np.random.default_rng(0).normal(size=len(self.target))
        if len(start) < 3:
            return float(np.linalg.norm(gram @ np.eye(len(start)), 2))
        return float(eigsh(gram, 1, v0=start, tol=1e-8, return_eigenvectors=False)[0])

    @cached_property
    def norm_bound(self) -> float:
        """Lu's μ_A = √q max ‖Aᵢ‖, over the q rows."""
        units = (np.eye(1, len(self.target), at)[0] for at in range(len(self.target)))
        return len(self.target) ** 0.5 * max(float(np.linalg.norm(self.adjoint(unit))) for unit in units)

    def nearest(self, point: np.ndarray, weight: float) -> np.ndarray:
        """The X that minimizes ½‖A(X) − b‖² + (weight ÷ 2)‖X − point‖²."""
        system = self._map @ self._map.T + weight * aslinearoperator(sparse.eye_array(len(self.target)))
        dual, failed = cg(system, self.target - self.measure(point), rtol=1e-12)
        if failed:
            raise FitError("The measurements are too ill-conditioned for this step. Raise lambda.")
        return point + self.adjoint(dual)


class Sampling(Measurements):
    """Observed entries, for which all of it has a closed form."""

    lipschitz = 1.0

    @classmethod
    def of(cls, matrix: np.ndarray) -> "Sampling":
        """The entries that are not NaN."""
        at = np.flatnonzero(~np.isnan(matrix))
        operator = sparse.csr_array((np.ones(len(at)), at, np.arange(len(at) + 1)), (len(at), matrix.size))
        return cls(operator, matrix.ravel()[at], (matrix.shape[0], matrix.shape[1]))

    @cached_property
    def norm_bound(self) -> float:
        return len(self.target) ** 0.5

    def nearest(self, point: np.ndarray, weight: float) -> np.ndarray:
        return point - self.gradient(point) / (1 + weight)
