"""The ranker: from the sources' scores to the chance that the user takes each candidate."""

from dataclasses import dataclass

import numpy as np

from models.data.clock import DAY, SITTING
from models.lists.history import History

NEXT, LATER, COLD = "next", "later", "cold"
"""The heads: for someone in a sitting, for someone who comes back, and for a cold user."""
CONTEXT = 3
_LONG_IDLE = 365 * DAY


def features(scores: np.ndarray, best: np.ndarray, history: History) -> np.ndarray:
    """By feature and candidate: each score's signed root, its share of the `best` one, and the context."""
    columns = len(scores)
    table = np.empty((2 * columns + CONTEXT, scores.shape[1]), np.float32)
    np.copysign(np.sqrt(np.abs(scores)), scores, out=table[:columns])
    np.divide(scores, best[:, None], out=table[columns:-CONTEXT])
    table[-3], table[-2] = 1, np.log1p(len(history.items))
    table[-1] = np.log1p(min(history.idle, _LONG_IDLE) / DAY)
    return table


def best_of(scores: np.ndarray) -> np.ndarray:
    """The largest size of each column of scores, kept above zero."""
    return np.asarray(np.abs(scores).max(axis=1, initial=1e-12))


def chances(logits: np.ndarray) -> np.ndarray:
    """The softmax, kept above zero."""
    odds = np.exp(np.maximum(logits - logits.max(initial=-np.inf), -30), dtype=np.float64)
    return np.asarray(odds / odds.sum())


def again(head: str) -> str:
    """The name of the head that scores the user's own items beside this one's candidates."""
    return f"{head}_again"


def head_for(history: History) -> str:
    return COLD if not len(history.items) else NEXT if history.idle <= SITTING else LATER


@dataclass(frozen=True, eq=False)
class Head:
    """logit = linear · x + output · max(hidden × x, 0). It may have no hidden units."""

    linear: np.ndarray
    hidden: np.ndarray
    output: np.ndarray

    def logits(self, table: np.ndarray) -> np.ndarray:
        logits = self.linear @ table
        if len(self.output):
            logits += self.output @ np.maximum(self.hidden @ table, 0)
        return np.asarray(logits)

    def gains(self, table: np.ndarray) -> np.ndarray:
        """By column of scores and candidate: how much lower the logit would be with that score at zero."""
        columns = (len(table) - CONTEXT) // 2
        gains, whole = np.empty((columns, table.shape[1])), self.logits(table)
        for column in range(columns):
            without = table.copy()
            without[[column, columns + column]] = 0
            gains[column] = whole - self.logits(without)
        return gains
