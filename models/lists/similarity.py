"""Similar items: those that the same people take and rate alike, and those with like text and tags.

Behaviour is the mean cosine in the two factor spaces. The direction of an item with a handful of takers is
mostly chance, so its cosine is discounted. That also bounds its score: a large catalogue is read in tiers,
most taken first, until no later item could be listed. Text makes up for what is not known of either item.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from models.lists.model import ListModel
from models.lists.pipeline import Pipeline
from models.lists.rules import NO_RULES, Rules, Scored, best
from models.lists.sources.trends import Popularity
from models.rating.model import RatingModel

#: Where the tiers end. Their factors are gathered, which pays for no more than a quarter of the items.
TIERS = (8192, 16_384, 32_768, 49_152, 65_536, 98_304, 131_072)
# Covers the rounding of float32 products.
_MARGIN = 1.001
_RATING_SHARE = 0.3
_HALF_TRUSTED_AT = 3
# Text's share of the scores for an item that is well known, and for one that nobody has taken.
_TEXT_SHARE, _MOST_TEXT_SHARE = 0.3, 0.5
_HALF_KNOWN_AT = 15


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

    def _directions(self, items: np.ndarray, weights: np.ndarray) -> list[np.ndarray]:
        """In each space, the weighted sum of these items' unit vectors."""
        return [
            (weights / np.maximum(lengths[items], 1e-12)).astype(np.float32) @ factors[items]
            for factors, lengths, _ in self._spaces
        ]

    def _query(self, item: int, known: float, lenders: Scored) -> list[np.ndarray]:
        """An item's directions. As far as it is not `known`, it borrows those of the `lenders`."""
        itself = np.array([item] if item < len(self.counts) else [], np.intp)
        own = self._directions(itself, np.full(len(itself), known))
        borrowed = self._directions(lenders[0], lenders[1] * self._trust[lenders[0]])
        both = [ours + (1 - known) * _unit(theirs) for ours, theirs in zip(own, borrowed, strict=True)]
        return [share * _unit(one) for one, (_, _, share) in zip(both, self._spaces, strict=True)]

    def _scores(self, query: list[np.ndarray], others: slice | np.ndarray) -> np.ndarray:
        scores = np.zeros(len(self._trust[others]), np.float32)
        for (factors, lengths, _), direction in zip(self._spaces, query, strict=True):
            rows = factors[others] if isinstance(others, slice) else factors.take(others, axis=0)
            scores += rows @ direction / np.maximum(lengths[others], 1e-12)
        scores *= self._trust[others]
        return scores

    def similar(self, pipeline: Pipeline, item: int, n: int, rules: Rules = NO_RULES) -> Scored:
        """The `n` items most like this one, among the pipeline's. None, if nothing is known of it."""
        count = float(self.counts[item]) if item < len(self.counts) else 0.0
        (alike, cosines), lenders = _by_text(pipeline, item)
        if not (count or len(alike) or len(lenders[0])):
            return alike, cosines
        # Where like text says nothing of who takes an item, as with serial numbers, any behaviour beats it.
        agreement = float(pipeline.arrivals.model.agreement) if pipeline.arrivals and len(alike) else 0.0
        known = count and count / (count + agreement * _HALF_KNOWN_AT)
        query = self._query(item, known, lenders)
        share = float(len(alike) > 0) * (known * agreement * _TEXT_SHARE + (1 - known) * _MOST_TEXT_SHARE)

        trained = np.flatnonzero(alike < len(self.counts))
        behaviour, doubt = np.zeros(len(alike), np.float32), np.ones(len(alike), np.float32)
        behaviour[trained] = self._scores(query, alike[trained])
        doubt[trained] -= self._trust[alike[trained]]
        scores = share * cosines + (1 - share) * (behaviour + max(agreement, 1 - known) * doubt * cosines**2)
        allowed = rules.mask(pipeline.size, np.array([item]))
        found = best(*_ruled(alike, scores, allowed, rules), n)
        allowed[alike] = False
        return self._with_the_rest(found, query, 1 - share, n, allowed, rules)

    def _with_the_rest(
        self, found: Scored, query: list[np.ndarray], share: float, n: int, allowed: np.ndarray, rules: Rules
    ) -> Scored:
        """The best of those and of the allowed items, whose score is this `share` of their behaviour's."""
        items, scores = found
        for tier in self._tiers:
            if len(items) == n > 0 and scores[-1] > share * tier.ceiling * rules.greatest_boost:
                break
            # The long tail is most of the catalogue, and is quicker read where it lies than gathered.
            if tier is self._tiers[-1]:
                own = self._scores(query, slice(0, len(self.counts))).take(tier.items)
            else:
                own = self._scores(query, tier.items)
            more, own = _ruled(tier.items, share * own, allowed, rules)
            items, scores = best(np.append(items, more), np.append(scores, own), n)
        return items, scores


def _by_text(pipeline: Pipeline, item: int) -> tuple[Scored, Scored]:
    """The items with text near this one's, and their cosines; then the model's items that it stands for."""
    text, arrivals, of = pipeline.lists.text, pipeline.arrivals, np.array([item])
    if text is None or arrivals is None:
        nothing = np.empty(0, np.intp), np.empty(0, np.float32)
        return nothing, nothing
    items, cosines, _ = text.neighbours(of)
    found, lenders = [(items, cosines)], arrivals.strengths(item)
    for group in arrivals.groups:
        places, strengths, _ = group.links.read(of)
        found.append((group.items[places], np.sqrt(strengths)))
    if text.posted is not None and item >= text.posted.first:
        found.append(text.posted.alike(item))
    every, weights = (np.concatenate(field) for field in zip(*found, strict=True))
    every, first = np.unique(every.astype(np.intp), return_index=True)
    others = every != item
    alike = every[others], np.minimum(weights[first[others]], 1).astype(np.float32)
    return alike, lenders if len(lenders[0]) else (items, cosines**2)


def _ruled(items: np.ndarray, scores: np.ndarray, allowed: np.ndarray, rules: Rules) -> Scored:
    """A boost raises a score under zero too."""
    if rules.boost is not None:
        scores = scores * rules.boost[items] ** np.sign(scores)
    kept = allowed.take(items)
    return items[kept], scores[kept]


def _unit(vector: np.ndarray) -> np.ndarray:
    return np.asarray(vector / max(float(np.linalg.norm(vector)), 1e-12))
