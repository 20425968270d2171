"""Lists against what their users went on to take. There is one list for each user and domain."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from models.data.interactions import RATING, Activity, Interactions
from models.data.vocabulary import UNKNOWN
from models.errors import UsageError
from models.evaluation.list_baselines import baseline_scores, not_negative
from models.evaluation.list_metrics import MODEL, Compared, ListOutcomes, ListTrial, scores
from models.evaluation.outcomes import translate
from models.linalg.threads import single_threaded_blas
from models.lists.pipeline import Pipeline
from models.lists.ranking import Ranking
from models.lists.rules import Rules, Seen

LONGEST = 1000

Lister = Callable[[int, int], np.ndarray]
"""From a user's position in the training catalog, or `UNKNOWN`, and a domain's, to the items of a list."""


@dataclass(frozen=True)
class ListScope:
    """`users` caps the users whose lists are scored: those with a history, and the new ones again."""

    users: int
    top: int = 10
    seen: Seen = "exclude"

    def __post_init__(self) -> None:
        if not 1 <= self.top <= LONGEST:
            raise UsageError(f"--top must be from 1 to {LONGEST:,}, not {self.top}.")


class Asked(NamedTuple):
    """A list to make, and the items that would be hits, in positions of the test catalog."""

    user: int
    domain: int
    wanted: np.ndarray


class ListTest:
    """A hit is a test item that `seen` lets the list show, and that the user liked or took.

    A test rating decides, if the pair has one: it must be in the top quarter of the scale. Otherwise any
    event of a kind that is not negative will do. Items that are not in the training catalog count as missed.
    """

    def __init__(self, train: Interactions, test: Interactions, scope: ListScope) -> None:
        self._train, self._catalog, self._scope = train, test.catalog, scope
        self._users, self._items, self._domains = translate(test.catalog, train.catalog)
        self._closed = lru_cache(maxsize=None)(self._closed_to)
        user, item = self._liked(test)
        users = np.unique(user)
        users = users[test.catalog.hashes[0][users].argsort()]
        known = np.append(np.diff(train.starts), 0)[self._users[users]] > 0
        self._users[users[~known]] = UNKNOWN
        self.known_users, self.new_users = (
            list(self._asked(users[own], user, item)) for own in (known, ~known)
        )
        untrained = np.append(np.bincount(train.item, minlength=train.catalog.shape[1]) == 0, False)
        self._is_new = untrained[self._items] & (np.bincount(test.item, minlength=len(self._items)) > 0)

    @single_threaded_blas()
    def run(self, pipeline: Pipeline) -> ListTrial:
        """The lists that the service would give, beside the baselines'."""
        catalog, scope = self._train.catalog, self._scope
        everything, new = np.ones(catalog.shape[1], bool), np.zeros(catalog.shape[1], bool)
        new[self._items[self._is_new]] = True

        @lru_cache(maxsize=1)
        def ranking(user: int) -> Ranking:
            return pipeline.ranking(
                self._train.activity(user), None if user == UNKNOWN else catalog.users[user]
            )

        def among(eligible: np.ndarray) -> Lister:
            masks = [eligible & (catalog.item_domain == index) for index in range(len(catalog.domains))]
            rules = [Rules(None if mask.all() else mask, seen=scope.seen) for mask in masks]
            return lambda user, domain: pipeline.top(ranking(user), scope.top, rules[domain])[0]

        listers = {MODEL: among(everything), **self.baselines()}
        narrowed = (own._replace(wanted=own.wanted[self._is_new[own.wanted]]) for own in self.known_users)
        seen = scope.seen if isinstance(scope.seen, str) else f"exclude:{','.join(sorted(scope.seen))}"
        return ListTrial(
            {"order": pipeline.lists.order, "top": scope.top, "seen": seen},
            self._compared(self.known_users, listers),
            self._compared(self.new_users, listers),
            self.score([own for own in narrowed if len(own.wanted)], among(new), new),
        )

    def baselines(self) -> dict[str, Lister]:
        catalog, found = self._train.catalog, {}
        runs = [catalog.columns(index) for index in range(len(catalog.domains))]
        for name, score in baseline_scores(self._train).items():
            orders = [np.argsort(-score[run], kind="stable") + run.start for run in runs]
            found[name] = partial(self._first_open, orders)
        return dict(found)

    def score(self, asked: list[Asked], lister: Lister, eligible: np.ndarray | None = None) -> ListOutcomes:
        """`eligible` marks the items that the lists are drawn from, if those are not all."""
        catalog = self._train.catalog
        # All the new users get the same list.
        lister = lru_cache(maxsize=len(catalog.domains))(lister)
        listed = np.full((len(asked), self._scope.top), UNKNOWN, np.int32)
        hits, marks = np.zeros(listed.shape, bool), np.zeros(catalog.shape[1] + 1, bool)
        for row, (user, domain, wanted) in enumerate(asked):
            if self._domains[domain] != UNKNOWN:
                items = lister(int(self._users[user]), int(self._domains[domain]))
                marks[self._items[wanted]] = True
                listed[row, : len(items)], hits[row, : len(items)] = items, marks[items]
                marks[self._items[wanted]] = False
        uses = np.bincount(listed[listed != UNKNOWN], minlength=catalog.shape[1] + 1)

        def by_domain(mask: np.ndarray | slice) -> np.ndarray:
            return np.bincount(catalog.item_domain[mask], minlength=len(catalog.domains) + 1)[self._domains]

        return ListOutcomes(
            np.array([own.user for own in asked], np.intp),
            np.array([own.domain for own in asked], np.intp),
            *scores(hits, np.array([len(own.wanted) for own in asked], np.intp)),
            sole=(uses[listed] == 1).sum(axis=1),
            shown=by_domain(uses[:-1] > 0),
            items=by_domain(slice(None) if eligible is None else eligible),
        )

    def _compared(self, asked: list[Asked], listers: dict[str, Lister]) -> Compared:
        return {name: self.score(asked, lister) for name, lister in listers.items()}

    def _liked(self, test: Interactions) -> tuple[np.ndarray, np.ndarray]:
        """The distinct pairs that were liked or taken, by user and item."""
        trained = self._train.catalog.domains
        thresholds = [
            (trained[known] if known != UNKNOWN and trained[known].rated else own).liked
            for own, known in zip(test.catalog.domains, self._domains, strict=True)
        ]
        # The ratings are float32 here, so the slack is that type's.
        least = np.array([liked - 1e-6 * abs(liked) for liked in thresholds])
        width, rated = test.catalog.shape[1], test.kind == RATING
        pairs = test.pairs()
        liked = pairs[test.rating >= least[test.catalog.item_domain[test.item]]]
        taken = np.setdiff1d(pairs[not_negative(test) & ~rated], pairs[rated])
        return np.divmod(np.union1d(liked, taken), width)

    def _asked(self, users: np.ndarray, user: np.ndarray, item: np.ndarray) -> Iterator[Asked]:
        """The lists of the first of `users` who have a hit to make."""
        left, marks = self._scope.users, np.zeros(self._train.catalog.shape[1] + 1, bool)
        for own, start, stop in zip(users.tolist(), *np.searchsorted(user, [users, users + 1]), strict=True):
            if not left:
                return
            closed, wanted = self._closed(int(self._users[own])), item[start:stop]
            marks[closed] = True
            wanted = wanted[~marks[self._items[wanted]]]
            marks[closed] = False
            domains = self._catalog.item_domain[wanted]
            yield from (
                Asked(own, domain, wanted[domains == domain]) for domain in sorted(set(domains.tolist()))
            )
            left -= len(wanted) > 0

    def _closed_to(self, user: int) -> np.ndarray:
        return _left_out(self._train.activity(user), self._scope.seen)

    def _first_open(self, orders: list[np.ndarray], user: int, domain: int) -> np.ndarray:
        closed, top = self._closed(user), self._scope.top
        leading = orders[domain][: top + len(closed)]
        return np.asarray(leading[np.isin(leading, closed, invert=True, kind="table")][:top])


def _left_out(activity: Activity, seen: Seen) -> np.ndarray:
    if isinstance(seen, str):
        return activity.item if seen == "exclude" else activity.item[:0]
    return np.asarray(
        activity.item[np.array([*(kind in seen for kind in activity.kinds), True])[activity.kind]]
    )
