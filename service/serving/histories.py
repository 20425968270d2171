"""Users' current ratings and events. Of a user who was read before, only the newer events are read."""

from typing import NamedTuple

import numpy as np

from ingest.store.live import Head
from models.data.interactions import Activity, time_order
from models.lists.history import RECENT_EVENTS
from service.serving.item_index import ItemIndex
from service.serving.kept import Kept
from service.serving.store import Store

_BUDGET_BYTES = 32 << 20


class _Events(NamedTuple):
    """By time and then arrival. Items and kinds are the store's keys."""

    item: np.ndarray
    kind: np.ndarray
    time: np.ndarray

    def take(self, rows: np.ndarray | slice) -> "_Events":
        return _Events(self.item[rows], self.kind[rows], self.time[rows])


class _Log(NamedTuple):
    head: Head
    ratings: np.ndarray
    events: _Events
    last_number: int
    #: How many events were left when they were last thinned.
    thinned: int


class Histories:
    """Each is kept with its user's revision, which every request reads from the store.

    So a rating, an event or an erasure counts at once, whichever process wrote it, with no message sent.
    """

    def __init__(self, store: Store) -> None:
        self._store = store
        self._logs: Kept[_Log] = Kept(_BUDGET_BYTES)
        self._kinds: tuple[str, ...] = ()

    def activity(self, head: Head, items: ItemIndex) -> Activity:
        log = self._logs.get(head.user_key)
        if log is None or log.head.user_revision != head.user_revision:
            log = self._read(head, log)
            self._logs.put(head.user_key, log, 1000 + log.ratings.nbytes + 16 * len(log.events.item))
        ratings, events, kinds = log.ratings, log.events, self._kinds
        if events.kind.max(initial=-1) >= len(kinds):
            kinds = self._kinds = tuple(self._store.kinds())
        rated = Activity.of_ratings(
            items.positions_of_keys(ratings["item"]), ratings["value"], ratings["time"]
        )
        return rated.with_events(items.positions_of_keys(events.item), events.kind, kinds, events.time)

    def _read(self, head: Head, earlier: _Log | None) -> _Log:
        if earlier is not None and earlier.head.bulk_revision != head.bulk_revision:
            earlier = None
        rows = self._store.events(head.user_key, earlier.last_number if earlier else None)
        events = _Events(*(rows[name].copy() for name in _Events._fields))
        last, thinned = (earlier.last_number, earlier.thinned) if earlier else (0, 0)
        if earlier:
            events = _Events(*map(np.concatenate, zip(earlier.events, events, strict=True)))
            events = events.take(time_order(events.time))
        if len(events.item) > thinned + RECENT_EVENTS:
            events = _thinned(events)
            thinned = len(events.item)
        ratings = self._store.timed_ratings(head.user_key)
        return _Log(head, ratings, events, int(rows["number"].max(initial=last)), thinned)


def _thinned(events: _Events) -> _Events:
    """The recent events, and of the older ones, the last of each kind for each item: all that lists read."""
    older = len(events.item) - RECENT_EVENTS
    pairs = events.item[:older].astype(np.int64) << 32 | events.kind[:older]
    last = older - 1 - np.unique(pairs[::-1], return_index=True)[1]
    return events.take(np.append(np.sort(last), np.arange(older, len(events.item))))
