"""A model's arrays as the rows of an answer."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sqlalchemy import Engine

from ingest.scales import Scale
from models.data.vocabulary import UNKNOWN
from models.lists.history import History
from models.lists.ranking import Ranking
from models.lists.reasons import reasons
from models.rating.model import Predictions
from service.serving.active import ServingModel
from service.serving.temporal_bias import temporal_shifts

Row = dict[str, Any]


def _estimates(serving: ServingModel, predicted: np.ndarray, domains: np.ndarray) -> list[list[float]]:
    """The values, lows and highs, rounded, and within the scales as they are now."""
    scales = serving.item_index.scales.take(domains, axis=2)
    lowest, highest, steps = scales[0], scales[1], scales[2]
    table = np.rint(predicted * steps)
    table /= steps
    return np.minimum(np.maximum(table, lowest), highest).tolist()


def recommendation_rows(
    serving: ServingModel, history: History, items: np.ndarray, scores: np.ndarray
) -> list[Row]:
    # NumPy converts any other type of index each time, which takes longer than a short look-up does.
    domains = serving.model.catalog.item_domain[items].astype(np.intp)
    assert serving.model.rating and history.profile
    estimates = _estimates(serving, serving.model.rating.estimates(history.profile, items, domains), domains)
    ids, names, titles = serving.item_index.ids, serving.item_index.domain_names, serving.item_index.titles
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


def add_reasons(serving: ServingModel, ranking: Ranking, items: np.ndarray, rows: list[Row]) -> None:
    for row, own in zip(rows, reasons(serving.model.pipeline, ranking, items, again=False), strict=True):
        row["because"] = [
            _titled(serving, position) | {"rating": rating}
            for position, rating in zip(own.item.tolist(), own.rating.tolist(), strict=True)
        ]


def similar_rows(serving: ServingModel, items: np.ndarray, scores: np.ndarray) -> list[Row]:
    return [
        _titled(serving, position)
        | {"tags": serving.item_index.tags(position), "hidden": False, "score": score}
        for position, score in zip(items.tolist(), scores.tolist(), strict=True)
    ]


def _titled(serving: ServingModel, position: int) -> Row:
    domain, item = serving.model.catalog.item(position)
    return {"item": item, "domain": domain, "title": serving.item_index.titles[position]}


def prediction_rows(
    engine: Engine,
    serving: ServingModel,
    history: History,
    user: str,
    targets: Sequence[tuple[str, str]],
    times: np.ndarray,
) -> list[Row]:
    """One user's predictions for (domain, item) pairs, at times that may be NaN."""
    model, item_index = serving.model, serving.item_index
    domains = np.array([model.catalog.domain_index(domain) for domain, _ in targets], np.int32)
    assert model.rating and history.profile
    predicted = model.rating.rate(history.profile, item_index.positions(targets), domains)
    if (shifts := temporal_shifts(engine, serving, history, user, domains, times)) is not None:
        predicted = _shifted(predicted, shifts)
    estimates = zip(*_estimates(serving, np.array(predicted[:3]), domains), strict=True)
    rows = []
    for (domain, item), index, estimate, basis in zip(
        targets, domains, estimates, predicted.basis, strict=True
    ):
        newer = item_index.domains.get(domain) if index == UNKNOWN else None
        value, low, high = _guess(newer.scale) if newer and newer.scale else estimate
        numbers = {"predicted_rating": value, "low": low, "high": high}
        rows.append({"user": user, "item": item, "domain": domain, **numbers, "basis": basis})
    return rows


def _shifted(predicted: Predictions, shifts: np.ndarray) -> Predictions:
    value, low, high, basis = predicted
    # The scale may have cut one side of an interval short.
    reach = np.maximum(value - low, high - value)
    moved = value + shifts
    return Predictions(moved, moved - reach, moved + reach, basis)


def _guess(scale: Scale) -> tuple[float, float, float]:
    """Of a domain newer than the model only the scale is known, so every rating on it is as likely."""
    span = scale.high - scale.low
    return scale.low + span / 2, scale.low + span / 10, scale.high - span / 10
