"""How good the top-10 lists are: NDCG, recall and catalogue coverage, one list for each user and domain."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from models.data.interactions import Activity, Interactions
from models.data.ratings import Ratings
from models.data.vocabulary import UNKNOWN
from models.evaluation import metrics
from models.evaluation.outcomes import translate
from models.model import Model

LENGTH = 10
DISCOUNT = 1 / np.log2(np.arange(LENGTH) + 2)
BLOCK_CELLS = 2_000_000

Scorer = Callable[[Sequence[str], Sequence[Activity]], np.ndarray]
"""From user ids to a score for each of them and each item of the model."""


@dataclass(frozen=True)
class ListOutcomes:
    """One entry for each list. `shown` and `items` count, for each test domain, listed and all items."""

    user: np.ndarray
    domain: np.ndarray
    ndcg: np.ndarray
    recall: np.ndarray
    shown: np.ndarray
    items: np.ndarray


class ListTest:
    """The users with a liked test rating, at most `most` of them, and what each of them liked."""

    def __init__(self, model: Model, test: Ratings, most: int) -> None:
        self.model = model
        self.catalog = test.catalog
        known_users, known_items, self._domains = translate(test.catalog, model.catalog)
        thresholds = [
            (own if known == UNKNOWN else model.catalog.domains[known]).liked
            for own, known in zip(test.catalog.domains, self._domains, strict=True)
        ]
        liked = test.take(test.value >= np.array(thresholds)[test.domain] - 1e-9)
        users = np.unique(liked.user)
        if len(users) > most:
            users = np.sort(users[np.argsort(test.catalog.hashes[0][users])[:most]])
        self.users = users
        self._known_users = known_users[users]
        pairs = _marks(liked.user, liked.item, test.catalog.shape)[users].tocoo()
        # Liked items that the model has never seen cannot be listed, and still count against it.
        self._wanted = np.zeros((len(users), len(thresholds)), np.int64)
        np.add.at(self._wanted, (pairs.row, test.catalog.item_domain[pairs.col]), 1)
        item = known_items[pairs.col]
        shape = len(users), model.catalog.shape[1]
        self._liked = _marks(pairs.row[item != UNKNOWN], item[item != UNKNOWN], shape)

    @property
    def trained_users(self) -> np.ndarray:
        """The model's positions of the users whose training ratings `run` needs."""
        return self._known_users[self._known_users != UNKNOWN]

    def personal(self, users: Sequence[str], activities: Sequence[Activity]) -> np.ndarray:
        pipeline, items = self.model.pipeline, np.arange(self.model.catalog.shape[1])
        rankings = (pipeline.ranking(own, user) for user, own in zip(users, activities, strict=True))
        return np.array([pipeline.scores(ranking, items) for ranking in rankings])

    def popular(self, users: Sequence[str], activities: Sequence[Activity]) -> np.ndarray:
        return np.tile(self.model.item_counts.astype(np.float32), (len(users), 1))

    def run(self, scorer: Scorer, train: Ratings) -> ListOutcomes:
        """Rank, for each user, all the items that they have not rated in `train`."""
        catalog = self.model.catalog
        height, width = catalog.shape
        # The extra row is empty, and is the one that UNKNOWN picks.
        rated = _marks(train.user, train.item, (height + 1, width))[self._known_users]
        log = Interactions.of(train)
        hits = np.zeros((*self._wanted.shape, LENGTH), bool)
        shown = np.zeros(width, bool)
        step = max(1, BLOCK_CELLS // max(width, 1))
        for start in range(0, len(self.users), step):
            block = slice(start, start + step)
            score = np.array(
                scorer(
                    [self.catalog.users[user] for user in self.users[block]],
                    [log.activity(user) for user in self._known_users[block]],
                )
            )
            score[rated[block].nonzero()] = -np.inf
            liked = self._liked[block].toarray()
            for domain in np.flatnonzero(self._domains != UNKNOWN):
                columns = catalog.columns(self._domains[domain])
                for row in np.flatnonzero(self._wanted[block, domain]):
                    top = best(score[row, columns]) + columns.start
                    hits[start + row, domain, : len(top)] = liked[row, top]
                    shown[top] = True
        rows, domains = np.nonzero(self._wanted)
        wanted, found = self._wanted[rows, domains], hits[rows, domains]
        ideal = np.cumsum(DISCOUNT)[np.minimum(wanted, LENGTH) - 1]
        listed = np.bincount(catalog.item_domain[shown], minlength=len(catalog.domains))
        return ListOutcomes(
            user=self.users[rows],
            domain=domains,
            ndcg=(found * DISCOUNT).sum(axis=1) / ideal,
            recall=found.sum(axis=1) / wanted,
            shown=np.append(listed, 0)[self._domains],
            items=np.append(np.diff(catalog.bounds), 0)[self._domains],
        )


def best(score: np.ndarray) -> np.ndarray:
    """The positions of the highest scores, best first. A tie goes to the earlier item; -inf is left out."""
    cut = np.partition(score, -LENGTH)[-LENGTH] if len(score) > LENGTH else -np.inf
    candidates = np.flatnonzero(score >= cut if cut > -np.inf else score > cut)
    return candidates[np.argsort(-score[candidates], kind="stable")[:LENGTH]]


def describe(folds: Sequence[ListOutcomes], domain: int | None = None) -> dict[str, Any]:
    """The means over all the lists, or over one domain's. Coverage is that of one fold, on average."""
    user, of, ndcg, recall = (
        np.concatenate([getattr(fold, name) for fold in folds])
        for name in ("user", "domain", "ndcg", "recall")
    )
    if domain is not None:
        user, ndcg, recall = user[of == domain], ndcg[of == domain], recall[of == domain]
    domains = slice(None) if domain is None else slice(domain, domain + 1)
    shown = sum(int(fold.shown[domains].sum()) for fold in folds)
    items = sum(int(fold.items[domains].sum()) for fold in folds)
    return {
        "ndcg": metrics.mean(ndcg),
        "recall": metrics.mean(recall),
        "coverage": shown / items if items and len(user) else None,
        "users": len(np.unique(user)),
        "confidence": {
            "ndcg": metrics.mean_interval(ndcg, user, floor=0.0),
            "recall": metrics.mean_interval(recall, user, floor=0.0),
        },
    }


def _marks(rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int]) -> csr_array:
    return csr_array((np.ones(len(rows), bool), (rows, columns)), shape=shape)
