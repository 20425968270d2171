"""Buying again: on how many days the user took an item, how lately, and how often anyone comes back to it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

from models.data.clock import DAY
from models.lists.candidates import Candidates
from models.lists.history import History
from models.lists.sources.base import Signal, Source

if TYPE_CHECKING:
    from models.lists.log.log import Log

_HALF_LIVES = np.array([[1], [14], [60], [365]])
_RATE_PRIOR = 10


@dataclass(frozen=True, eq=False)
class Repeats(Source):
    rates: np.ndarray
    """The share of each item's takers who took it again on another day."""

    repeats = True
    priors = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)

    @classmethod
    def fit(cls, log: "Log", earlier: Self | None) -> Self:
        counts = log.matrix.T.counts
        usual = log.repeated.sum() / max(counts.sum(), 1)
        return cls(((log.repeated + _RATE_PRIOR * usual) / (counts + _RATE_PRIOR)).astype(np.float32))

    def signal(self, history: History) -> Signal | None:
        return _Own(self.rates, history) if len(history.items) else None


class _Own(Signal):
    def __init__(self, rates: np.ndarray, history: History) -> None:
        self._rates, self._history = rates, history

    def score(self, candidates: Candidates) -> np.ndarray:
        history, width = self._history, len(candidates) + 1
        activity = history.activity
        now = history.now if np.isfinite(history.now) else activity.time[-1]
        ago = np.nan_to_num((now - activity.time) // DAY, nan=365).clip(0, 2**20).astype(np.int64)
        # An item counts once a day.
        days, slots = np.divmod(np.unique(ago * width + candidates.slots.take(activity.item)), width)
        scores = np.zeros((len(Repeats.priors), width), np.float32)
        for row, decayed in enumerate(np.exp2(-np.minimum(days / _HALF_LIVES, 30))):
            scores[row] = np.bincount(slots, decayed, width)
        scores[4] = np.bincount(slots, minlength=width) / len(np.unique(days))
        own = candidates.slots.take(history.items)
        scores[5, own] = history.weights
        scores[6, own] = history.weightings[1]
        scores[7, 1:] = candidates.rows_of(self._rates)
        return scores[:, 1:]

    def parts(self, candidates: Candidates) -> np.ndarray:
        return np.asarray(
            self.score(candidates)[:, None] * (self._history.items[:, None] == candidates.items)
        )
