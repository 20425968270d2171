"""Items with no past, which no source of behaviour can score: each stands in for its neighbours by text.

It borrows their behavioural vectors, and has a link from each of them. A logistic model, learned by hiding the
past of other items, turns the two into the chance that a user takes it.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from models.lists.history import FEW, LONG, History
from models.lists.news import News
from models.lists.ranking import Ranked
from models.lists.rules import Scored, best
from models.lists.sources.text import Posted
from models.text.rows import Rows

DEPTH = 200
"""How many of the history's items are read."""
EXHAUSTIVE = 1024
"""Among more new items than this, only those with a link from the history can reach the head of a list."""
SPACING = 4
"""At most one place in so many goes to a new item, after the first two."""
# An item that is never shown never gets a past, so each is taken for one of the better ones until it has.
_OPTIMISM = 8.0
# That hope is shared out once there are more new items than this, as a share of the old or at least a number.
_HOPE_SHARE, _LEAST_HOPE = 0.01, 10
_MOST_LISTED, _MOST_LINKS = 40, 256
# Keeps the vector short for an item that has only a few faint neighbours.
_FAINT = 0.05
_HALF_BEHAVIOUR_AT, _MOST_COMPANIONS = 5, 50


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
        if not len(self.items):
            return np.empty(0, np.intp), np.empty(0, np.intp)
        places = np.searchsorted(self.items, items)
        found = np.flatnonzero(self.items.take(places, mode="clip") == items)
        return found, places[found]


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
        return max(_HOPE_SHARE * np.count_nonzero(self.vectors.any(axis=1)), _LEAST_HOPE)


class Arrivals:
    """The new items of one pipeline: the model's untouched ones, and those that were posted since."""

    def __init__(self, model: NewItems, posted: Posted | None = None, news: News | None = None) -> None:
        self.model, self.groups = model, [model.untouched] if len(model.untouched.items) else []
        self._first = len(model.vectors) if posted is None else posted.first
        self._strengths = Rows.stacked([])
        self._touched = np.empty(0, np.int64) if news is None else np.unique(news.item)
        if posted is not None and news is not None:
            self._strengths = _with_behaviour(posted, news, len(model.vectors))
            items = np.arange(len(self._strengths)) + posted.first
            self.groups.append(Group.of(items, self._strengths, model.vectors))

    def strengths(self, item: int) -> Scored:
        """What a posted item stands in for."""
        return self._strengths.read(np.array([item - self._first] if item >= self._first else [], np.intp))[:2]

    def without_untouched(self, ranked: Ranked, history: History) -> Ranked:
        """In a small catalog the ranker is shown new items too, though it knows nothing of them."""
        found = np.concatenate([group.places(ranked.items)[0] for group in self.groups])
        if not len(found):
            return ranked
        items = ranked.items[found]
        found = found[~np.isin(items, self._touched) & ~np.isin(items, history.seen)]
        return ranked._replace(items=np.delete(ranked.items, found), scores=np.delete(ranked.scores, found))

    def affinity(self, history: History) -> "Affinity | None":
        return Affinity(self.model, self.groups, history) if self.groups and len(history.items) else None


class Affinity:
    """How one history suits the new items."""

    def __init__(self, model: NewItems, groups: list[Group], history: History) -> None:
        self._model, self._groups, self._history = model, groups, history
        self._items = history.items[:DEPTH]
        weights = history.weightings[FEW, :DEPTH] + history.weightings[LONG, :DEPTH]
        self._weights = weights / weights.sum()
        taste = self._weights @ self._own_vectors()
        self._focus = float(np.sqrt(taste @ taste))
        self._direction = taste / max(self._focus, 1e-9)

    def _own_vectors(self) -> np.ndarray:
        vectors = self._model.vectors.take(self._items, axis=0, mode="clip")
        vectors[self._items >= len(self._model.vectors)] = 0
        for group in self._groups:
            found, places = group.places(self._items)
            vectors[found] = group.vectors[places]
        return vectors

    def _linked(self, group: Group) -> np.ndarray:
        places, weights, lengths = group.links.read(self._items)
        return np.bincount(places, weights * self._weights.repeat(lengths), len(group.items))

    def features(self, group: Group, places: np.ndarray, linked: np.ndarray | None = None) -> np.ndarray:
        """By feature and item: 1, how narrow the taste is, its cosine with the item, and the links' root."""
        features = np.empty((4, len(places)))
        features[0], features[1] = 1, self._focus
        # Each item has its own dot product, so that its company cannot change its score.
        if 2 * len(places) > len(group.items):
            features[2] = np.vecdot(group.vectors, self._direction).take(places)
        else:
            features[2] = np.vecdot(group.vectors.take(places, axis=0), self._direction)
        features[3] = np.sqrt((self._linked(group) if linked is None else linked).take(places))
        return features

    def _chances(self, group: Group, features: np.ndarray) -> np.ndarray:
        logits = (self._model.weights[:, None] * features).sum(axis=0)
        return np.asarray(_OPTIMISM * min(self._model.hope / len(group.items), 1) / (1 + np.exp(-logits)))

    def chances(self, items: np.ndarray) -> Scored:
        """The places of the new ones among some items, and their chances of being taken."""
        found = [(group, *group.places(items)) for group in self._groups]
        chances = [self._chances(group, self.features(group, places)) for group, _, places in found]
        return np.concatenate([own for _, own, _ in found]), np.concatenate(chances)

    def leading(self, least: float) -> Scored:
        """The unseen new items that could lead a list, which need a chance above `least`."""
        found = []
        for group in self._groups:
            linked = self._linked(group)
            wanted = linked > (0 if len(linked) > EXHAUSTIVE else -1)
            wanted[group.places(self._history.seen)[1]] = False
            places = np.flatnonzero(wanted)
            if len(places) > EXHAUSTIVE:
                places = places[linked[places].argpartition(-EXHAUSTIVE)[-EXHAUSTIVE:]]
            chances = self._chances(group, self.features(group, places, linked))
            found.append((group.items[places[chances > least]], chances[chances > least]))
        items, chances = map(np.concatenate, zip(*found, strict=True))
        return items, chances

    def parts(self, items: np.ndarray) -> np.ndarray:
        """What each of the history's items adds to the logit of each of some items. It is 0 for old ones."""
        parts, own = np.zeros((len(self._history.items), len(items))), self._own_vectors()
        for group in self._groups:
            found, places = group.places(items)
            links = np.zeros((len(own), len(places)))
            targets, weights, lengths = group.links.read(self._items)
            entries, columns = np.nonzero(targets[:, None] == places)
            links[np.arange(len(own)).repeat(lengths)[entries], columns] = weights[entries]
            links /= np.sqrt(np.maximum(self._weights @ links, 1e-30))
            cosines = own @ group.vectors[places].T / max(self._focus, 1e-9)
            both = self._model.weights[2] * cosines + self._model.weights[3] * links
            parts[: len(own), found] = self._weights[:, None] * both
        return parts


def merged(ranked: Ranked, items: np.ndarray, scores: np.ndarray) -> Ranked:
    """The ranker's list with the best of some new items in it. They keep their order, and their distance."""
    items, scores = best(items, scores, _MOST_LISTED)
    if len(ranked.items):
        steps = np.arange(len(items))
        limits = ranked.scores.take((SPACING - 1) * steps + 1, mode="clip") * (1 - 1e-6 * (steps + 1))
        scores = np.minimum(scores, limits)
    kept = scores > ranked.ceiling
    if not kept.any():
        return ranked
    items, scores = np.append(ranked.items, items[kept]), np.append(ranked.scores, scores[kept])
    order = np.lexsort((items, -scores))
    # An item that has had its first events may be the ranker's too, and then stays in its better place.
    order = order[np.sort(np.unique(items[order], return_index=True)[1])]
    return ranked._replace(items=items[order], scores=scores[order])


def _with_behaviour(posted: Posted, news: News, trained: int) -> Rows:
    """Each posted item's squared cosines, giving way to what else its takers have taken as they grow."""
    text = replace(posted.neighbours, weights=posted.neighbours.weights**2)
    own = news.item >= posted.first
    if not own.any():
        return text
    from scipy.sparse import csr_array

    users, takers = np.unique(news.user[own], return_inverse=True)
    old = np.flatnonzero((news.item < trained) & np.isin(news.user, users))
    old = old[np.lexsort((-np.nan_to_num(news.time[old]), news.user[old]))]
    old = old[np.arange(len(old)) - np.searchsorted(news.user[old], news.user[old]) < _MOST_COMPANIONS]
    cells = np.searchsorted(users, news.user[old]), news.item[old]
    companions = csr_array((np.ones(len(old)), cells), (len(users), trained)).sign()
    took = csr_array((np.ones(len(takers)), (news.item[own] - posted.first, takers)), (len(text), len(users)))
    sizes, took, by_text = companions.sum(axis=1), took.sign(), text.matrix(trained)
    each = 1 / (took @ (sizes > 0) + _HALF_BEHAVIOUR_AT)
    behaviour = took @ (companions * (1 / np.maximum(sizes, 1))[:, None])
    behaviour = behaviour * (each * np.maximum(by_text.sum(axis=1), 1))[:, None]
    both = csr_array(by_text * (_HALF_BEHAVIOUR_AT * each)[:, None] + behaviour)
    return Rows.of(np.diff(both.indptr), both.indices, np.minimum(both.data, 1))
