"""How much interest a rating or an event shows. The weights are learned from what people went on to take."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from models.data.catalog import Catalog
from models.data.events import NEGATIVE_KINDS
from models.data.interactions import RATING, Interactions

DISLIKED, REFUSED = 0.0, -1.0
"""The weights of a low rating, and of an event of a negative kind."""
RATING_LEVELS = ("low", "middling", "liked", "top")
# Where the levels begin, as heights on the scale: on five stars, above 2, at 4 and at 5.
_HEIGHTS = np.array([0.26, 0.749, 0.94])
# Play counts and the like crowd the bottom of their scale, and leave its top all but empty.
_CROWDED, _EMPTY = 0.5, 0.05


@dataclass(frozen=True, eq=False)
class Interest:
    edges: np.ndarray
    """Where the rating levels begin, by domain. The last row is for a domain newer than the model."""
    weights: np.ndarray
    """From 0 to 1: one for each of `RATING_LEVELS`, and then for each of `kinds`."""
    kinds: tuple[str, ...]

    @classmethod
    def even(cls, catalog: Catalog, log: Interactions | None = None) -> "Interest":
        """Before anything is learned, all but dislikes count alike. With no `log`, nothing is a dislike."""
        edges = np.full((len(catalog.domains) + 1, len(_HEIGHTS)), -np.inf)
        kinds = () if log is None else log.kinds
        if log is not None:
            rated = np.flatnonzero(log.kind == RATING)
            domains = catalog.item_domain[log.item[rated]]
            for index in np.unique(domains):
                domain = catalog.domains[index]
                edges[index] = _edges(domain.low, domain.high, log.rating[rated[domains == index]])
        weights = [DISLIKED, 1, 1, 1, *(REFUSED if kind in NEGATIVE_KINDS else 1 for kind in kinds)]
        return cls(np.maximum(edges, np.finfo(float).min), np.array(weights, np.float32), kinds)

    def levels(self, domains: np.ndarray, rating: np.ndarray, kind: np.ndarray) -> np.ndarray:
        """Each row's level if it is a rating, and otherwise its kind, counted on after the levels."""
        level = np.where(kind == RATING, 0, kind + len(RATING_LEVELS))
        for edge in self.edges.T:
            level += rating >= edge[domains]
        return level

    def weigh(
        self, domains: np.ndarray, rating: np.ndarray, kind: np.ndarray, kinds: tuple[str, ...]
    ) -> np.ndarray:
        """Each row's weight, or `DISLIKED`, or `REFUSED`."""
        return _weights_for(self, kinds)[self.levels(domains, rating, kind)]

    def liked(self, rows: Interactions) -> np.ndarray:
        """Which rows a list should foresee: ratings in the top quarter, and events that are not negative."""
        level = self.levels(rows.catalog.item_domain[rows.item], rows.rating, rows.kind)
        return np.asarray((self.weights[level] > 0) & (level >= RATING_LEVELS.index("liked")))

    def learned(self) -> dict[str, dict[str, float]]:
        """The weights by name, for a model's summary."""
        weights = [round(max(float(weight), 0), 3) for weight in self.weights]
        levels = len(RATING_LEVELS)
        return {
            "ratings": dict(zip(RATING_LEVELS, weights[:levels], strict=True)),
            "kinds": dict(zip(self.kinds, weights[levels:], strict=True)),
        }


def _edges(low: float, high: float, ratings: np.ndarray) -> np.ndarray:
    edges = low + _HEIGHTS * (high - low)
    counted = np.mean(ratings < edges[0]) > _CROWDED and np.mean(ratings >= edges[1]) < _EMPTY
    # Where everyone gave 4 or 5, the bottom of the scale has not been seen.
    if counted or high == low or low > max(high / 2, 1):
        edges[0] = -np.inf
    return edges


@lru_cache(maxsize=32)
def _weights_for(interest: Interest, kinds: tuple[str, ...]) -> np.ndarray:
    """The weights, for another list of kinds. One that is new since training gets the median."""
    levels, own = np.split(interest.weights, [len(RATING_LEVELS)])
    known, usual = dict(zip(interest.kinds, own, strict=True)), np.median(own[own > 0] if any(own > 0) else 1)
    others = [REFUSED if kind in NEGATIVE_KINDS else known.get(kind, usual) for kind in kinds]
    return np.array([*levels, *others], np.float32)


def standing(keys: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each distinct key, in order: its last row, and the interest that stands after all its rows.

    That is the greatest interest shown, unless the item has a low rating or its last event refused it.
    """
    if not len(keys):
        return np.empty(0, np.intp), weights
    order = keys.argsort(kind="stable")
    keys, ordered = keys[order], weights[order]
    ends = np.append(np.flatnonzero(keys[1:] != keys[:-1]), len(keys) - 1)
    if len(ends) == len(keys):
        return order, ordered
    starts = np.append(0, ends[:-1] + 1)
    stands = np.maximum.reduceat(ordered, starts)
    stands[np.logical_or.reduceat(ordered == DISLIKED, starts)] = DISLIKED
    stands[ordered[ends] == REFUSED] = REFUSED
    return order[ends], stands
