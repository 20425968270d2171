"""Offsets for users who have rated in other domains but not in this one.

A fit's offsets are right beside a user's own factors in the domain, and a cold user has none. Nor does a
generous reader make an equally generous listener. So a cold user's main effects come from a regression:

    rating ≈ a + b × the user's offset elsewhere + c × the item's offset

It is fitted to validation ratings, with each user taken as though they had rated only elsewhere.
"""

import numpy as np

from models.completion.rank_search.offsets import DOMAIN_RIDGE, RIDGE, rating_problem
from models.completion.rank_search.task import Task, Validation
from models.linalg.lowrank import LowRank

_NEUTRAL = np.array([0.0, 1.0, 1.0])
_PULL = np.array([100.0, 10.0, 10.0])
"""The precision of the prior that the coefficients are neutral, so that a few ratings change little."""
_FEW = 50


class CrossDomainBias:
    """Each user's offset as the other domains tell it, and each item's own offset."""

    def __init__(self, task: Task) -> None:
        problem, offsets = rating_problem(task.matrix, task.bounds, 6)
        self._task, self._items, counts = task, offsets.items, offsets.user_counts
        sums = problem.residual(problem.zeros()).unweighted(offsets.indicator) + counts * offsets.users
        # However many ratings a domain has, they only tell the shared offset plus that domain's own.
        telling = DOMAIN_RIDGE / (counts + DOMAIN_RIDGE)
        self._users = _elsewhere(sums * telling) / (_elsewhere(counts * telling) + RIDGE)
        self._known = _elsewhere(counts) > 0
        self._new = self._known & (counts == 0)

    def calibrate(self, validation: Validation) -> list[list[float]]:
        """The coefficients a, b and c for each domain."""
        coefficients = []
        for domain, columns in enumerate(self._task.domains):
            own = validation.select_columns(columns)
            features = np.column_stack(
                [np.ones(len(own)), self._users[own.rows, domain], self._items[columns][own.columns]]
            )
            features *= self._known[own.rows, domain, None]
            gram = features.T @ features + np.diag(_PULL)
            coefficients.append(np.linalg.solve(gram, features.T @ own.values + _PULL * _NEUTRAL).tolist())
        return coefficients

    def correction(self, estimate: LowRank, coefficients: list[list[float]]) -> LowRank:
        """What gives an estimate those main effects for cold users. Its interactions stay as they are."""
        total = LowRank.zeros(estimate.shape)
        for domain, columns in enumerate(self._task.domains):
            new, popularity = self._new[:, domain], self._task.matrix.T.counts[columns]
            if not (new.any() and popularity.any()):
                continue
            (a, b, c), own, weights = (
                coefficients[domain],
                estimate.columns(columns),
                popularity / popularity.sum(),
            )
            # The mean of only a few cold users would be their own taste, which must stay.
            typical = (own.left[new].sum(axis=0) + _FEW * own.left.mean(axis=0)) / (new.sum() + _FEW)
            by_user = own.left @ (own.values * (weights @ own.right))
            by_item = own.right @ (own.values * typical)
            users = new * (a + b * self._users[:, domain] - by_user)
            items = c * self._items[columns] - (by_item - weights @ by_item)
            left, right = np.column_stack([users, new]), np.column_stack([np.ones(len(items)), items])
            part = LowRank.product(left.astype(np.float32), right.astype(np.float32))
            total += part.placed(columns, estimate.shape[1])
        return total


def _elsewhere(by_domain: np.ndarray) -> np.ndarray:
    """For each user and domain, the sum over the other domains."""
    return by_domain.sum(axis=1, keepdims=True) - by_domain
