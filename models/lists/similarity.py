"""Items that the same people take, and rate alike: the mean cosine in the two factor spaces.

The direction of an item with a handful of takers is mostly chance, so its cosine is discounted. That also
bounds its score: a large catalogue is read in tiers, most taken first, until no later item could be listed.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from models.lists.model import ListModel
from models.lists.rules import NO_RULES, Rules, Scored, best
from models.lists.sources.trends import Popularity
from models.rating.model import RatingModel

#: Where the tiers end. Their factors are gathered, which pays for no more than a quarter of the items.
TIERS = (8192, 16_384, 32_768, 49_152, 65_536, 98_304, 131_072)
# Covers the rounding of float32 products.
_MARGIN = 1.001
_RATING_SHARE = 0.3
_HALF_TRUSTED_AT = 3


class _Tier(NamedTuple):
    """`items` are in position order, and no item of this tier or a later one scores above `ceiling`."""

    items: np.ndarray
    ceiling: float


class Similarity:
    def __init__(self, lists: ListModel, rating: RatingModel | None) -> None:
        count, popularity = len(lists.als.items), lists.sources.get("popularity")
        #: How many people rated or took each item.
        self.counts = rating.item_counts if rating else np.zeros(count)
        if isinstance(popularity, Popularity):
            self.counts = np.maximum(self.counts, popularity.counts)
        self._spaces = [(lists.als.items, lists.als.tiers.lengths, 1 - _RATING_SHARE if rating else 1)]
        if rating:
            factors = rating.rating_factors.items[:count]
            self._spaces.insert(0, (factors, np.sqrt(np.vecdot(factors, factors)), _RATING_SHARE))
        self._trust = (self.counts / (self.counts + _HALF_TRUSTED_AT)).astype(np.float32)
        order = np.argsort(-self.counts, kind="stable").astype(np.int32)
        ends = [end for end in TIERS if 4 * end <= count]
        self._tiers = [
            _Tier(np.sort(order[start:end]), _MARGIN * float(self._trust[order[start]]))
            for start, end in pairwise([0, *ends, count])
        ]

    def _scores(self, item: int, others: slice | np.ndarray) -> np.ndarray:
        scores = np.zeros(len(self._trust[others]), np.float32)
        for factors, lengths, share in self._spaces:
            rows = factors[others] if isinstance(others, slice) else factors.take(others, axis=0)
            scores += share * (rows @ factors[item]) / np.maximum(lengths[others] * lengths[item], 1e-12)
        scores *= self._trust[others]
        return scores

    def similar(self, item: int, size: int, n: int, rules: Rules = NO_RULES) -> Scored:
        """The `n` items most like this one, among `size` positions. None, if nothing is known of it."""
        items, scores = np.empty(0, np.intp), np.empty(0, np.float32)
        if item >= len(self.counts) or not self.counts[item]:
            return items, scores
        allowed = rules.mask(size, np.array([item]))
        for tier in self._tiers:
            if len(items) == n > 0 and scores[-1] > tier.ceiling * rules.greatest_boost:
                break
            # The long tail is most of the catalogue, and is quicker read where it lies than gathered.
            if tier is self._tiers[-1]:
                own = self._scores(item, slice(0, len(self.counts))).take(tier.items)
            else:
                own = self._scores(item, tier.items)
            if rules.boost is not None:
                own *= rules.boost[tier.items] ** np.sign(own)
            kept = allowed.take(tier.items)
            items, scores = best(np.append(items, tier.items[kept]), np.append(scores, own[kept]), n)
        return items, scores
