"""A matrix kept as its factors. Nothing here but `dense` is as large as rows × columns."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from models.linalg.dense import inner, orthonormal, padded, thin_svd, times
from models.linalg.kernels import products


@dataclass(frozen=True)
class LowRank:
    """left × diag(values) × rightᵀ, with float64 values.

    The engine's iterates are singular value decompositions. Sums and multiples are not, until `svd()`.
    """

    left: np.ndarray
    values: np.ndarray
    right: np.ndarray

    @classmethod
    def zeros(cls, shape: tuple[int, int], dtype: DTypeLike = np.float32) -> "LowRank":
        return cls(np.zeros((shape[0], 0), dtype), np.zeros(0), np.zeros((shape[1], 0), dtype))

    @classmethod
    def product(cls, left: np.ndarray, right: np.ndarray) -> "LowRank":
        """left × rightᵀ."""
        return cls(left, np.ones(left.shape[1]), right)

    @property
    def rank(self) -> int:
        """The number of columns, which is the rank of a decomposition."""
        return len(self.values)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.left), len(self.right)

    @property
    def T(self) -> "LowRank":
        return LowRank(self.right, self.values, self.left)

    def __add__(self, other: "LowRank") -> "LowRank":
        if not (self.rank and other.rank):
            return self if self.rank else other
        return LowRank(
            np.hstack([self.left, other.left]),
            np.concatenate([self.values, other.values]),
            np.hstack([self.right, other.right]),
        )

    def __mul__(self, factor: float) -> "LowRank":
        return LowRank(self.left, self.values * factor, self.right)

    def __sub__(self, other: "LowRank") -> "LowRank":
        return self + other * -1.0

    def __matmul__(self, dense: np.ndarray) -> np.ndarray:
        return times(self.left, self.values[:, None] * inner(self.right, dense))

    def with_values(self, values: np.ndarray) -> "LowRank":
        """The leading directions with new values, less those whose value is zero."""
        kept = np.flatnonzero(values)
        if len(kept) and kept[-1] == len(kept) - 1:
            return LowRank(self.left[:, : len(kept)], values[: len(kept)], self.right[:, : len(kept)])
        return LowRank(self.left[:, kept], values[kept], self.right[:, kept])

    def scaled(self, rows: np.ndarray, columns: np.ndarray) -> "LowRank":
        """diag(rows) × self × diag(columns)."""
        return LowRank(self.left * rows[:, None], self.values, self.right * columns[:, None])

    def placed(self, columns: slice, width: int) -> "LowRank":
        """This matrix as some columns of a wider one that is zero elsewhere."""
        right = np.zeros((width, self.rank), self.right.dtype)
        right[columns] = self.right
        return LowRank(self.left, self.values, right)

    def columns(self, columns: slice) -> "LowRank":
        return LowRank(self.left, self.values, self.right[columns])

    def dot(self, other: "LowRank") -> float:
        """The Frobenius inner product."""
        return float(
            self.values @ (inner(self.left, other.left) * inner(self.right, other.right)) @ other.values
        )

    def norm(self) -> float:
        """The Frobenius norm. For a difference, it cannot resolve less than √ε of the terms' norms."""
        return max(self.dot(self), 0.0) ** 0.5

    def svd(self) -> "LowRank":
        """The same matrix as a singular value decomposition."""
        basis = orthonormal(self.left)
        right, values, rotation = thin_svd(self.T @ basis)
        return LowRank(times(basis, rotation), values, right)

    def truncated(self, rank: int) -> "LowRank":
        """The best approximation of at most that rank, as an SVD. Quicker than `svd`, and less exact."""
        gram, noise = inner(self.left, self.left), 10 * np.finfo(self.left.dtype).eps
        norms = np.sqrt(np.maximum(gram.diagonal(), 1e-30))
        squares, directions = np.linalg.eigh(gram / np.outer(norms, norms))
        kept = squares > noise * squares.max(initial=1)
        to_basis = directions[:, kept] / np.sqrt(squares[kept]) / norms[:, None]
        in_basis = self.values[:, None] * (gram @ to_basis)
        squares, directions = np.linalg.eigh(in_basis.T @ inner(self.right, self.right) @ in_basis)
        leading = np.flatnonzero(squares > noise * squares.max(initial=0))[::-1][:rank]
        values, directions = np.sqrt(squares[leading]), directions[:, leading]
        left, right = (
            times(self.left, to_basis @ directions),
            times(self.right, in_basis @ directions / values),
        )
        return LowRank(left, values, right)

    def at(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The entries at pairs of int32 positions."""
        dtype = self.left.dtype
        out = np.empty(len(rows), dtype)
        right = padded(self.right * self.values.astype(dtype), dtype=dtype)
        products.entries(padded(self.left, dtype=dtype), right, rows, columns, out)
        return out

    def dense(self) -> np.ndarray:
        return (self.left * self.values) @ self.right.T
