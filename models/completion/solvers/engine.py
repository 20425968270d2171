"""The step that the methods share: move along the gradient, then shrink the singular values.

The matrix to shrink is low-rank plus sparse, so it is only ever multiplied by thin matrices. One
warm-started subspace iteration stands in for its SVD; the subspace converges as the iterates do.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from models.completion.solvers.problem import Problem, Residual
from models.errors import FitError
from models.linalg.dense import orthonormal, thin_svd, times
from models.linalg.lowrank import LowRank

Shrink = Callable[[np.ndarray, float], np.ndarray]
"""New singular values from the descending ones of the forward step, and that step's length."""

Penalty = Callable[[np.ndarray], float]
"""The penalty of a matrix with these nonzero singular values."""

SPARE_COLUMNS = 8
GROWTH = 1.15
BACKTRACK = 0.6


@dataclass(frozen=True)
class Iterate:
    """A point as an SVD, with what the next step starts from."""

    point: LowRank
    basis: np.ndarray
    """Right singular vectors of the last forward step, including those that were shrunk to zero."""
    step: float
    """The length that the next step tries first."""
    loss: float


@dataclass
class Engine:
    """Proximal gradient steps on one problem, with iterates of rank at most `max_rank`."""

    problem: Problem
    max_rank: int
    rng: np.random.Generator
    spare: int = SPARE_COLUMNS
    """Columns searched beyond the current rank. With as many as the matrix has, the SVD is exact."""

    def start(self, point: LowRank | None = None) -> Iterate:
        """An iterate at zero, or at a point given as an SVD."""
        point = self.problem.zeros() if point is None else point
        residual = self.problem.residual(point)
        basis = self._widened(point.right, point.rank)
        # Random columns would miss the leading directions, and the first steps would be spent finding them.
        for _ in range(0 if point.rank else 3):
            basis = orthonormal(residual.T @ orthonormal(residual @ basis))
        return Iterate(point, basis, self.problem.safe_step, residual.loss)

    def _widened(self, basis: np.ndarray, rank: int) -> np.ndarray:
        width = min(min(rank, self.max_rank) + self.spare, *self.problem.shape)
        if basis.shape[1] >= width:
            return basis[:, :width]
        fresh = self.rng.standard_normal((len(basis), width - basis.shape[1]), basis.dtype.type)
        return np.hstack([basis, fresh])

    def forward(self, current: Iterate, origin: LowRank, residual: Residual, step: float) -> LowRank:
        """The leading singular triplets of origin + step × residual, searched from the current basis."""
        basis = self._widened(current.basis, current.point.rank)
        left = orthonormal(residual.added_to(origin @ basis, step, basis))
        right, values, rotation = thin_svd(residual.T.added_to(origin.T @ left, step, left))
        return LowRank(times(left, rotation), values, right)

    def step(
        self,
        current: Iterate,
        shrink: Shrink,
        step: float,
        origin: LowRank | None = None,
        gradient_at: LowRank | None = None,
    ) -> Iterate:
        """One step of a given length, from the current point or from an extrapolated `origin`."""
        origin = current.point if origin is None else origin
        moved = self.forward(current, origin, self.problem.residual(gradient_at or origin), step)
        point = moved.with_values(shrink(moved.values, step)[: self.max_rank])
        loss = self.problem.loss(point)
        if not np.isfinite(loss):
            raise FitError("The fit diverged. Try the method's default parameters, or another method.")
        return Iterate(point, moved.right, step, loss)

    def descend(
        self,
        current: Iterate,
        shrink: Shrink,
        penalty: Penalty,
        origin: LowRank | None = None,
        longest: float = np.inf,
    ) -> tuple[Iterate, bool]:
        """One step that does not raise loss + penalty, and whether it was the first one tried.

        On sparse data the safe step is far too short, so the length grows while steps succeed, up to
        `longest`. After a failure the extrapolation is dropped and the length is cut. If even the safe
        step fails, which the inexact SVD allows near a fixed point, the point stays and the basis improves.
        """

        def attempt(step: float, extrapolate: bool) -> Iterate:
            return self.step(current, shrink, step, origin if extrapolate else None)

        return self.search(current, attempt, penalty, origin is not None, longest)

    def search(
        self,
        current: Iterate,
        attempt: Callable[[float, bool], Iterate],
        penalty: Penalty,
        extrapolate: bool = False,
        longest: float = np.inf,
    ) -> tuple[Iterate, bool]:
        """`descend` for a method that makes its own trial from a length and whether to extrapolate."""
        before = current.loss + penalty(current.point.values)
        slack = 4 * float(np.finfo(self.problem.matrix.dtype).eps) * abs(before)
        safe = min(self.problem.safe_step, longest)
        step, first = min(current.step, longest), True
        while True:
            trial = attempt(step, extrapolate)
            if trial.loss + penalty(trial.point.values) <= before + slack:
                return replace(trial, step=min(step * GROWTH, self._step_limit) if first else step), first
            if step <= safe and not extrapolate:
                return replace(current, basis=trial.basis, step=safe), False
            step, extrapolate, first = max(step * BACKTRACK, safe), False, False

    @property
    def _step_limit(self) -> float:
        """Past a few times 1 ÷ density a step only succeeds at a fixed point, and would grow for ever."""
        rows, columns = self.problem.shape
        return 4 * rows * columns / max(self.problem.matrix.size, 1)


def extrapolated(point: LowRank, previous: LowRank, weight: float) -> LowRank:
    """point + weight × (point − previous)."""
    return point * (1 + weight) + previous * -weight
