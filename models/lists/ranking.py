"""One user's whole list, as one order that no rule changes: the ranked candidates, merged with the rest."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from models.lists.history import History

# Any number above zero keeps the order. This is about the base score of the best item that is no candidate.
_PIVOT = 0.05


class Ranked(NamedTuple):
    """The candidates by falling score. Any other item scores `ceiling` × base ÷ (base + a constant)."""

    items: np.ndarray
    scores: np.ndarray
    vector: np.ndarray | None
    ceiling: float
    by_text: np.ndarray = np.empty(0, np.intp)
    """The new items among them whose scores are not the ranker's."""

    def as_base(self, scores: np.ndarray) -> np.ndarray:
        """Base scores that `beyond` turns into about these scores, but keeps under the ceiling."""
        return scores if np.isinf(self.ceiling) else scores * (_PIVOT / self.ceiling)

    def beyond(self, base: np.ndarray) -> np.ndarray:
        """Base scores as scores in this list. With no ranker, they are the same."""
        if np.isinf(self.ceiling):
            return base
        base = base.astype(np.float64)
        return np.asarray(self.ceiling * base / (base + _PIVOT))


@dataclass(frozen=True, eq=False)
class Ranking:
    """It remembers the ranker's work, so keep it while the activity and the pipeline stay the same."""

    history: History
    ranked: dict[bool, Ranked] = field(default_factory=dict)
    """By whether the user's own items are candidates."""

    @property
    def size(self) -> int:
        """About how many bytes it holds, once it has been used."""
        history = self.history
        return 12_000 + 32 * len(history.whole.item) + 8 * len(history.seen) + 40 * len(history.items)
