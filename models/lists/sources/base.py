"""What the pipeline asks of a source."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from models.lists.candidates import Candidates, Pool
from models.lists.history import History

if TYPE_CHECKING:
    from models.lists.log.log import Log
    from models.lists.news import News


class Signal(ABC):
    """What one source makes of one history."""

    def propose(self, pool: Pool) -> None:  # noqa: B027  (a source may leave that to the others)
        """Put this source's best items forward."""

    @abstractmethod
    def score(self, candidates: Candidates) -> np.ndarray:
        """Scores by column and candidate."""

    def parts(self, candidates: Candidates) -> np.ndarray | None:
        """Those scores split among the first of the history's items, by column, item and candidate.

        None if the scores do not come from the history.
        """
        return None


@dataclass(frozen=True, eq=False)
class Source(ABC):
    """Scores items for a history. Its fields are arrays, and a model stores them under their names."""

    priors: ClassVar[tuple[float, ...]]
    """One for each column of scores: the ranker's weight for it until the site's own data says otherwise."""
    ordered: ClassVar[bool] = False
    """Whether it needs to know what came after what."""
    repeats: ClassVar[bool] = False
    """Whether it scores only the items that the user has had. Such sources come last in the table."""

    @classmethod
    @abstractmethod
    def fit(cls, log: "Log", earlier: Self | None) -> Self | None:
        """None if the log has nothing for this source. `earlier` saw a part of the log, and may save work."""

    @abstractmethod
    def signal(self, history: History) -> Signal | None:
        """None if it has nothing to say of this history."""

    def updated(self, news: "News") -> Self:
        """This source with what has happened since it was fitted. Most wait for the next training."""
        return self
