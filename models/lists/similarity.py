"""Items that the same people rate, and rate alike: the mean cosine in the two factor spaces.

The direction of an item with a handful of ratings is mostly chance, so its cosine is discounted. That also
bounds its score: a large catalogue is read in tiers, most rated first, until no later item could be listed.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from models.lists.lists import best
from models.lists.scoring import tables
from models.model import Model

#: Where the tiers end. Their factors are gathered, which pays for no more than a quarter of the items.
TIERS = (8192, 16_384, 32_768, 49_152, 65_536, 98_304, 131_072)
# Covers the rounding of float32 products.
_MARGIN = 1.001
_SHARES = (0.3, 0.7)
_HALF_TRUSTED_AT = 3


class _Tier(NamedTuple):
    """`items` are in position order, and no item of this tier or a later one scores above `ceiling`."""

    items: np.ndarray
    ceiling: float


def _trust(counts: np.ndarray) -> np.ndarray:
    return counts / (counts + _HALF_TRUSTED_AT)


def _tiers(model: Model) -> list[_Tier]:
    if "_similarity_tiers" not in vars(model):
        counts = model.item_counts
        order = np.argsort(-counts, kind="stable").astype(np.int32)
        ends = [end for end in TIERS if 4 * end <= len(order)]
        vars(model)["_similarity_tiers"] = [
            _Tier(np.sort(order[start:end]), _MARGIN * float(_trust(counts[order[start]])))
            for start, end in pairwise([0, *ends, len(order)])
        ]
    return vars(model)["_similarity_tiers"]


def _similarity(model: Model, item: int, others: slice | np.ndarray) -> np.ndarray:
    counts = model.item_counts[others]
    similarity = np.zeros(len(counts), np.float32)
    spaces = (model.rating_factors.items, model.als.items)
    for factors, lengths, share in zip(spaces, tables(model).lengths, _SHARES, strict=True):
        rows = factors[others] if isinstance(others, slice) else factors.take(others, axis=0)
        similarity += share * (rows @ factors[item]) / np.maximum(lengths[others] * lengths[item], 1e-12)
    similarity *= _trust(counts)
    return similarity


def similar(
    model: Model, item: int, n: int, *, offset: int = 0, allowed: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """One page of the items most like this one, and their scores. Ties go by position."""
    count, stop, tiers = model.catalog.shape[1], offset + n, _tiers(model)
    allowed = np.ones(count, bool) if allowed is None else allowed.copy()
    allowed[item] = False
    items, scores = np.empty(0, np.intp), np.empty(0, np.float32)
    for tier in tiers:
        if len(items) == stop > 0 and scores[-1] > tier.ceiling:
            break
        # The long tail is most of the catalogue, and is quicker read where it lies than gathered.
        if tier is tiers[-1]:
            own = _similarity(model, item, slice(0, count)).take(tier.items)
        else:
            own = _similarity(model, item, tier.items)
        places, own = best(own, stop, allowed=allowed.take(tier.items))
        items, scores = np.concatenate([items, tier.items[places]]), np.concatenate([scores, own])
        ranking = np.lexsort((items, -scores))[:stop]
        items, scores = items[ranking], scores[ranking]
    return items[offset:], scores[offset:]
