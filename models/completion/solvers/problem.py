"""The smooth part of every method's objective."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from models.linalg.dense import in_slabs, orthonormal, padded, thin_svd
from models.linalg.lowrank import LowRank
from models.linalg.sparse import Sparse


@dataclass(frozen=True)
class Problem:
    """f(X) = ½ Σ (observed − background − row_weight × X × column_weight)² over the observed entries.

    Penalties apply to X, so the weights scale rows and columns inside the penalty. The background holds
    whatever else explains the data, such as offsets. `bounds` are the first column of each domain and
    then the number of columns. `Problem.of(matrix)` is the papers' plain problem.
    """

    matrix: Sparse
    background: LowRank
    row_weight: np.ndarray
    column_weight: np.ndarray
    bounds: tuple[int, ...]

    @classmethod
    def of(cls, matrix: Sparse, bounds: tuple[int, ...] | None = None) -> "Problem":
        rows, columns = (np.ones(size, matrix.dtype) for size in matrix.shape)
        return cls(
            matrix, LowRank.zeros(matrix.shape, matrix.dtype), rows, columns, bounds or (0, len(columns))
        )

    @property
    def shape(self) -> tuple[int, int]:
        return self.matrix.shape

    @cached_property
    def safe_step(self) -> float:
        """1 ÷ L, for a bound L on the gradient's Lipschitz constant. It is 1 without weights."""
        return 1 / float(self.row_weight.max() * self.column_weight.max()) ** 2

    @cached_property
    def density(self) -> float:
        """The observed share of the rows and columns that have any entry."""
        return max(self.matrix.size, 1) / (self.matrix.filled_rows * self.matrix.T.filled_rows)

    def zeros(self) -> LowRank:
        return LowRank.zeros(self.shape, self.matrix.dtype)

    def with_background(self, background: LowRank) -> "Problem":
        return replace(self, background=background)

    def weighted(self, point: LowRank) -> LowRank:
        """What a point adds to the background, in the data's own units."""
        return point.scaled(self.row_weight, self.column_weight)

    def residual(self, point: LowRank) -> "Residual":
        """−∇f at a point."""
        dtype, fixed = self.matrix.dtype, self.background
        left = padded(point.left, fixed.left, dtype=dtype, weights=self.row_weight)
        sized = point.right * point.values.astype(dtype), fixed.right * fixed.values.astype(dtype)
        right = padded(*sized, dtype=dtype, weights=self.column_weight)
        return Residual(self.matrix, left, right, self.row_weight, self.column_weight)

    def loss(self, point: LowRank) -> float:
        return self.residual(point).loss

    def top_level(self, rng: np.random.Generator) -> float:
        """The gradient's largest singular value at zero: the least threshold at which zero is optimal."""
        residual = self.residual(self.zeros())
        basis = rng.standard_normal((self.shape[1], min(8, *self.shape))).astype(self.matrix.dtype)
        for _ in range(6):
            basis, values, _ = thin_svd(residual.T @ orthonormal(residual @ basis))
        return float(values.max(initial=0))


class Residual:
    """The sparse matrix −∇f at one point, as an operator: `residual @ dense`, `residual.T @ dense`."""

    def __init__(
        self,
        matrix: Sparse,
        left: np.ndarray,
        right: np.ndarray,
        row_weight: np.ndarray,
        column_weight: np.ndarray,
    ) -> None:
        self._matrix, self._left, self._right = matrix, left, right
        self._row_weight, self._column_weight = row_weight, column_weight
        self._squares: np.ndarray | None = None

    @property
    def T(self) -> "Residual":
        return Residual(self._matrix.T, self._right, self._left, self._column_weight, self._row_weight)

    def unweighted(self, dense: np.ndarray) -> np.ndarray:
        """(observed − fitted) × dense."""
        return self._product(padded(dense, dtype=self._matrix.dtype))[:, : dense.shape[1]]

    def __matmul__(self, dense: np.ndarray) -> np.ndarray:
        return self.added_to(np.zeros((len(self._left), dense.shape[1]), self._matrix.dtype), 1, dense)

    def added_to(self, origin: np.ndarray, step: float, dense: np.ndarray) -> np.ndarray:
        """origin + step × self × dense, written over `origin`."""
        product = self._product(padded(dense, dtype=self._matrix.dtype, weights=self._column_weight))
        weights = self._row_weight * float(step)

        def add(rows: slice) -> None:
            origin[rows] += np.einsum("ij,i->ij", product[rows, : dense.shape[1]], weights[rows])

        in_slabs(add, origin)
        return origin

    def _product(self, dense: np.ndarray) -> np.ndarray:
        product, self._squares = self._matrix.residual_product(self._left, self._right, dense)
        return product

    @property
    def loss(self) -> float:
        """f at the point."""
        return 0.5 * float(self.squares.sum())

    @property
    def squares(self) -> np.ndarray:
        """Each row's sum of (observed − fitted)². It is free after a product."""
        if self._squares is None:
            self._product(np.zeros((len(self._right), 0), self._matrix.dtype))
        assert self._squares is not None
        return self._squares
