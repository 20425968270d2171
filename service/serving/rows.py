"""Positions and scores as the rows of an answer."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from models.data.interactions import RATING
from models.data.vocabulary import UNKNOWN
from models.lists.history import History
from models.lists.ranking import Ranking
from models.lists.reasons import reasons
from models.rating.model import Profile
from service.serving.conditions import TAG
from service.serving.query import Query
from service.serving.view import View

Row = dict[str, Any]


def recommendation_rows(
    view: View, profile: Profile | None, items: np.ndarray, scores: np.ndarray
) -> list[Row]:
    # NumPy converts any other type of index each time, which takes longer than a short look-up does.
    domains = view.items.domain_of[items].astype(np.intp)
    ids, names, titles = view.items.ids, view.items.domain_names, view.items.titles
    estimates = view.estimator.listed(profile, items, domains)
    return [
        {
            "item": ids[position],
            "domain": names[domain],
            "title": titles[position],
            "score": score,
            "predicted_rating": value,
            "low": low,
            "high": high,
        }
        for position, domain, score, value, low, high in zip(
            items.tolist(), domains.tolist(), scores.tolist(), *estimates, strict=True
        )
    ]


def unknown_rows(view: View, history: History, domain: str, ids: Sequence[str], score: float) -> list[Row]:
    """The same for items that cannot be listed."""
    items, domains = np.full(len(ids), UNKNOWN), np.full(len(ids), view.items.domain_index(domain))
    estimates = view.estimator.predicted(history, items, domains, np.full(len(ids), np.nan))[:3]
    return [
        {"item": item, "domain": domain, "title": None, "score": score}
        | {"predicted_rating": value, "low": low, "high": high}
        for item, value, low, high in zip(ids, *estimates, strict=True)
    ]


def related_rows(view: View, items: np.ndarray, scores: np.ndarray) -> list[Row]:
    tags = view.items.properties.columns[TAG].of(items)
    return [
        _titled(view, position) | {"tags": list(own or ()), "hidden": False, "score": score}
        for position, own, score in zip(items.tolist(), tags, scores.tolist(), strict=True)
    ]


def add_reasons(view: View, ranking: Ranking, items: np.ndarray, again: bool, rows: list[Row]) -> None:
    for row, own in zip(rows, reasons(view.pipeline, ranking, items, again), strict=True):
        row["because"] = [
            _titled(view, position)
            | ({"rating": rating} if kind == RATING else {"rating": None, "kind": own.kinds[kind]})
            for position, rating, kind in zip(
                own.item.tolist(), own.rating.tolist(), own.kind.tolist(), strict=True
            )
        ]


def properties_of(view: View, query: Query, items: np.ndarray) -> list[Row]:
    """For each item, those of the query's `fields` that it has."""
    known = view.items.properties.columns
    columns = {name: known[name].of(items) for name in view.selector.fields(query) if name in known}
    return [
        {name: _listed(own[at]) for name, own in columns.items() if own[at] is not None}
        for at in range(len(items))
    ]


def _listed(value: Any) -> Any:
    return list(value) if isinstance(value, tuple) else value


def finished(view: View, query: Query, items: np.ndarray, answer: Row) -> Row:
    """The answer with the properties that were asked for, and any warnings."""
    if query.fields:
        for row, own in zip(answer["items"], properties_of(view, query, items), strict=True):
            row["properties"] = own
    if (query.fields or query.selection.conditions or query.boosts) and (
        found := view.selector.warnings(query)
    ):
        answer["warnings"] = found
    return answer


def _titled(view: View, position: int) -> Row:
    items = view.items
    domain = items.domain_names[items.domain_of[position]]
    return {"item": items.ids[position], "domain": domain, "title": items.titles[position]}


def prediction_rows(
    view: View, history: History, user: str, targets: Sequence[tuple[str, str]], times: np.ndarray
) -> list[Row]:
    """One user's predictions for (domain, item) pairs, at times that may be NaN."""
    domains = np.array([view.items.domain_index(domain) for domain, _ in targets], np.intp)
    columns = view.estimator.predicted(history, view.items.positions(targets), domains, times)
    return [
        {"user": user, "item": item, "domain": domain}
        | {"predicted_rating": value, "low": low, "high": high, "basis": basis}
        for (domain, item), value, low, high, basis in zip(targets, *columns, strict=True)
    ]
