"""The head of a user's list, exactly, without scoring most of the catalogue.

Two bounds do the work. A score is at most the chance of meeting the item, so only the items most likely to
be met need their rating predicted. And that chance is at most |user| × |item| plus a multiple of popularity
(Cauchy-Schwarz), so a large catalogue is read in tiers, longest factors first, until no later item could
enter the list. The long tail has short factors and is seldom read at all.
"""

from typing import NamedTuple

import numpy as np

from models.lists.scoring import liking_factor, tables
from models.model import Model, Profile

#: Where the tiers end. Each process keeps these items' factors transposed, which is up to twice as fast.
TIERS = (8192, 32_768, 98_304)
# Scoring this many candidates for each place in the list usually settles it in one round.
_CANDIDATES = 8
# Covers the rounding of float32 products.
_MARGIN = 1.001
_BARRED = -1


class _Tier(NamedTuple):
    """`factors` is None for a long tail, which is read where it lies. `rest` bounds all later items."""

    span: slice
    factors: np.ndarray | None
    rest_length: float
    rest_floor: float
    rest_popularity: float


class _Layout(NamedTuple):
    """The items in the order in which they are read. `order` and `place` are None for position order."""

    order: np.ndarray | None
    place: np.ndarray | None
    floor: np.ndarray
    popularity: np.ndarray
    tiers: list[_Tier]


def _layout(model: Model) -> _Layout:
    if "_layout" not in vars(model):
        vars(model)["_layout"] = _lay_out(model)
    return vars(model)["_layout"]


def _lay_out(model: Model) -> _Layout:
    als, floor, lengths = model.als, tables(model).floor, tables(model).lengths[1]
    popularity, count = als.popularity, len(floor)
    ends = [end for end in TIERS if 2 * end <= count]
    last = _Tier(slice(ends[-1] if ends else 0, count), None, 0, 0, 0)
    if not ends:
        return _Layout(None, None, floor, popularity, [last._replace(factors=als.items.T.copy())])
    promise = np.maximum(lengths / max(lengths.max(), 1e-30), popularity / popularity.max())
    order = np.argsort(-promise, kind="stable").astype(np.int32)
    place = np.empty_like(order)
    place[order] = np.arange(count, dtype=np.int32)
    tiers = []
    for start, end in zip([0, *ends], ends, strict=False):
        rest = (float(column[order[end:]].max()) for column in (lengths, floor, popularity))
        tiers.append(_Tier(slice(start, end), als.items[order[start:end]].T.copy(), *rest))
    return _Layout(order, place, floor[order], popularity[order], [*tiers, last])


def _meeting(model: Model, profile: Profile, layout: _Layout, tier: _Tier) -> np.ndarray:
    """The chances of meeting a tier's items. Tiers are fixed, so an item's chance is always rounded alike."""
    if not profile.known:
        return layout.popularity[tier.span].copy()
    if tier.factors is None:
        meets = model.als.items.dot(profile.als)[layout.order][tier.span]
    else:
        meets = profile.als.dot(tier.factors)
    floor = layout.floor[tier.span]
    meets += floor
    return np.maximum(meets, floor, out=meets)


def leading(
    model: Model, profile: Profile, n: int, exclude: np.ndarray | None, allowed: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """The `n` best positions and their scores, best first. Ties go by position."""
    layout = _layout(model)
    order, meets = layout.order, None
    if exclude is not None and layout.place is not None:
        exclude = layout.place[exclude]
    for tier in layout.tiers:
        own = _meeting(model, profile, layout, tier)
        if allowed is not None:
            np.putmask(own, ~(allowed if order is None else allowed[order[tier.span]]), _BARRED)
        meets = own if meets is None else np.concatenate([meets, own])
        last = tier is layout.tiers[-1]
        if exclude is not None:
            meets[exclude if last else exclude[exclude < len(meets)]] = _BARRED
        items, scores = _select(model, profile, meets, order, n)
        if last or (len(items) == n and _beats_the_rest(profile, tier, scores)):
            break
    return items, scores


def _beats_the_rest(profile: Profile, tier: _Tier, scores: np.ndarray) -> bool:
    bound = tier.rest_popularity
    if profile.known:
        bound = float(np.linalg.norm(profile.als)) * tier.rest_length + tier.rest_floor
    return not len(scores) or scores[-1] > _MARGIN * bound


def _select(
    model: Model, profile: Profile, meets: np.ndarray, order: np.ndarray | None, n: int
) -> tuple[np.ndarray, np.ndarray]:
    """The `n` best among the items whose chances of being met are given."""

    def scored(threshold: float) -> tuple[np.ndarray, np.ndarray]:
        places = (meets >= threshold).nonzero()[0]
        items = places if order is None else order[places]
        scores = meets[places] * liking_factor(model, profile, items)
        ranking = np.lexsort((items, -scores))[:n]
        return items[ranking], scores[ranking]

    passed_over = len(meets) - _CANDIDATES * n
    threshold = 0.0
    if 0 < passed_over < len(meets):
        ranked = meets.copy()
        # Chances are in the order of their bits, with the barred first, and integers partition faster.
        ranked.view(np.int32).partition(passed_over)
        threshold = max(ranked[passed_over], threshold)
    items, scores = scored(threshold)
    # An item left out scores under the threshold. If the list reaches lower than that, look as far down.
    return scored(scores[-1]) if len(scores) and scores[-1] < threshold else (items, scores)
