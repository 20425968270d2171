"""The one source of recommendations, predictions and similar items. Its answers are the API's JSON."""

import logging
import threading
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from sqlalchemy import Engine, exc

from ingest.database import is_sqlite
from ingest.store.catalog import get_item
from ingest.store.live import LiveReader
from models.data.vocabulary import UNKNOWN
from models.lists.ranking import Ranking
from models.lists.rules import Rules
from service.registry import registry
from service.registry.records import StoredModel
from service.serving import rows
from service.serving.active import ActiveModel, ServingModel
from service.serving.domains import resolve_domain
from service.serving.errors import unknown_item
from service.serving.query import Query
from service.serving.tag_warnings import tag_warnings
from service.serving.visitors import visitor_history

_FIRST_PAGE = Query()
_DATABASE_AWAY = (exc.OperationalError, exc.InterfaceError, exc.InternalError, exc.TimeoutError)

log = logging.getLogger(__name__)


class Recommender:
    """Safe to share between threads. Every answer starts with one small read, so it reflects every write."""

    def __init__(self, engine: Engine, model_folder: Path | None = None) -> None:
        self._engine = engine
        self._active = ActiveModel(engine, model_folder)
        self._reader = LiveReader(engine)
        # NumPy and SQLite give up the GIL some twenty times in one list. If other threads are waiting for it,
        # each time costs two context switches, so lists take turns. A wait for PostgreSQL holds up nobody.
        self._listing = threading.RLock()
        self._reading = self._listing if is_sqlite(engine) else nullcontext()
        self.follow = self._active.follow

    def model(self) -> ServingModel:
        """The model that answers now, with the catalogue brought up to date."""
        return self._now("")[0]

    def close(self) -> None:
        """Close the connection that this thread's answers have used."""
        self._reader.close()

    def activate(self, model_id: int) -> StoredModel:
        """Make a stored model the active one. This process switches at once, and the others soon after."""
        stored = registry.activate(self._engine, model_id)
        self._active.refresh(wait=True)
        return stored

    def recommend(self, user: str, query: Query = _FIRST_PAGE) -> dict[str, Any]:
        with self._reading:
            try:
                serving, history = self._now(user)
            except _DATABASE_AWAY as error:
                serving = self._fall_back(query, error)
                history = serving.histories.nobody
            with self._listing:
                return _list(serving, user, history, query)

    def recommend_visitor(
        self, ratings: Sequence[Mapping[str, Any]], query: Query = _FIRST_PAGE
    ) -> dict[str, Any]:
        """The list for someone with these ratings, each an `item`, a `rating` and perhaps a `domain`."""
        try:
            serving = self.model()
        except _DATABASE_AWAY as error:
            serving = self._fall_back(query, error)
            return _list(serving, None, serving.histories.nobody, query)
        return _list(serving, None, visitor_history(serving, ratings), query)

    def predict(self, pairs: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
        """A prediction for each `user`, `item` and perhaps `domain` and `time`, in the order given."""
        serving = self.model()
        known = serving.item_index.domains
        targets = [(resolve_domain(pair.get("domain"), known), pair["item"]) for pair in pairs]
        by_user: dict[str, list[int]] = {}
        for index, pair in enumerate(pairs):
            by_user.setdefault(pair["user"], []).append(index)
        answers: dict[int, rows.Row] = {}
        for user, indices in by_user.items():
            history = serving.histories.get(self._reader, user, self._reader.head(user))
            asked = [targets[index] for index in indices]
            times = np.array([pairs[index].get("time") for index in indices], float)
            own = rows.prediction_rows(self._engine, serving, history.history, user, asked, times)
            answers.update(zip(indices, own, strict=True))
        return {"model": serving.id, "predictions": [answers[index] for index in range(len(pairs))]}

    def similar(self, domain: str | None, item: str, query: Query = _FIRST_PAGE) -> dict[str, Any]:
        """The items most like this one: of its own domain, unless the query names others."""
        try:
            serving = self.model()
        except _DATABASE_AWAY as error:
            return _popular_instead(self._fall_back(query, error), domain, item, query)
        item_index = serving.item_index
        domain = resolve_domain(domain, item_index.domains)
        position = item_index.position(domain, item)
        if position == UNKNOWN and get_item(self._engine, domain, item) is None:
            raise unknown_item(domain, item)
        items, scores = np.empty(0, np.intp), np.empty(0)
        if position != UNKNOWN:
            allowed = item_index.allowed(query.domains or (domain,), query.tags)
            rules, stop = Rules(allowed, _excluded(serving, query)), query.offset + query.n + 1
            found = serving.model.similarity.similar(position, len(item_index.ids), stop, rules)
            items, scores = (own[query.offset :] for own in found)
        return {
            "item": item,
            "domain": domain,
            "model": serving.id,
            "next_offset": query.next_offset(len(items)),
            "items": rows.similar_rows(serving, items[: query.n], scores[: query.n]),
            **tag_warnings(item_index, query.domains or (domain,), query.tags),
        }

    def _fall_back(self, query: Query, error: Exception) -> ServingModel:
        """The model and the catalogue as last seen, if the query allows that. Otherwise the error stands."""
        serving = self._active.last()
        if query.fallback is None or serving is None:
            raise error
        log.warning("The database failed, so a list fell back: %s", getattr(error, "orig", error))
        return serving

    def _now(self, user: str) -> tuple[ServingModel, Ranking]:
        serving = self._active.current()
        head = self._reader.head(user)
        serving.item_index.catch_up(head.catalog_revision)
        return serving, serving.histories.get(self._reader, user, head)


def _list(serving: ServingModel, user: str | None, history: Ranking, query: Query) -> dict[str, Any]:
    basis = _basis(serving, history, query.domains)
    exclude = _excluded(serving, query) if query.exclude or query.exclude_in else None
    rules = Rules(serving.item_index.allowed(query.domains, query.tags), exclude, order=query.order)
    found, scores = (
        own[query.offset :] for own in serving.model.pipeline.top(history, query.offset + query.n + 1, rules)
    )
    items = found[: query.n]
    page = rows.recommendation_rows(serving, history.history, items, scores[: query.n])
    if query.explain:
        rows.add_reasons(serving, history, items, page)
    next_offset = query.next_offset(len(found))
    answer = {"user": user, "model": serving.id, "basis": basis, "next_offset": next_offset, "items": page}
    return answer | tag_warnings(serving.item_index, query.domains, query.tags)


def _popular_instead(serving: ServingModel, domain: str | None, item: str, query: Query) -> dict[str, Any]:
    """An unknown user's list, in the shape of a list of similar items."""
    item_index = serving.item_index
    domain = resolve_domain(domain, item_index.domains)
    others = replace(
        query, domains=query.domains or (domain,), exclude_in=(*query.exclude_in, (domain, item))
    )
    answer = _list(serving, None, serving.histories.nobody, others)
    del answer["user"]
    positions = item_index.positions((row["domain"], row["item"]) for row in answer["items"])
    page = rows.similar_rows(serving, positions, np.zeros(len(positions)))
    return {"item": item, "domain": domain, **answer, "items": page}


def _basis(serving: ServingModel, history: Ranking, domains: tuple[str, ...]) -> str:
    """A list that spans domains is personal if the user has rated in any of them."""
    model = serving.model
    indices = [
        model.catalog.domain_index(resolve_domain(name, serving.item_index.domains)) for name in domains
    ]
    known = [index for index in indices if index != UNKNOWN]
    return model.pipeline.basis(history, known)


def _excluded(serving: ServingModel, query: Query) -> np.ndarray:
    item_index = serving.item_index
    pairs = [(resolve_domain(domain, item_index.domains), item) for domain, item in query.exclude_in]
    pairs += [(domain.name, item) for domain in serving.model.catalog.domains for item in query.exclude]
    positions = item_index.positions(pairs)
    return positions[positions != UNKNOWN]
