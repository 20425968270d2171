"""Predictions for a given time, which follow the user's other ratings from around then."""

import numpy as np
from sqlalchemy import Engine

from ingest.store.ratings import user_ratings
from models.data.vocabulary import UNKNOWN
from models.lists.history import History
from service.serving.active import ServingModel


def temporal_shifts(
    engine: Engine, serving: ServingModel, history: History, user: str, domains: np.ndarray, times: np.ndarray
) -> np.ndarray | None:
    """What to add to one user's predictions at these times, NaN meaning none. None if nothing changes."""
    model, times = serving.model.rating, np.where(domains == UNKNOWN, np.nan, times)
    if model is None or history.profile is None:
        return None
    if not (len(model.rating_factors.temporal_bias) and history.profile.known) or np.isnan(times).all():
        return None
    find = model.catalog.domain_index
    past = [row for row in user_ratings(engine, user) if row.time is not None and find(row.domain) != UNKNOWN]
    past_domains = np.array([find(row.domain) for row in past], np.int32)
    expected = model.rate(
        history.profile, serving.item_index.positions((r.domain, r.item) for r in past), past_domains
    )
    missed = np.array([row.rating for row in past]) - expected.value
    past_times = np.array([row.time for row in past], float)
    one_user = np.zeros(len(times), np.int32), np.zeros(len(past), np.int32)
    return model.temporal_bias(one_user[0], times, domains, one_user[1], past_times, past_domains, missed)
