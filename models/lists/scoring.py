"""An item's score in a list: the chance that the user meets it × the chance that they like it.

Predicted rating alone makes a worse list than popularity, because it favours obscure items.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from models.model import Model, Profile

# Keeps the score of an item that the user is unlikely to meet above zero, so that liking still orders them.
_LEAST_FLOOR = 1e-4
# NumPy takes longer to convert a Python number than to apply it to a short array.
_ONE, _LARGEST_EXPONENT = np.array(1, np.float32), np.array(20, np.float32)


class Tables(NamedTuple):
    """By item, what scoring needs that does not depend on the user."""

    centre: np.ndarray
    slope: np.ndarray
    floor: np.ndarray
    lengths: tuple[np.ndarray, np.ndarray]


def tables(model: Model) -> Tables:
    if "_tables" not in vars(model):
        uncertainty, als, domain = model.uncertainty, model.als, model.catalog.item_domain
        count = len(domain)
        vars(model)["_tables"] = Tables(
            uncertainty.liked_centre[domain].astype(np.float32),
            (uncertainty.liked_slope[domain] / uncertainty.items[:count]).astype(np.float32),
            (als.popularity * max(float(als.floor), _LEAST_FLOOR)).astype(np.float32),
            (_lengths(model.rating_factors.items[:count]), _lengths(als.items)),
        )
    return vars(model)["_tables"]


def _lengths(factors: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("ij,ij->i", factors, factors))


def _liking(
    model: Model, ratings: np.ndarray, uncertainty: np.ndarray, items: slice | np.ndarray
) -> np.ndarray:
    """Predicted ratings as chances of liking, in place. `spreads` are the users', by domain."""
    table = tables(model)
    odds = np.subtract(table.centre[items], ratings, out=ratings)
    odds *= table.slope[items]
    odds /= uncertainty if uncertainty.shape[-1] == 1 else uncertainty[..., model.catalog.item_domain[items]]
    np.exp(np.minimum(odds, _LARGEST_EXPONENT, out=odds), out=odds)
    odds += _ONE
    return np.reciprocal(odds, out=odds)


def _weighted(model: Model, likes: np.ndarray) -> np.ndarray:
    power = float(model.als.liking_power)
    return likes if power == 1 else likes**power


def liking_factor(model: Model, profile: Profile, items: np.ndarray) -> np.ndarray:
    """What one user's chances of meeting some items are multiplied by: at most 1.

    Each item has a dot product of its own, since a matrix product rounds a row differently according to
    the rows around it, and an item's score must not depend on the page that it is asked for.
    """
    rating_factors = model.rating_factors
    if profile.known:
        ratings = np.vecdot(rating_factors.items.take(items, axis=0), profile.rating_factors)
        ratings += rating_factors.baselines[items]
    else:
        ratings = rating_factors.averages[items].astype(np.float32, copy=False)
    return _weighted(model, _liking(model, ratings, profile.uncertainty, items))


def chances(
    model: Model, profiles: Sequence[Profile], items: slice | np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The chances of meeting and of liking, by user and item."""
    meets = np.array([profile.als for profile in profiles]) @ model.als.items[items].T
    np.maximum(meets, 0, out=meets)
    meets += tables(model).floor[items]
    for row, profile in enumerate(profiles):
        if not profile.known:
            meets[row] = model.als.popularity[items]
    uncertainty = np.array([profile.uncertainty for profile in profiles])
    return meets, _liking(model, _ratings(model, profiles, items), uncertainty, items)


def _ratings(model: Model, profiles: Sequence[Profile], items: slice | np.ndarray) -> np.ndarray:
    rating_factors = model.rating_factors
    ratings = np.array([profile.rating_factors for profile in profiles]) @ rating_factors.items[items].T
    ratings += rating_factors.baselines[items]
    for row, profile in enumerate(profiles):
        if not profile.known:
            ratings[row] = rating_factors.averages[items]
    return ratings


def scores(model: Model, profiles: Sequence[Profile], order: str = "best") -> np.ndarray:
    """Every item's score for each user. With `order="rating"` it is the predicted rating."""
    items = slice(0, model.catalog.shape[1])
    if order == "rating":
        ratings = _ratings(model, profiles, items)
        if len(model.catalog.domains) == 1:
            return ratings
        # A domain's scale may cut a prediction short, and the list has to follow what is shown.
        shown = np.clip(ratings, *(bound[model.catalog.item_domain] for bound in model.scales))
        return (shown + 1e-5 * (ratings - shown)).astype(np.float32)
    meets, likes = chances(model, profiles, items)
    meets *= _weighted(model, likes)
    return meets
