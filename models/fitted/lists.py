"""Lists from a model: the best items for a user, the ratings behind them, and similar items.

An item's score is the chance that the user meets it × the chance that they like it. Predicted rating
alone makes a worse list than popularity, because it favours obscure items.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from models.fitted.model import Model, Profile

# Keeps the score of an item that the user is unlikely to meet above zero, so that liking still orders them.
_LEAST_FLOOR = 1e-4


class _Tables(NamedTuple):
    """By item, what scoring needs that does not depend on the user."""

    centre: np.ndarray
    slope: np.ndarray
    floor: np.ndarray
    lengths: tuple[np.ndarray, np.ndarray]


def _tables(model: Model) -> _Tables:
    if "_tables" not in vars(model):
        spreads, exposure, domain = model.spreads, model.exposure, model.catalog.item_domain
        count = len(domain)
        vars(model)["_tables"] = _Tables(
            spreads.liked_centre[domain].astype(np.float32),
            (spreads.liked_slope[domain] / spreads.items[:count]).astype(np.float32),
            (exposure.popularity * max(float(exposure.floor), _LEAST_FLOOR)).astype(np.float32),
            (_lengths(model.opinions.items[:count]), _lengths(exposure.items)),
        )
    return vars(model)["_tables"]


def _lengths(factors: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("ij,ij->i", factors, factors))


def _chances(
    model: Model, profiles: Sequence[Profile], items: slice | np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The chances of meeting and of liking, by user and item."""
    tables = _tables(model)
    meets = np.array([profile.exposure for profile in profiles]) @ model.exposure.items[items].T
    np.maximum(meets, 0, out=meets)
    meets += tables.floor[items]
    for row, profile in enumerate(profiles):
        if not profile.known:
            meets[row] = model.exposure.popularity[items]
    spreads = np.array([profile.spreads for profile in profiles])
    odds = _ratings(model, profiles, items)
    odds -= tables.centre[items]
    odds *= tables.slope[items]
    odds /= -(spreads if spreads.shape[1] == 1 else spreads[:, model.catalog.item_domain[items]])
    np.exp(np.minimum(odds, 20, out=odds), out=odds)
    odds += 1
    return meets, np.reciprocal(odds, out=odds)


def _ratings(model: Model, profiles: Sequence[Profile], items: slice | np.ndarray) -> np.ndarray:
    opinions = model.opinions
    ratings = np.array([profile.opinions for profile in profiles]) @ opinions.items[items].T
    ratings += opinions.baselines[items]
    for row, profile in enumerate(profiles):
        if not profile.known:
            ratings[row] = opinions.averages[items]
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
    meets, likes = _chances(model, profiles, items)
    power = float(model.exposure.liking_power)
    meets *= likes if power == 1 else likes**power
    return meets


def best(
    score: np.ndarray,
    n: int,
    offset: int = 0,
    exclude: np.ndarray | None = None,
    allowed: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """One page of positions by falling score, and their scores. Ties go by position, so pages never overlap.

    Overwrites `score`.
    """
    if exclude is not None:
        score[exclude] = -np.inf
    if allowed is not None:
        score[~allowed] = -np.inf
    stop = min(offset + n, len(score))
    if stop <= offset:
        return np.empty(0, np.intp), score[:0]
    least = np.partition(score, len(score) - stop)[len(score) - stop]
    found = np.flatnonzero(score >= least if least > -np.inf else score > least)
    page = found[np.argsort(-score[found], kind="stable")[offset:stop]]
    return page, score[page]


def top(
    model: Model,
    profile: Profile,
    n: int,
    *,
    offset: int = 0,
    exclude: np.ndarray | None = None,
    allowed: np.ndarray | None = None,
    order: str = "best",
) -> tuple[np.ndarray, np.ndarray]:
    """One page of a user's list. The caller excludes what the user has rated."""
    return best(scores(model, [profile], order)[0], n, offset, exclude, allowed)


def explain(
    model: Model, profile: Profile, items: np.ndarray, values: np.ndarray, targets: np.ndarray, n: int = 3
) -> list[np.ndarray]:
    """For each target, the indices of up to `n` of the user's ratings that raised its score most.

    Both of a user's factor vectors are linear in their ratings, so each rating has its own part in the
    log of a score. Rating anything makes its neighbours likelier to be met, but a dislike is no reason
    to give: ratings under the user's own average are named only when no other raised the item.
    """
    if not len(items) or not len(targets):
        return [np.empty(0, np.intp) for _ in targets]
    opinions, exposure, domain = model.opinions, model.exposure, model.catalog.item_domain
    meets, likes = (chance[0] for chance in _chances(model, [profile], targets))
    precision, parts = exposure.precision(items)
    raised = parts @ np.linalg.solve(precision, exposure.items[targets].T) / meets
    precision, weighted = opinions.precision(items, domain[items])
    moved = weighted @ np.linalg.solve(precision, opinions.items[targets].T)
    slope = (
        exposure.liking_power * (1 - likes) * _tables(model).slope[targets] / profile.spreads[domain[targets]]
    )
    raised += moved * (values - opinions.baselines[items])[:, None] * slope

    lowest, highest = (bound[domain[items]] for bound in model.scales)
    height = (values - lowest) / np.maximum(highest - lowest, 1e-12)
    favoured = height >= min(height.mean(), 0.75) - 1e-9
    reasons = []
    for part in raised.T:
        candidates = np.flatnonzero((part > 0) & favoured)
        candidates = candidates if len(candidates) else np.flatnonzero(part > 0)
        reasons.append(candidates[np.lexsort((items[candidates], -part[candidates]))[:n]])
    return reasons


def similar(
    model: Model, item: int, n: int, *, offset: int = 0, allowed: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Items that the same people rate, and rate alike: the mean cosine in the two factor spaces."""
    count = model.catalog.shape[1]
    similarity = np.zeros(count, np.float32)
    spaces = (model.opinions.items[:count], model.exposure.items)
    for factors, lengths, share in zip(spaces, _tables(model).lengths, (0.3, 0.7), strict=True):
        similarity += share * (factors @ factors[item]) / np.maximum(lengths * lengths[item], 1e-12)
    # The direction of an item with a handful of ratings is mostly chance.
    similarity *= model.item_counts / (model.item_counts + 3)
    return best(similarity, n, offset, np.array([item]), allowed)
