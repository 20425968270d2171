"""One model, kept up with the catalogue, with its users and with the trends."""

import threading
import time

from ingest.store.live import Head
from models.lists.pipeline import Pipeline
from models.lists.ranking import Ranking
from models.model import Model
from service.serving.histories import Histories
from service.serving.item_index import ItemIndex
from service.serving.news import Recent
from service.serving.store import Store
from service.serving.view import Lists, View

NEW_ITEMS_SHARE = 0.25
NEW_ITEMS_BURST_SECONDS = 5.0
"""New items rebuild the pipeline, at a cost that grows with the catalogue. Past this much, they wait."""


class ServingModel:
    """Safe to share between threads: `view` is replaced whole."""

    def __init__(
        self, model_id: int | None, model: Model, store: Store, trained_at: int, recent: Recent | None = None
    ) -> None:
        """`trained_at` is the data revision that the model was fitted on."""
        self.id, self.model = model_id, model
        self._store, self._trained_at, self._recent = store, trained_at, recent or Recent()
        self._histories = Histories(store)
        self._lock = threading.Lock()
        self._admit_from = 0.0
        items = self._admitted(self._updated(ItemIndex(model.catalog)))
        self.view = View(model_id, model, items, self._lists(items))

    def view_at(self, head: Head) -> View:
        """The view with every change to the catalogue that a request has just seen."""
        if self._behind(head):
            with self._lock:
                if self._behind(head):
                    self._catch_up()
        return self.view

    def _behind(self, head: Head) -> bool:
        items = self.view.items
        if head.catalog_revision != items.version.revision:
            return True
        return bool(items.waiting) and time.monotonic() >= self._admit_from

    def _catch_up(self) -> None:
        view = self.view
        items, lists = self._updated(view.items), view.lists
        started, spent = time.monotonic(), time.thread_time()
        if started >= self._admit_from:
            items = self._admitted(items)
        if items.new_items is not view.items.new_items:
            lists = self._lists(items)
            earliest = max(self._admit_from, started - NEW_ITEMS_BURST_SECONDS / NEW_ITEMS_SHARE)
            self._admit_from = earliest + (time.thread_time() - spent) / NEW_ITEMS_SHARE
        if items is not view.items:
            self.view = View(self.id, self.model, items, lists)

    def _updated(self, items: ItemIndex) -> ItemIndex:
        with self._store.changes(items.version) as changes:
            return items.updated(changes)

    def _admitted(self, items: ItemIndex) -> ItemIndex:
        if items.out_of_order:
            items = self._updated(ItemIndex(self.model.catalog))
        return items.admitted() if items.waiting else items

    def _lists(self, items: ItemIndex) -> Lists:
        model = self.model
        news = self._recent.news(items, model.lists.interest)
        return Lists(Pipeline(model.catalog, model.lists, model.rating, news) if news else model.pipeline)

    def follow(self, recent: Recent) -> bool:
        """Take in what everyone has done lately, holding up no request. Returns whether any of it was new."""
        if recent is self._recent:
            return False
        self.view_at(self._store.head())
        with self._lock:
            self._recent, items = recent, self.view.items
        lists = self._lists(items)
        with self._lock:
            # Otherwise a request has made a pipeline for newer items meanwhile, and with this news.
            if self.view.items.new_items is items.new_items:
                self.view = View(self.id, self.model, self.view.items, lists)
        return True

    def ranking(self, view: View, user: str, head: Head) -> Ranking:
        if not head.user_key:
            return view.lists.nobody
        kept = view.lists.rankings.get(head.user_key)
        if kept is not None and kept[0] == head.user_revision:
            return kept[1]
        # Someone who was erased and came back is a new user, whatever the model has under their id.
        known_as = user if head.user_created <= self._trained_at else None
        ranking = view.pipeline.ranking(self._histories.activity(head, view.items), known_as)
        view.lists.rankings.put(head.user_key, (head.user_revision, ranking), ranking.size)
        return ranking
