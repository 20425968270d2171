"""Lists from a model: the best items for a user, and the ratings behind them."""

import numpy as np

from models.lists.pruning import leading
from models.lists.scoring import chances, scores, tables
from models.model import Model, Profile

__all__ = ["best", "explain", "scores", "top"]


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
    if order == "rating":
        return best(scores(model, [profile], order)[0], n, offset, exclude, allowed)
    items, score = leading(model, profile, offset + n, exclude, allowed)
    return items[offset:], score[offset:]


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
    rating_factors, als, domain = model.rating_factors, model.als, model.catalog.item_domain
    meets, likes = (chance[0] for chance in chances(model, [profile], targets))
    precision, parts = als.precision(items)
    raised = parts @ np.linalg.solve(precision, als.items[targets].T) / meets
    precision, weighted = rating_factors.precision(items, domain[items])
    moved = weighted @ np.linalg.solve(precision, rating_factors.items[targets].T)
    slope = (
        als.liking_power * (1 - likes) * tables(model).slope[targets] / profile.uncertainty[domain[targets]]
    )
    raised += moved * (values - rating_factors.baselines[items])[:, None] * slope

    lowest, highest = (bound[domain[items]] for bound in model.scales)
    height = (values - lowest) / np.maximum(highest - lowest, 1e-12)
    favoured = height >= min(height.mean(), 0.75) - 1e-9
    reasons = []
    for part in raised.T:
        candidates = np.flatnonzero((part > 0) & favoured)
        candidates = candidates if len(candidates) else np.flatnonzero(part > 0)
        reasons.append(candidates[np.lexsort((items[candidates], -part[candidates]))[:n]])
    return reasons
