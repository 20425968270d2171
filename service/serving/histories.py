"""Users' current ratings and the profiles that follow from them."""

import threading
from collections import OrderedDict
from typing import NamedTuple

import numpy as np

from ingest.store.live import Head, LiveReader
from models.data.vocabulary import UNKNOWN
from models.model import Model, Profile
from service.serving.item_index import ItemIndex

_BUDGET_BYTES = 64 << 20
_PROFILE_BYTES = 2500


class History(NamedTuple):
    """The ratings that the model can use, in the order of its item positions."""

    items: np.ndarray
    values: np.ndarray
    profile: Profile

    @classmethod
    def of(cls, model: Model, user: str | None, items: np.ndarray, values: np.ndarray) -> "History":
        order = items.argsort()
        order = order[items[order] != UNKNOWN]
        items, values = items[order].astype(np.intp), values[order]
        return cls(items, values, model.profile(user, items, values))

    @property
    def size(self) -> int:
        return self.items.nbytes + self.values.nbytes + _PROFILE_BYTES


class Histories:
    """Recent users' histories under one model.

    Each is kept with its user's revision, which every request reads from the database. So a rating or an
    erasure counts at once, whichever process wrote it, and nothing has to be told.
    """

    def __init__(self, model: Model, trained_at: int, item_index: ItemIndex) -> None:
        """`trained_at` is the data revision that the model was fitted on."""
        self._trained_at = trained_at
        self._model = model
        self._item_index = item_index
        self.nobody = History.of(model, None, np.empty(0, np.int32), np.empty(0))
        self._kept: OrderedDict[int, tuple[int, History]] = OrderedDict()
        self._bytes = 0
        self._lock = threading.Lock()

    def get(self, reader: LiveReader, user: str, head: Head) -> History:
        if not head.user_key:
            return self.nobody
        kept = self._kept.get(head.user_key)
        if kept is not None and kept[0] == head.user_revision:
            return kept[1]
        keys, values = reader.ratings(head.user_key)
        # Someone who was erased and came back is a new user, whatever the model has under their id.
        known_as = user if head.user_created <= self._trained_at else None
        history = History.of(self._model, known_as, self._item_index.positions_of_keys(keys), values)
        self._keep(head, history)
        return history

    def _keep(self, head: Head, history: History) -> None:
        with self._lock:
            if stale := self._kept.pop(head.user_key, None):
                self._bytes -= stale[1].size
            self._kept[head.user_key] = (head.user_revision, history)
            self._bytes += history.size
            while self._bytes > _BUDGET_BYTES:
                self._bytes -= self._kept.popitem(last=False)[1][1].size
