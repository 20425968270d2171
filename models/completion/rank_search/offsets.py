"""What ratings need around plain completion: offsets for users and items, and weights for heavy raters."""

from dataclasses import dataclass

import numpy as np

from models.completion.solvers.problem import Problem
from models.linalg.lowrank import LowRank
from models.linalg.sparse import Sparse

RIDGE = 4.0
DOMAIN_RIDGE = 12.0
"""With several domains a user has one shared offset, and this more strongly shrunk one in each."""


def domain_indicator(bounds: tuple[int, ...]) -> np.ndarray:
    """Columns × domains, with a one where the column is in the domain."""
    return np.repeat(np.eye(len(bounds) - 1, dtype=np.float32), np.diff(bounds), axis=0)


def count_weights(counts: np.ndarray) -> np.ndarray:
    """((count + 5) ÷ (mean count + 5))^−¼. Without it the penalty is too light on busy rows."""
    mean = counts.sum() / max(np.count_nonzero(counts), 1)
    return (((counts + 5) / (mean + 5)) ** -0.25).astype(np.float32)


@dataclass(frozen=True)
class Offsets:
    """Ridge offsets: `users` by domain, and `items` with their domain's mean included."""

    users: np.ndarray
    items: np.ndarray
    indicator: np.ndarray
    user_counts: np.ndarray

    @property
    def background(self) -> LowRank:
        left = np.column_stack([self.users, np.ones(len(self.users))])
        right = np.column_stack([self.indicator, self.items])
        return LowRank.product(left.astype(np.float32), right.astype(np.float32))

    def refit(self, problem: Problem, point: LowRank) -> "Offsets":
        """The best item offsets given the point and the users', and then the best user offsets."""
        indicator, counts = self.indicator, problem.matrix.T.counts
        residual = problem.with_background(self.background).residual(point)
        sums = residual.T.unweighted(np.ones((len(self.users), 1)))[:, 0] + counts * self.items
        pull = counts / (counts + RIDGE)
        means = indicator @ ((sums / (counts + RIDGE)) @ indicator / np.maximum(pull @ indicator, 1e-12))
        half = Offsets(
            self.users, means + (sums - counts * means) / (counts + RIDGE), indicator, self.user_counts
        )

        counts = self.user_counts
        residual = problem.with_background(half.background).residual(point)
        sums = residual.unweighted(indicator) + counts * self.users
        own = 1 / (counts + DOMAIN_RIDGE) if indicator.shape[1] > 1 else np.zeros_like(sums)
        left = 1 - counts * own
        shared = (sums * left).sum(axis=1, keepdims=True) / (
            (counts * left).sum(axis=1, keepdims=True) + RIDGE
        )
        return Offsets(shared + (sums - counts * shared) * own, half.items, indicator, counts)


def rating_problem(matrix: Sparse, bounds: tuple[int, ...], rounds: int = 3) -> tuple[Problem, Offsets]:
    """The weighted problem for standardized ratings, with offsets fitted to X = 0 as its background."""
    indicator = domain_indicator(bounds)
    user_counts = matrix.counts[:, None] if len(bounds) == 2 else matrix.pattern() @ indicator
    offsets = Offsets(np.zeros(user_counts.shape), np.zeros(matrix.shape[1]), indicator, user_counts)
    weights = count_weights(matrix.counts), count_weights(matrix.T.counts)
    problem = Problem(matrix, offsets.background, *weights, bounds)
    for _ in range(rounds):
        offsets = offsets.refit(problem, problem.zeros())
    return problem.with_background(offsets.background), offsets
