"""The best items by the base score, exactly, without scoring most of the catalogue.

The base score is the chance of taking an item, by implicit ALS, times the chance of liking it. Two bounds do
the work. A score is at most the chance of taking, so only the items most likely to be taken need their rating
predicted. And that chance is at most |user| × |item| plus a multiple of popularity (Cauchy-Schwarz), so a
large catalogue is read in tiers, longest factors first, until no later item could enter the list.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

#: Where the tiers end. Each process keeps these items' factors transposed, which is up to twice as fast.
TIERS = (12_288, 36_864, 98_304)
# Scoring this many candidates for each place in the list usually settles it in one round.
_CANDIDATES = 8
# Covers the rounding of float32 products.
_MARGIN = 1.001
_BARRED = -1
# In a large catalogue, a filter that passes less than this share is quicker served by reading its items.
_NARROW = 1 / 40

Liking = Callable[[np.ndarray], np.ndarray]
"""From items to what their chances of being taken are multiplied by: at most 1."""


class _Tier(NamedTuple):
    """`factors` is None for a long tail, which is read where it lies. `rest` bounds all later items."""

    items: np.ndarray
    factors: np.ndarray | None
    floor: np.ndarray
    rest_length: float = 0
    rest_floor: float = 0
    rest_popularity: float = 0


class Tiers:
    """A `vector` is a user's ALS factors. With None, the chance of taking is the item's popularity."""

    def __init__(self, factors: np.ndarray, floor: np.ndarray, popularity: np.ndarray) -> None:
        self._factors, self._floor, self._popularity = factors, floor, popularity
        self.lengths = np.sqrt(np.vecdot(factors, factors))
        self.least = float(floor.min(initial=1))
        count = len(floor)
        ends = [end for end in TIERS if 2 * end <= count]
        if not ends:
            self._tiers = [_Tier(np.arange(count), factors.T.copy(), floor)]
            return
        promise = np.maximum(self.lengths / max(self.lengths.max(), 1e-30), popularity / popularity.max())
        order = np.argsort(-promise, kind="stable")
        self._tiers = []
        for start, end in zip([0, *ends], ends, strict=False):
            items = order[start:end]
            rest = (float(column[order[end:]].max()) for column in (self.lengths, floor, popularity))
            self._tiers.append(_Tier(items, factors[items].T.copy(), floor[items], *rest))
        self._tiers.append(_Tier(order[ends[-1] :], None, floor[order[ends[-1] :]]))

    def first(self, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first tier's items, and the chances of taking them."""
        return self._tiers[0].items, self._taking(vector, self._tiers[0])

    def taking(self, vector: np.ndarray | None, items: np.ndarray) -> np.ndarray:
        """The chances of taking some items. Each has its own dot product, so its company cannot change it."""
        if vector is None:
            return self._popularity[items]
        if len(items) > len(self._floor) // 4:
            products = self._factors.dot(vector)[items]
        else:
            products = np.vecdot(self._factors.take(items, axis=0), vector)
        return np.asarray(np.maximum(products, 0) + self._floor[items])

    def _taking(self, vector: np.ndarray | None, tier: _Tier) -> np.ndarray:
        if vector is None or tier.factors is None:
            return self.taking(vector, tier.items)
        taking = vector.dot(tier.factors)
        taking += tier.floor
        return np.asarray(np.maximum(taking, tier.floor, out=taking))

    def leading(
        self, vector: np.ndarray | None, liking: Liking, n: int, allowed: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The `n` best allowed positions and their scores, best first. Ties go by position."""
        if len(self._tiers) > 1 and np.count_nonzero(allowed) < _NARROW * len(allowed):
            items = np.flatnonzero(allowed)
            return _select(items, self.taking(vector, items), liking, n)
        items, taking = np.empty(0, np.intp), np.empty(0, np.float32)
        for tier in self._tiers:
            own = self._taking(vector, tier)
            np.putmask(own, ~allowed.take(tier.items), _BARRED)
            items, taking = np.concatenate([items, tier.items]), np.concatenate([taking, own])
            found, scores = _select(items, taking, liking, n)
            if len(found) == n and _beats_the_rest(vector, tier, scores):
                break
        return found, scores


def _beats_the_rest(vector: np.ndarray | None, tier: _Tier, scores: np.ndarray) -> bool:
    bound = tier.rest_popularity
    if vector is not None:
        bound = float(np.linalg.norm(vector)) * tier.rest_length + tier.rest_floor
    return not len(scores) or scores[-1] > _MARGIN * bound


def _select(items: np.ndarray, taking: np.ndarray, liking: Liking, n: int) -> tuple[np.ndarray, np.ndarray]:
    def scored(threshold: float) -> tuple[np.ndarray, np.ndarray]:
        places = (taking >= threshold).nonzero()[0]
        own = items[places]
        scores = taking[places] * liking(own)
        ranking = np.lexsort((own, -scores))[:n]
        return own[ranking], scores[ranking]

    passed_over = len(taking) - _CANDIDATES * n
    threshold = 0.0
    if 0 < passed_over < len(taking):
        ranked = taking.copy()
        # Chances are in the order of their bits, with the barred first, and integers partition faster.
        ranked.view(np.int32).partition(passed_over)
        threshold = max(ranked[passed_over], threshold)
    found, scores = scored(threshold)
    # An item left out scores under the threshold. If the list reaches lower than that, look as far down.
    return scored(scores[-1]) if len(scores) and scores[-1] < threshold else (found, scores)
