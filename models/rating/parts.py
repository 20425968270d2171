"""A rating model's arrays: what people think of items, and how sure that is.

Arrays by item in `RatingFactors` and `Uncertainty` have one more row for each domain, which stands for an
item not seen before.
"""

from dataclasses import dataclass

import numpy as np

# A row's own residuals count for as much as the average once it has this many ratings.
_RESIDUAL_PRIOR = 10


@dataclass(frozen=True)
class RatingFactors:
    """rating = baselines[item] + users[user] · items[item], with the users centred and whitened."""

    users: np.ndarray
    items: np.ndarray
    baselines: np.ndarray
    averages: np.ndarray
    """What a user that nothing is known about gives each item."""
    weights: np.ndarray
    """Each domain's weight of one rating against a unit prior on a user's factors."""
    prior: np.ndarray
    """From `prior_features` to a new user's prior mean."""
    anchors: np.ndarray
    """For each trained user, the prior mean with which `solve` on their ratings returns their factors."""
    temporal_bias: np.ndarray
    """The weight of each of `temporal_bias.WINDOWS`, or none if time does not help."""
    units: np.ndarray
    """Each domain's standard deviation, by which a temporal bias carries from one scale to another."""

    def precision(self, items: np.ndarray, domains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A user's posterior precision given that they rated these items, and the items' weighted factors."""
        factors = self.items[items].astype(np.float64)
        weighted = factors * self.weights[domains, None]
        return weighted.T @ factors + np.eye(factors.shape[1]), weighted

    def solve(
        self, items: np.ndarray, domains: np.ndarray, values: np.ndarray, prior: np.ndarray
    ) -> np.ndarray:
        """One user's factors, by ridge regression of their ratings on the item factors."""
        precision, weighted = self.precision(items, domains)
        target = (values - self.baselines[items]) @ weighted + prior
        return np.linalg.solve(precision, target).astype(np.float32)


def prior_features(als: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """What is known of users before their ratings' values are: what they rated, and how much."""
    lengths = np.maximum(np.linalg.norm(als, axis=1, keepdims=True), 1e-12)
    return np.column_stack([np.ones(len(counts)), np.log(np.maximum(counts, 1)), als / lengths])


@dataclass(frozen=True)
class Uncertainty:
    """A rating's standard deviation is users[user, domain] × items[item]."""

    users: np.ndarray
    items: np.ndarray
    user_effects: np.ndarray
    """The `effects` of `row_uncertainty` for a user."""
    residuals: np.ndarray
    """Each domain's typical training residual."""
    reach: np.ndarray
    """Each domain's half-width of the 80% interval, in standard deviations."""
    liked_centre: np.ndarray
    liked_slope: np.ndarray
    """By domain, the chance of liking is the logistic of slope × (prediction − centre) ÷ spread."""


def uncertainty_features(domain_counts: np.ndarray, squares: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """How little is known of a row, and how erratic it is, from its Σ (residual ÷ typical)²."""
    erratic = np.log((squares + _RESIDUAL_PRIOR) / (counts + _RESIDUAL_PRIOR))
    return np.stack(np.broadcast_arrays(1 / np.sqrt(domain_counts + 1), erratic), axis=-1)


def row_uncertainty(features: np.ndarray, effects: np.ndarray) -> np.ndarray:
    """Rows' factors in the standard deviation.

    `effects` are a slope for each feature, then a knee in the first, and its effect with no ratings at
    all. Few held-out ratings lie past the knee, so the slope says nothing about what happens there.
    """
    slope, erratic, knee, end = effects
    return np.exp(
        np.interp(features[..., 0], [0, knee, 1], [0, slope * knee, end]) + erratic * features[..., 1]
    )


@dataclass(frozen=True)
class TrainingStatistics:
    """What the model was trained on."""

    user_counts: np.ndarray
    """Ratings by user and domain."""
    item_counts: np.ndarray
    fingerprints: np.ndarray
    """The sum of each user's `rating_hashes`, which tells whether their ratings have changed."""
