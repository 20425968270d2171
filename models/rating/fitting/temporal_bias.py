"""How much each window of time says about a rating, learned from held-out errors."""

import numpy as np

from models.data.dataset import Dataset
from models.data.ratings import Ratings
from models.linalg.lowrank import LowRank
from models.rating.fitting.units import Units
from models.rating.temporal_bias import temporal_features

_MOST_HISTORY = 1_000_000
_RIDGE = 3.0


def temporal_weights(estimate: LowRank, rest: Dataset, held_out: Ratings, units: Units) -> list[float]:
    """A weight for each window, or none if the ratings have no times or the times do not help."""
    if held_out.time is None:
        return []
    users = np.unique(held_out.user)
    users = users[np.argsort(rest.catalog.hashes[0][users])]
    users = users[np.cumsum(rest.matrix.counts[users]) <= _MOST_HISTORY]
    history, asked = rest.of_users(users), held_out.take(np.isin(held_out.user, users))
    if history.time is None or asked.time is None:
        return []
    residuals, missed = (-units.validation(part).errors(estimate) for part in (history, asked))
    features = temporal_features(asked.user, asked.time, history.user, history.time, residuals)

    def weights(rows: np.ndarray | slice) -> np.ndarray:
        own = features[rows]
        return np.linalg.solve(own.T @ own + _RIDGE * np.eye(own.shape[1]), own.T @ missed[rows])

    # Weights from one half of the users have to help the other half, since any would fit their own.
    half = asked.user % 2 == 0
    left = sum(np.sum((missed[rows] - features[rows] @ weights(~rows)) ** 2) for rows in (half, ~half))
    return weights(slice(None)).tolist() if left < missed @ missed else []
