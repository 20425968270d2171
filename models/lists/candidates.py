"""The few hundred items that the ranker looks at."""

from functools import cached_property

import numpy as np

_LEAST_QUOTA = 12


class Pool:
    """The items that may still be proposed to one user. Each domain has a quota, so that each gets a list."""

    def __init__(self, item_domain: np.ndarray, domains: int, closed: np.ndarray) -> None:
        self._item_domain, self._domains = item_domain, domains
        self.open = np.ones(len(item_domain), bool)
        self.open[closed] = False
        self.proposed: list[np.ndarray] = []

    def take_best(self, items: np.ndarray, strengths: np.ndarray, quota: int) -> None:
        """Take the strongest of some distinct items that nobody has proposed yet."""
        places = (self.open.take(items) & (strengths > 0)).nonzero()[0]
        for own, share in self._by_domain(items, places, quota):
            if len(own) > share:
                own = own[strengths[own].argpartition(-share)[-share:]]
            self._take(items[own])

    def take_first(self, items: np.ndarray, quota: int) -> None:
        """The same, for items that are in order already."""
        for own, share in self._by_domain(items, self.open.take(items).nonzero()[0], quota):
            self._take(items[own[:share]])

    def _by_domain(self, items: np.ndarray, places: np.ndarray, quota: int) -> list[tuple[np.ndarray, int]]:
        if self._domains == 1:
            return [(places, quota)]
        domains, share = self._item_domain[items[places]], max(2 * quota // (self._domains + 1), _LEAST_QUOTA)
        # A domain that is newer than the model is -1.
        return [(places[domains == own], share) for own in np.bincount(domains + 1).nonzero()[0] - 1]

    def _take(self, items: np.ndarray) -> None:
        self.open[items] = False
        self.proposed.append(items)


class Candidates:
    """Distinct positions, among `size`. Those from `trained` on are of items newer than the model."""

    def __init__(self, items: np.ndarray, trained: int, size: int) -> None:
        self.items, self._size = items.astype(np.intp, copy=False), size
        #: Which of them the model was trained with, or None if all.
        self.known = None if size == trained else self.items < trained

    def __len__(self) -> int:
        return len(self.items)

    @cached_property
    def slots(self) -> np.ndarray:
        """By item, its place among the candidates counted from 1, or 0."""
        slots = np.zeros(self._size, np.int16 if len(self) < 2**15 else np.int32)
        slots[self.items] = np.arange(1, len(self) + 1)
        return slots

    def rows_of(self, by_item: np.ndarray) -> np.ndarray:
        """The candidates' rows of a trained table, with zeros for newer items."""
        rows = by_item.take(self.items, axis=0, mode="clip")
        if self.known is not None:
            rows[~self.known] = 0
        return rows
