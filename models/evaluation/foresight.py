"""How well a model foresaw what came in after it was trained."""

import time
from dataclasses import replace
from typing import Any

import numpy as np

from models.data.catalog import Catalog
from models.data.clock import DAY
from models.data.dataset import Dataset
from models.data.interactions import RATING, Interactions
from models.data.vocabulary import UNKNOWN
from models.evaluation import list_metrics, metrics
from models.evaluation.assessment import LISTS
from models.evaluation.lists import ListTest
from models.evaluation.outcomes import predictable, translate
from models.linalg.blocks import Block
from models.model import Model


def latest_time(dataset: Dataset) -> float | None:
    """The time of the newest row. A log kept in local time may be up to a day ahead of the clock."""
    limit = time.time() + DAY
    [times] = dataset.matrix.by_row.map(_latest_of_block, limit)
    if dataset.events is not None:
        times = np.append(times, _latest(dataset.events.time, limit))
    return float(times.max()) if np.isfinite(times).any() else None


def foresight(model: Model, rows: Interactions, since: float, until: float) -> dict[str, Any] | None:
    """`model` saw no row later than `since`. None if nothing has come in.

    Each list is made from its user's rows up to `since`, as it stood before they came back.
    """
    if rows.time is None or not (later := (rows.time > since) & (rows.time <= until)).any():
        return None
    after, before = rows.take(later), _within(rows.take(~(rows.time > since)), model.catalog)
    ratings = after.ratings()
    rated = ratings.take(predictable(ratings, model.catalog))
    return {
        "ratings": len(ratings),
        "events": int(np.count_nonzero(after.kind != RATING)),
        "rmse": metrics.rmse(model.predict(rated).value - rated.value) if len(rated) else None,
        "lists": list_metrics.report([ListTest(before, after, LISTS).run(model.pipeline)]),
    }


def _within(rows: Interactions, catalog: Catalog) -> Interactions:
    """The rows whose user and item an earlier catalog has. Ids are sorted, so the rows stay in order."""
    users, items, _ = translate(rows.catalog, catalog)
    moved = replace(rows, catalog=catalog, user=users[rows.user], item=items[rows.item])
    return moved.take((moved.user != UNKNOWN) & (moved.item != UNKNOWN))


def _latest_of_block(block: Block, limit: float) -> tuple[np.ndarray]:
    return (np.array([_latest(block.times, limit)]),)


def _latest(times: np.ndarray | None, limit: float) -> float:
    return -np.inf if times is None else float(times.max(where=times <= limit, initial=-np.inf))
