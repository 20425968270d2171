"""All the sources, read for one history: the candidates that they propose, and the ranker's input."""

import numpy as np

from models.lists import ranker
from models.lists.candidates import Candidates, Pool
from models.lists.history import History
from models.lists.model import ListModel
from models.lists.sources.als import AlsSignal

_OWN_ITEMS = 300


class Signals:
    def __init__(self, lists: ListModel, history: History, item_domain: np.ndarray) -> None:
        self.history, self._item_domain = history, item_domain
        self._domains, self._trained = len(lists.interest.edges) - 1, len(lists.als.items)
        self._lists = lists
        self.by_name = {name: source.signal(history) for name, source in lists.ranked.items()}
        als = self.by_name["als"]
        #: The user's implicit ALS factors, or None for a cold user.
        self.vector = als.vector if isinstance(als, AlsSignal) else None

    def among(self, items: np.ndarray) -> Candidates:
        return Candidates(items, self._trained, len(self._item_domain))

    def proposed(self) -> Candidates:
        """Items that the user has not seen."""
        pool = Pool(self._item_domain, self._domains, self.history.seen)
        for signal in self.by_name.values():
            if signal is not None:
                signal.propose(pool)
        return self.among(np.concatenate([np.empty(0, np.intp), *pool.proposed]))

    def own(self) -> Candidates:
        """The items that the user might take again."""
        return self.among(self.history.items[:_OWN_ITEMS])

    def scores(self, candidates: Candidates, again: bool = False) -> np.ndarray:
        """By column and candidate. `again` adds the columns that only the user's own items have."""
        columns = self._lists.own_columns if again else self._lists.columns
        scores = np.zeros((max(rows.stop for rows in columns.values()), len(candidates)), np.float32)
        for name, rows in columns.items():
            if (signal := self.by_name[name]) is not None:
                scores[rows] = signal.score(candidates)
        return scores

    def features(self, candidates: Candidates) -> tuple[np.ndarray, np.ndarray]:
        """The ranker's input for the proposed candidates, and each column's best score among them."""
        scores = self.scores(candidates)
        best = ranker.best_of(scores)
        return ranker.features(scores, best, self.history), best

    def own_features(self, own: Candidates) -> np.ndarray:
        scores = self.scores(own, again=True)
        return ranker.features(scores, ranker.best_of(scores), self.history)

    def repeat_head(
        self, heads: dict[str, ranker.Head], name: str, own: Candidates, best: np.ndarray
    ) -> tuple[ranker.Head, np.ndarray]:
        """The head for the user's own items, and its input. Where nobody repeats, they rank as others do."""
        if (again := heads.get(ranker.again(name))) is not None:
            return again, self.own_features(own)
        scores = np.clip(self.scores(own), -best[:, None], best[:, None])
        return heads[name], ranker.features(scores, best, self.history)
