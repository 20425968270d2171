"""Least squares at a fixed rank, and with it the test of whether data is noiseless.

A matrix with fewer degrees of freedom than there are entries fits them all only if they have no noise.
The steps are Gauss-Newton's. Near the limit of recovery, alternating least squares needs the square of
their number of passes over the entries.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import add

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from models.completion.solvers.problem import Problem
from models.completion.tables.entries import Entries
from models.linalg.lowrank import LowRank

ROUNDING = 2e-6
"""Relative noise this small is the rounding of float32, or of a text file, and does not count."""
_PRECISION = 1e-13
_MAX_STEPS = 30
_STALLED = 0.8


@dataclass(frozen=True)
class Refit:
    point: LowRank
    noise: float
    """An estimate of the noise, relative to the entries."""
    structure: float
    """The residual's top singular value over that of white noise of its size. Near 1, no pattern is left."""

    @property
    def exact(self) -> bool:
        """An error with a pattern is a weak direction that is missing, however small it is."""
        # Floating point rounds large values more than small ones, which looks a little like a pattern.
        pattern = 2.5 if self.noise < np.finfo(np.float32).eps / 2 else 1.3
        return self.noise < 100 * _PRECISION or (self.noise < ROUNDING and self.structure < pattern)


@dataclass(frozen=True)
class Span:
    """Which of a sum's directions make up one term, and the columns outside which that term is zero."""

    directions: slice
    columns: slice

    def term(self, point: LowRank) -> LowRank:
        own = self.directions
        return LowRank(point.left[:, own], point.values[own], point.right[self.columns, own])


def determined(entries: Entries, rank: int) -> bool:
    """Whether an exact fit at this rank would show anything. Rank 1 is the simplest answer in any case."""
    return rank * (sum(entries.shape) - rank) < len(entries) or rank == 1


def refit(entries: Entries, start: LowRank, spans: Sequence[Span] = ()) -> Refit:
    """The nearest least-squares fit with the rank of `start`, or of each of its terms if it has `spans`."""
    problem, point = entries.problem, start
    spans = spans or [Span(slice(None), slice(0, start.shape[1]))]
    free = np.zeros((sum(start.shape), start.rank), bool)
    free[: start.shape[0]] = True
    for span in spans:
        free[start.shape[0] :][span.columns, span.directions] = True
    total = float(entries.values @ entries.values) / 2
    slack = max(1 - entries.load(span.term(start) for span in spans), 1e-2)
    loss, pattern = problem.loss(point), problem.matrix.pattern()
    nothing = replace(problem, matrix=pattern.rescale_columns(*np.ones((2, entries.shape[1]))))
    for _ in range(_MAX_STEPS):
        if loss <= total * _PRECISION**2:
            break
        shares = (pattern @ _weight(point.right), pattern.T @ _weight(point.left))
        change, before = _gauss_newton(problem, nothing, point, np.vstack(shares), slack, free), loss
        for length in (1, 0.5, 0.25, 0.1):
            trial = _terms_moved(point, length * change, spans)
            if (reached := problem.loss(trial)) < loss:
                point, loss = trial, reached
                break
        if loss > _STALLED * before:
            break
    white = (2 * loss) ** 0.5 * sum(max(size - start.rank, 1) ** -0.5 for size in entries.shape)
    top = problem.with_background(point).top_level(np.random.default_rng(0))
    return Refit(point, (loss / total / slack) ** 0.5, top / white if white else 0.0)


def lowest_rank(entries: Entries, exact: Refit) -> LowRank:
    """An exact fit with no direction to spare: one that only shows in the gaps costs no error."""
    while exact.point.rank > 1:
        lower = refit(entries, exact.point.with_values(exact.point.values[:-1]))
        if not lower.exact or lower.noise > max(3 * exact.noise, 100 * _PRECISION):
            break
        exact = lower
    return exact.point


def _weight(vectors: np.ndarray) -> np.ndarray:
    return np.mean(vectors**2, axis=1, keepdims=True)


def _gauss_newton(
    problem: Problem, nothing: Problem, point: LowRank, diagonal: np.ndarray, slack: float, free: np.ndarray
) -> np.ndarray:
    """A above B, for the AVᵀ + UBᵀ that best fits the residual. `nothing` has zeros at the same entries."""
    u, v, size = point.left, point.right, sum(point.shape) * point.rank

    def projected(source: Problem, at: LowRank) -> np.ndarray:
        residual = source.residual(at)
        return (free * np.vstack([residual.unweighted(v), residual.T.unweighted(u)])).ravel()

    def normal(flat: np.ndarray) -> np.ndarray:
        a, b = np.split(flat.reshape(-1, point.rank), [len(u)])
        return -projected(nothing, LowRank.product(np.hstack([a, u]), np.hstack([v, b])))

    # The floor keeps a row that its entries hardly determine from taking a huge step.
    scale = np.repeat(1 / np.maximum(diagonal, 1e-3 * problem.density), point.rank)
    change, _ = cg(
        LinearOperator((size, size), normal, dtype=np.float64),
        projected(problem, point),
        rtol=0.02 * slack,
        maxiter=int(40 / slack),
        M=LinearOperator((size, size), lambda flat: scale * flat, dtype=np.float64),
    )
    return change.reshape(-1, point.rank)


def _terms_moved(point: LowRank, change: np.ndarray, spans: Sequence[Span]) -> LowRank:
    (a, b), width = np.split(change, [len(point.left)]), point.shape[1]
    steps = (np.vstack([a[:, span.directions], b[span.columns, span.directions]]) for span in spans)
    moved = (
        _moved(span.term(point), step).placed(span.columns, width)
        for span, step in zip(spans, steps, strict=True)
    )
    return reduce(add, moved)


def _moved(point: LowRank, change: np.ndarray) -> LowRank:
    """X + AVᵀ + UBᵀ, cut to the rank of X. QR keeps small singular values that a Gram matrix would lose."""
    a, b = np.split(change, [len(point.left)])
    left, left_core = np.linalg.qr(np.hstack([point.left * point.values + a, point.left]))
    right, right_core = np.linalg.qr(np.hstack([point.right, b]))
    u, values, vt = np.linalg.svd(left_core @ right_core.T, full_matrices=False)
    return LowRank(left @ u[:, : point.rank], values[: point.rank], right @ vt[: point.rank].T)
