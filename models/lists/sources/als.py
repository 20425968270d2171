"""Implicit ALS as a source. Its score also orders all the items that the ranker does not look at."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from models.data.vocabulary import UNKNOWN
from models.lists.candidates import Candidates, Pool
from models.lists.history import History
from models.lists.pruning import Tiers
from models.lists.sources.base import Signal, Source

if TYPE_CHECKING:
    from models.lists.log.log import Log

_QUOTA = 90
_DEPTH = 1000
_FLOOR = 0.1
# Keeps the score of an item that the user is unlikely to take above zero, so that liking still orders them.
_LEAST_FLOOR = 1e-4


@dataclass(frozen=True, eq=False)
class ImplicitAls(Source):
    """The chance that a user takes an item grows with user · items[item]. It may have no columns."""

    items: np.ndarray
    gram: np.ndarray
    """itemsᵀ × items plus the ridge."""
    confidence: np.ndarray
    """The extra weight of a taken item, as a scalar."""
    popularity: np.ndarray
    """The share of users who took each item, kept above zero."""
    floor: np.ndarray
    """The multiple of popularity that is added to a personal chance, as a scalar."""
    users: np.ndarray
    """Only model format 1 has the users' factors. Otherwise every user is folded in."""

    priors = (3.0,)

    @classmethod
    def fit(cls, log: "Log", earlier: Self | None) -> Self:
        items, gram, confidence = log.als
        return cls.of(items, gram, confidence, log.matrix.T.counts, log.matrix.filled_rows)

    @classmethod
    def of(
        cls, items: np.ndarray, gram: np.ndarray, confidence: float, counts: np.ndarray, users: int
    ) -> Self:
        popularity = ((counts + 0.5) / (users + 1)).astype(np.float32)
        floor = _FLOOR if items.shape[1] else 1.0
        return cls(items, gram, np.array(confidence), popularity, np.array(floor), items[:0])

    @cached_property
    def tiers(self) -> Tiers:
        floor = self.popularity * np.float32(max(float(self.floor), _LEAST_FLOOR))
        return Tiers(self.items, floor, self.popularity)

    @cached_property
    def _inverse(self) -> np.ndarray:
        return np.linalg.inv(self.gram).astype(np.float32)

    def fold_in(self, items: np.ndarray) -> np.ndarray:
        """The factors of a user who took these items."""
        if not len(self.users):
            return self._approximate(items, np.ones(len(items), np.float32))
        return np.asarray(self.parts(items, np.ones(len(items))).sum(axis=0), np.float32)

    def parts(self, items: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Each item's part of the user's factors."""
        factors = self.items[items].astype(np.float64)
        precision = self.gram + self.confidence * (factors.T * weights @ factors)
        return np.linalg.solve(precision, (1 + self.confidence) * weights * factors.T).T

    def _approximate(self, items: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The fold-in by three preconditioned conjugate gradient steps, which is several times quicker.

        The user's items are among those of `gram`, so the condition number is at most 1 + confidence.
        """
        factors, extra = self.items.take(items, axis=0), weights * float(self.confidence)
        residual = (weights + extra) @ factors
        vector, progress = np.zeros_like(residual), 0.0
        direction = pulled = vector
        for step in range(3):
            scaled = self._inverse @ residual
            previous, progress = progress, float(residual @ scaled)
            if progress < 1e-12:
                break
            kept = progress / previous if step else 0
            # `pulled` is gram × direction, which the preconditioner gives for nothing.
            direction, pulled = scaled + kept * direction, residual + kept * pulled
            product = pulled + (extra * (factors @ direction)) @ factors
            length = progress / (direction @ product)
            vector, residual = vector + length * direction, residual - length * product
        return vector

    def signal(self, history: History) -> "AlsSignal | None":
        known = np.flatnonzero(history.items < len(self.items))
        if not len(self.users):
            known = known[:_DEPTH]
        if not len(known):
            return None
        items, weights = history.items[known], history.weights[known]
        if not len(self.users):
            vector = self._approximate(items, weights)
        elif (
            history.profile and history.profile.row != UNKNOWN and len(items) == history.profile.counts.sum()
        ):
            vector = self.users[history.profile.row]
        else:
            vector = self.fold_in(items)
        return AlsSignal(self, history, known, vector)


class AlsSignal(Signal):
    def __init__(self, als: ImplicitAls, history: History, known: np.ndarray, vector: np.ndarray) -> None:
        self._als, self._history, self._known, self.vector = als, history, known, vector

    def propose(self, pool: Pool) -> None:
        pool.take_best(*self._als.tiers.first(self.vector), _QUOTA)

    def score(self, candidates: Candidates) -> np.ndarray:
        return np.asarray(candidates.rows_of(self._als.items) @ self.vector)[None]

    def parts(self, candidates: Candidates) -> np.ndarray:
        history, known = self._history, self._known
        parts = np.zeros((1, len(history.items), len(candidates)))
        own = self._als.parts(history.items[known], history.weights[known])
        parts[0, known] = own @ candidates.rows_of(self._als.items).T
        return parts
