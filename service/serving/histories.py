"""Users' current ratings and the profiles that follow from them."""

import threading
from collections import OrderedDict

from ingest.store.live import Head, LiveReader
from models.data.interactions import NO_ACTIVITY, Activity
from models.lists.ranking import Ranking
from models.model import Model
from service.serving.item_index import ItemIndex

_BUDGET_BYTES = 64 << 20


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
        self.nobody = model.pipeline.ranking(NO_ACTIVITY)
        self._kept: OrderedDict[int, tuple[int, Ranking]] = OrderedDict()
        self._bytes = 0
        self._lock = threading.Lock()

    def get(self, reader: LiveReader, user: str, head: Head) -> Ranking:
        if not head.user_key:
            return self.nobody
        kept = self._kept.get(head.user_key)
        if kept is not None and kept[0] == head.user_revision:
            return kept[1]
        keys, values = reader.ratings(head.user_key)
        # Someone who was erased and came back is a new user, whatever the model has under their id.
        known_as = user if head.user_created <= self._trained_at else None
        history = self._model.pipeline.ranking(
            Activity.of_ratings(self._item_index.positions_of_keys(keys), values), known_as
        )
        self._keep(head, history)
        return history

    def _keep(self, head: Head, history: Ranking) -> None:
        with self._lock:
            if stale := self._kept.pop(head.user_key, None):
                self._bytes -= stale[1].size
            self._kept[head.user_key] = (head.user_revision, history)
            self._bytes += history.size
            while self._bytes > _BUDGET_BYTES:
                self._bytes -= self._kept.popitem(last=False)[1][1].size
