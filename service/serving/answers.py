"""The one source of lists and predictions, from the database or from memory. They are the API's JSON."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from models.lists.ranking import Ranking
from service.serving import lists, rows
from service.serving.domains import resolve_domain
from service.serving.errors import unknown_item
from service.serving.lists import Listing
from service.serving.live import ServingModel
from service.serving.pages import cut
from service.serving.query import Query
from service.serving.rows import Row
from service.serving.store import Store
from service.serving.view import View
from service.serving.visitors import Rows, visitor_activity

_FIRST_PAGE, _WHOLE = Query(), Query(n=None)


class Answers(ABC):
    """Safe to share between threads. Every answer starts with one small read, so it reflects every write."""

    #: The errors that mean that the store is away.
    _outages: tuple[type[Exception], ...] = ()

    def __init__(self, store: Store) -> None:
        self._store = store
        # NumPy and SQLite give up the GIL some twenty times in one list. If other threads are waiting for it,
        # each time costs two context switches, so users' lists take turns.
        self._listing = threading.RLock()
        self._reading: AbstractContextManager[Any] = self._listing

    @abstractmethod
    def _serving(self) -> ServingModel:
        """The model to answer from."""

    def _fall_back(self, query: Query, error: Exception) -> View:
        """What to answer from while the store is away."""
        raise error

    def model(self) -> View:
        """The model that answers now, with the catalogue brought up to date."""
        return self._serving().view_at(self._store.head())

    def recommend(self, user: str, query: Query = _FIRST_PAGE) -> Row:
        with self._reading:
            listing = self.listing(user, query)
            with self._listing:
                return listing.answer(user, query)

    def listing(self, user: str, query: Query) -> Listing:
        """The page that `recommend` gives, as arrays."""
        plain = query.plain
        try:
            serving, head = self._serving(), self._store.head(user)
            view = serving.view_at(head)
            kept = view.leading.get((head.user_key, query.selection)) if plain else None
            if kept is not None and kept.revision == head.user_revision:
                return Listing(view, kept.basis, kept.profile, cut(kept.found, query))
            ranking = serving.ranking(view, user, head)
        except self._outages as error:
            view = self._fall_back(query, error)
            ranking, plain = view.lists.nobody, False
        with self._listing:
            return (
                lists.leading(view, head, ranking, query) if plain else lists.personal(view, ranking, query)
            )

    def recommend_visitor(self, ratings: Rows = (), query: Query = _FIRST_PAGE, events: Rows = ()) -> Row:
        """The list for someone with these ratings and events, which are as the API takes them."""
        view, ranking, away = self._asking(None, query)
        if not away:
            ranking = view.pipeline.ranking(visitor_activity(view, ratings, events))
        return lists.personal(view, ranking, query).answer(None, query)

    def rank(
        self, user: str | None, items: Sequence[str], domain: str | None = None, query: Query = _WHOLE
    ) -> Row:
        """These items of one domain, best first for this user."""
        view, ranking, _ = self._asking(user, query)
        return lists.ranked(view, ranking, user, resolve_domain(domain, view.items.domains), items, query)

    def trending(self, query: Query = _FIRST_PAGE, user: str | None = None) -> Row:
        """What is rising now. Here and below, naming a user leaves out what they have seen."""
        view, ranking, _ = self._asking(user, query)
        return lists.trending(view, ranking, query)

    def similar(
        self, domain: str | None, item: str, query: Query = _FIRST_PAGE, user: str | None = None
    ) -> Row:
        """The items most like this one: of its own domain, unless the query names others."""
        return self._related(lists.similar, domain, item, query, user)

    def together(
        self, domain: str | None, item: str, query: Query = _FIRST_PAGE, user: str | None = None
    ) -> Row:
        """What people take in the same order or sitting as this item."""
        return self._related(lists.together, domain, item, query, user)

    def predict(self, pairs: Rows) -> Row:
        """A prediction for each `user`, `item` and perhaps `domain` and `time`, in the order given."""
        serving = self._serving()
        view = serving.view_at(self._store.head())
        targets = [(resolve_domain(pair.get("domain"), view.items.domains), pair["item"]) for pair in pairs]
        by_user: dict[str, list[int]] = {}
        for index, pair in enumerate(pairs):
            by_user.setdefault(pair["user"], []).append(index)
        answers: dict[int, Row] = {}
        for user, indices in by_user.items():
            history = serving.ranking(view, user, self._store.head(user)).history
            times = np.array([pairs[index].get("time") for index in indices], float)
            own = rows.prediction_rows(view, history, user, [targets[index] for index in indices], times)
            answers.update(zip(indices, own, strict=True))
        return {"model": view.id, "predictions": [answers[index] for index in range(len(pairs))]}

    def _related(
        self, find: lists.Related, domain: str | None, item: str, query: Query, user: str | None
    ) -> Row:
        view, ranking, away = self._asking(user, query)
        domain = resolve_domain(domain, view.items.domains)
        if not (away or view.items.has(domain, item)):
            raise unknown_item(domain, item)
        return lists.related(view, lists.popular_instead if away else find, ranking, domain, item, query)

    def _asking(self, user: str | None, query: Query) -> tuple[View, Ranking, bool]:
        """The view, the user's ranking, and whether the store is away, so that nothing is known of them."""
        try:
            serving, head = self._serving(), self._store.head(user or "")
            view = serving.view_at(head)
            return view, serving.ranking(view, user or "", head), False
        except self._outages as error:
            view = self._fall_back(query, error)
            return view, view.lists.nobody, True
