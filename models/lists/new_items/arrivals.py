"""The new items of one pipeline: untouched ones, posted ones, and those that have had their first events."""

from weakref import WeakKeyDictionary

import numpy as np

from models.lists.history import History
from models.lists.new_items.affinity import Affinity
from models.lists.new_items.model import Group, NewItems
from models.lists.news import News
from models.lists.ranking import Ranked
from models.lists.rules import Scored, best
from models.lists.sources.text import Posted, TextNeighbours
from models.text.rows import Rows

SPACING = 4
"""After the first two places of a list, at most one in so many goes to a new item."""
HALF_BEHAVIOUR_AT = 5
"""With so many takers, what else they took counts as much as an item's text."""
_MOST_LISTED, _MOST_FOLLOWED, _MOST_COMPANIONS = 40, 2000, 50
# A worker makes a pipeline every few seconds, and mostly no item has been posted in between.
_GROUPS: WeakKeyDictionary[Posted, Group] = WeakKeyDictionary()


class Arrivals:
    def __init__(self, model: NewItems, text: TextNeighbours, news: News | None) -> None:
        """`text` has seen the news."""
        self.model, groups = model, [model.untouched]
        if text.posted is not None:
            groups.append(_group(text.posted, model))
        self._touched = self._followed = np.empty(0, np.intp)
        self._strengths = Rows.stacked([])
        if news is not None:
            self._touched, events = np.unique(news.item, return_counts=True)
            new = self._touched >= len(model.vectors)
            new[model.untouched.places(self._touched)[0]] = True
            busiest = np.argsort(-events[new], kind="stable")[:_MOST_FOLLOWED]
            self._followed = np.sort(self._touched[new][busiest])
        if news is not None and len(self._followed):
            self._strengths = _with_behaviour(self._followed, text, news)
            groups.append(Group.of(self._followed, self._strengths, model.vectors))
        self.groups = [group for group in groups if len(group.items)]

    def affinity(self, history: History) -> Affinity | None:
        """None if there is no new item to score, or no history to compare one with."""
        return Affinity(self.model, self.groups, history) if self.groups and len(history.items) else None

    def holds(self, items: np.ndarray) -> np.ndarray:
        """Which of some items are new."""
        held = np.zeros(len(items), bool)
        for group in self.groups:
            held[group.places(items)[0]] = True
        return held

    def strengths(self, item: int) -> Scored:
        """What a new item stands in for since its first events. Nothing, for any other item."""
        return self._strengths.read(np.flatnonzero(self._followed == item))[:2]

    def merged(self, ranked: Ranked, history: History, items: np.ndarray, scores: np.ndarray) -> Ranked:
        """The ranker's list with the best of these new items in it. They keep their order, spaced out."""
        ranked = self._without_untouched(ranked, history)
        if not len(items):
            return ranked
        items, scores = best(items, scores, _MOST_LISTED)
        if len(ranked.items):
            steps = np.arange(len(items))
            limits = ranked.scores.take((SPACING - 1) * steps + 1, mode="clip") * (1 - 1e-6 * (steps + 1))
            scores = np.minimum(scores, limits)
        kept = scores > ranked.ceiling
        items = np.concatenate([ranked.items, items[kept]])
        scores = np.concatenate([ranked.scores, scores[kept]])
        order = np.lexsort((items, -scores))
        if len(self._touched):
            # An item that has had its first events may be the ranker's too, and stays in its better place.
            order = order[np.sort(np.unique(items[order], return_index=True)[1])]
        by_text = items[order[order >= len(ranked.items)]]
        return ranked._replace(items=items[order], scores=scores[order], by_text=by_text)

    def _without_untouched(self, ranked: Ranked, history: History) -> Ranked:
        """In a small catalog the ranker is shown new items too, though it knows nothing of them."""
        found = self.holds(ranked.items).nonzero()[0]
        if not len(found):
            return ranked
        items = ranked.items[found]
        found = found[~np.isin(items, self._touched) & ~history.has_seen(items)]
        return ranked._replace(items=np.delete(ranked.items, found), scores=np.delete(ranked.scores, found))


def _group(posted: Posted, model: NewItems) -> Group:
    if posted not in _GROUPS:
        items = np.arange(len(posted.neighbours)) + posted.first
        _GROUPS[posted] = Group.of(items, posted.neighbours.squared(), model.vectors)
    return _GROUPS[posted]


def _with_behaviour(items: np.ndarray, text: TextNeighbours, news: News) -> Rows:
    """These items' squared cosines, giving way to what else their takers have taken, as takers come."""
    from scipy.sparse import csr_array

    trained, own = len(text.taken), np.isin(news.item, items)
    users, takers = np.unique(news.user[own], return_inverse=True)
    old = np.flatnonzero((news.item < trained) & np.isin(news.user, users))
    old = old[text.taken[news.item[old]] > 0]
    old = old[np.lexsort((-np.nan_to_num(news.time[old]), news.user[old]))]
    old = old[np.arange(len(old)) - np.searchsorted(news.user[old], news.user[old]) < _MOST_COMPANIONS]
    cells = np.searchsorted(users, news.user[old]), news.item[old]
    companions = csr_array((np.ones(len(old)), cells), (len(users), trained)).sign()
    cells = np.searchsorted(items, news.item[own]), takers
    took = csr_array((np.ones(len(takers)), cells), (len(items), len(users))).sign()

    neighbours, cosines, lengths = text.neighbours(items)
    by_text, sizes = Rows.of(lengths, neighbours, cosines**2).matrix(trained), companions.sum(axis=1)
    each = 1 / (took @ (sizes > 0) + HALF_BEHAVIOUR_AT)
    behaviour = took @ (companions * (1 / np.maximum(sizes, 1))[:, None])
    behaviour = behaviour * (each * np.maximum(by_text.sum(axis=1), 1))[:, None]
    both = csr_array(by_text * (HALF_BEHAVIOUR_AT * each)[:, None] + behaviour)
    return Rows.of(np.diff(both.indptr), both.indices, np.minimum(both.data, 1))
