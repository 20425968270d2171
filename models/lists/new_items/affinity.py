"""The chance that a user takes a new item: a logistic model, learned by hiding the past of other items."""

import numpy as np

from models.lists.accumulator import Accumulator
from models.lists.history import FEW, LONG, History
from models.lists.new_items.model import Group, NewItems
from models.lists.rules import Scored

DEPTH = 200
"""How many of the history's items are read."""
EXHAUSTIVE = 512
"""In a larger group, only the items with a link from the history can reach the head of a list."""
# An item that is never shown never gets a past, so each is taken for one of the better ones until it has.
_OPTIMISM = 8.0


class Affinity:
    """How one history suits the new items. Of an item in two groups, the later one counts."""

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
        if self._history.catalog_size > len(self._model.vectors):
            vectors[self._items >= len(self._model.vectors)] = 0
        for group in self._groups:
            found, places = group.places(self._items)
            vectors[found] = group.vectors[places]
        return vectors

    def _links(self, group: Group) -> Accumulator:
        """The history's links to a group's places."""
        return Accumulator(*group.links.read(self._items), len(group.items))

    def features(self, group: Group, places: np.ndarray, linked: np.ndarray | None = None) -> np.ndarray:
        """By feature and item: 1, how narrow the taste is, its cosine with the item, and the links' root."""
        if linked is None:
            links = self._links(group)
            linked = links.at(links.sums(self._weights), places)
        features = np.empty((4, len(places)))
        features[0], features[1] = 1, self._focus
        # Each item has its own dot product, so that its company cannot change its score.
        if 2 * len(places) > len(group.items):
            features[2] = np.vecdot(group.vectors, self._direction).take(places)
        else:
            features[2] = np.vecdot(group.vectors.take(places, axis=0), self._direction)
        features[3] = np.sqrt(linked)
        return features

    def _chances(self, group: Group, features: np.ndarray) -> np.ndarray:
        logits = (self._model.weights[:, None] * features).sum(axis=0)
        return np.asarray(_OPTIMISM * min(self._model.hope / len(group.items), 1) / (1 + np.exp(-logits)))

    def chances(self, items: np.ndarray) -> Scored:
        """The places of the new ones among some items, and their chances of being taken."""
        chances = np.zeros(len(items))
        for group in self._groups:
            own, places = group.places(items)
            if len(own):
                chances[own] = self._chances(group, self.features(group, places))
        return np.flatnonzero(chances), chances[chances > 0]

    def leading(self, least: float) -> Scored:
        """The unseen new items that could lead a list, which need a chance above `least`."""
        items, chances = np.empty(0, np.intp), np.empty(0)
        for group in self._groups:
            if len(items):
                outdated = group.places(items)[0]
                items, chances = np.delete(items, outdated), np.delete(chances, outdated)
            places, own = self._likeliest(group)
            kept = own > least
            items = np.concatenate([items, group.items[places[kept]]])
            chances = np.concatenate([chances, own[kept]])
        unseen = ~self._history.has_seen(items)
        return items[unseen], chances[unseen]

    def _likeliest(self, group: Group) -> Scored:
        """Places, and their chances."""
        if len(group.items) <= EXHAUSTIVE:
            places = np.arange(len(group.items))
            return places, self._chances(group, self.features(group, places))
        links = self._links(group)
        places, linked = links.positive(links.sums(self._weights))
        if len(places) > EXHAUSTIVE:
            kept = linked.argpartition(-EXHAUSTIVE)[-EXHAUSTIVE:]
            places, linked = places[kept], linked[kept]
        return places, self._chances(group, self.features(group, places, linked))

    def parts(self, items: np.ndarray) -> np.ndarray:
        """What each of the history's items adds to the logit of each of some items. It is 0 for old ones."""
        parts, own = np.zeros((len(self._history.items), len(items))), self._own_vectors()
        for group in self._groups:
            found, places = group.places(items)
            links = self._links(group).entries(places).astype(np.float64)
            links /= np.sqrt(np.maximum(self._weights @ links, 1e-30))
            cosines = own @ group.vectors[places].T / max(self._focus, 1e-9)
            both = self._model.weights[2] * cosines + self._model.weights[3] * links
            parts[: len(own), found] = self._weights[:, None] * both
        return parts
