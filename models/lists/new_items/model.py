"""What a model keeps for new items. Each borrows its neighbours' vectors, and has a link from each."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.text.rows import Rows

_MOST_LINKS = 256
# Keeps the vector short for an item that has only a few faint neighbours.
_FAINT = 0.05
_HOPE_SHARE, _LEAST_HOPE = 0.01, 10


@dataclass(frozen=True, eq=False)
class Group:
    """New items, in ascending positions."""

    items: np.ndarray
    vectors: np.ndarray
    links: Rows
    """From any item to the places of those that have it as a neighbour."""

    @classmethod
    def of(cls, items: np.ndarray, strengths: Rows, vectors: np.ndarray) -> "Group":
        """`strengths` has a row for each of `items`. Items with an empty one are left out."""
        kept = np.flatnonzero(np.diff(strengths.indptr))
        strengths = strengths.take(kept)
        borrowed = strengths.matrix(len(vectors)) @ vectors
        borrowed /= np.linalg.norm(borrowed, axis=1, keepdims=True) + _FAINT
        return cls(items[kept], borrowed, strengths.transposed(len(vectors), _MOST_LINKS))

    def places(self, items: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which of some items are of this group, and their places in it."""
        places = self._places.take(items, mode="clip")
        found = (places >= 0).nonzero()[0]
        return found, places.take(found)

    @cached_property
    def _places(self) -> np.ndarray:
        """By item, its place or -1. The last entry is for all later items."""
        places = np.full(self.items.max(initial=-1) + 2, -1, np.int32)
        places[self.items] = np.arange(len(self.items))
        return places


@dataclass(frozen=True, eq=False)
class NewItems:
    vectors: np.ndarray
    """By item: the direction of its low-pass vector, or zeros if nobody took it."""
    untouched: Group
    """The model's items that have text, and no rating or event."""
    weights: np.ndarray
    """For the rows of `Affinity.features`."""
    agreement: np.ndarray
    """From 0 to 1, how far items with like text have like takers on this site, as a scalar."""

    @cached_property
    def hope(self) -> float:
        """A group of more new items than this shares among them the benefit of the doubt that these get."""
        return max(_HOPE_SHARE * np.count_nonzero(self.vectors.any(axis=1)), _LEAST_HOPE)
