"""Predicted ratings as answers show them: rounded, on the scales as they are now, or null with no ratings."""

import math
from typing import Any

import numpy as np

from ingest.scales import Scale
from ingest.store.domains import StoredDomain
from models.data.catalog import Domain
from models.data.interactions import RATING
from models.data.vocabulary import UNKNOWN
from models.lists.history import History
from models.rating.model import Predictions, Profile, RatingModel
from service.serving.item_index import ItemIndex

_STEPS = 10_000

Columns = list[list[Any]]


class Estimator:
    """Domains are indices in the item index's `domain_names`. A table's last entry is for `UNKNOWN`."""

    def __init__(self, model: RatingModel | None, items: ItemIndex) -> None:
        self._model, self._items = model, items
        stored = [*map(items.domains.get, items.domain_names), None]
        self._rated = np.zeros(len(stored), bool)
        scales = [(-np.inf, np.inf, float(_STEPS))] * len(stored)
        if model is not None:
            self._rated[: len(model.rated_domains)] = model.rated_domains
            for index, domain in enumerate(model.catalog.domains):
                own = stored[index]
                scales[index] = _bounds(own.scale if own and own.scale else domain)
        # Each of the three has a row for a value, a low and a high: broadcasting is slow on short arrays.
        self._scales = np.array(scales).T[:, None].repeat(3, axis=1)
        self._guesses = [_guess(own) for own in stored]
        self._all_known = items.size == items.trained and bool(self._rated[:-1].all())

    def listed(self, profile: Profile | None, items: np.ndarray, domains: np.ndarray) -> Columns:
        """The values, lows and highs of a page's items."""
        if self._model is None or profile is None or not self._known(items, domains):
            return self._predicted(profile, items, domains)[:3]
        return self._shown(self._model.estimates(profile, items, domains), domains)

    def _known(self, items: np.ndarray, domains: np.ndarray) -> bool:
        return self._all_known or bool(
            items.max(initial=0) < self._items.trained and self._rated[domains].all()
        )

    def predicted(
        self, history: History, items: np.ndarray, domains: np.ndarray, times: np.ndarray
    ) -> Columns:
        """The same and the bases, for items that may be `UNKNOWN`, at times that may be NaN."""
        return self._predicted(history.profile, items, domains, self._shifts(history, domains, times))

    def _predicted(
        self,
        profile: Profile | None,
        items: np.ndarray,
        domains: np.ndarray,
        shifts: np.ndarray | None = None,
    ) -> Columns:
        columns: Columns = [[None] * len(items) for _ in range(4)]
        if self._model is not None and profile is not None:
            predicted = self._rate(self._model, profile, items, domains)
            if shifts is not None:
                predicted = _shifted(predicted, shifts)
            columns = [*self._shown(np.array(predicted[:3]), domains), predicted.basis.tolist()]
        for at in np.flatnonzero(~self._rated[domains]).tolist():
            for column, value in zip(columns, (*self._guesses[domains[at]], "baseline"), strict=True):
                column[at] = value
        return columns

    def _rate(
        self, model: RatingModel, profile: Profile, items: np.ndarray, domains: np.ndarray
    ) -> Predictions:
        items = np.where(items < self._items.trained, items, UNKNOWN)
        return model.rate(profile, items, np.where(self._rated[domains], domains, UNKNOWN))

    def _shown(self, predicted: np.ndarray, domains: np.ndarray) -> Columns:
        scales = self._scales.take(domains, axis=2)
        lowest, highest, steps = scales[0], scales[1], scales[2]
        table = np.rint(predicted * steps)
        table /= steps
        return np.minimum(np.maximum(table, lowest), highest).tolist()

    def _shifts(self, history: History, domains: np.ndarray, times: np.ndarray) -> np.ndarray | None:
        """The temporal bias: a prediction for a given time follows the user's ratings from around then."""
        model, profile, rated = self._model, history.profile, self._rated[domains]
        times = np.where(rated, times, np.nan)
        if model is None or profile is None or not profile.known:
            return None
        if not len(model.rating_factors.temporal_bias) or np.isnan(times).all():
            return None
        past, domain_of = history.activity, self._items.domain_of
        past = past.take((past.kind == RATING) & ~np.isnan(past.time) & self._rated[domain_of[past.item]])
        missed = past.rating - self._rate(model, profile, past.item, domain_of[past.item]).value
        asked = np.zeros(len(times), np.int32), times, np.where(rated, domains, UNKNOWN)
        return model.temporal_bias(
            *asked, np.zeros(len(missed), np.int32), past.time, domain_of[past.item], missed
        )


def _bounds(scale: Scale | Domain) -> tuple[float, float, float]:
    """The lowest rating, the highest, and the steps in a unit that are worth showing."""
    span = min(scale.high - scale.low, 1) or 1
    return scale.low, scale.high, _STEPS * 10.0 ** -math.floor(math.log10(max(span, 1e-12)))


def _guess(domain: StoredDomain | None) -> tuple[float | None, ...]:
    """Of ratings that are all newer than the model only the scale is known, so any on it is as likely."""
    if domain is None or domain.scale is None or not domain.ratings:
        return None, None, None
    low, high = domain.scale.low, domain.scale.high
    return low + (high - low) / 2, low + (high - low) / 10, high - (high - low) / 10


def _shifted(predicted: Predictions, shifts: np.ndarray) -> Predictions:
    value, low, high, basis = predicted
    # The scale may have cut one side of an interval short.
    reach = np.maximum(value - low, high - value)
    moved = value + shifts
    return Predictions(moved, moved - reach, moved + reach, basis)
