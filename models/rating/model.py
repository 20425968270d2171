"""Predicted ratings. Every method ends in this one form, so serving knows nothing of methods."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from models.data.catalog import Catalog
from models.data.hashing import rating_hashes
from models.data.ratings import Ratings
from models.data.vocabulary import UNKNOWN
from models.rating.parts import (
    RatingFactors,
    TrainingStatistics,
    Uncertainty,
    prior_features,
    row_uncertainty,
    uncertainty_features,
)
from models.rating.temporal_bias import temporal_features

_BASES = np.array(["personal", "other-domains", "popular", "baseline"], object)
_PAIRS_AT_ONCE = 65_536


class Predictions(NamedTuple):
    """Predicted ratings, their 80% intervals, and what each rests on."""

    value: np.ndarray
    low: np.ndarray
    high: np.ndarray
    basis: np.ndarray


class Profile(NamedTuple):
    """What a model knows of one user. `uncertainty` and `counts` have an entry for each domain."""

    rating_factors: np.ndarray
    uncertainty: np.ndarray
    counts: np.ndarray
    known: bool
    row: int = UNKNOWN
    """The user's position, if this is as they were trained."""


@dataclass(frozen=True, eq=False)
class RatingModel:
    catalog: Catalog
    statistics: TrainingStatistics
    rating_factors: RatingFactors
    uncertainty: Uncertainty
    implicit_factors: Callable[[np.ndarray], np.ndarray]
    """From the items that someone has rated to their implicit ALS factors, which give a fold-in its prior."""

    @cached_property
    def user_counts(self) -> np.ndarray:
        """Each user's training ratings."""
        return self.statistics.user_counts.sum(axis=1)

    @property
    def item_counts(self) -> np.ndarray:
        """Each item's training ratings."""
        return self.statistics.item_counts

    @cached_property
    def rated_domains(self) -> np.ndarray:
        """Which domains had ratings. In the others, a prediction is only the middle of the scale."""
        return np.asarray(self.statistics.user_counts.any(axis=0))

    @cached_property
    def scales(self) -> tuple[np.ndarray, np.ndarray]:
        """Each domain's lowest rating, and its highest."""
        domains = self.catalog.domains
        return np.array([domain.low for domain in domains]), np.array([domain.high for domain in domains])

    @cached_property
    def cold_user(self) -> Profile:
        """A user with no ratings."""
        counts = np.zeros(len(self.catalog.domains), np.int32)
        factors = np.zeros(self.rating_factors.items.shape[1], np.float32)
        return Profile(factors, self._user_uncertainty(counts, 0.0), counts, False)

    def profile(
        self, user: str | None, items: np.ndarray | None = None, values: np.ndarray | None = None
    ) -> Profile:
        """A user as trained or, given their current ratings of the model's items, as they are now.

        Pass no `user` for a visitor, and for anyone whose stored factors must not be used.
        """
        row = UNKNOWN if user is None else self.catalog.users.position(user)
        if items is None or values is None:
            return self.trained(row)
        if not len(items):
            return self.cold_user
        if row != UNKNOWN and rating_hashes(items, values).sum() == self.statistics.fingerprints[row]:
            return self.trained(row)
        order = np.argsort(items)
        return self._fold_in(row, items[order], values[order])

    def trained(self, row: int) -> Profile:
        """The user at a position, as trained."""
        if row == UNKNOWN or not self.user_counts[row]:
            return self.cold_user
        counts = self.statistics.user_counts[row]
        return Profile(self.rating_factors.users[row], self.uncertainty.users[row], counts, True, row)

    def _fold_in(self, row: int, items: np.ndarray, values: np.ndarray) -> Profile:
        rating_factors, domains = self.rating_factors, self.catalog.item_domain[items]
        # An anchor makes one more rating a small change, but holds only beside the ratings it was set for.
        if row != UNKNOWN and 0 < 0.75 * self.user_counts[row] <= len(items):
            prior = rating_factors.anchors[row]
        else:
            prior = (
                prior_features(self.implicit_factors(items)[None], np.array([len(items)]))[0]
                @ rating_factors.prior
            )
        factors = rating_factors.solve(items, domains, values, prior)
        residuals = values - rating_factors.baselines[items] - rating_factors.items[items] @ factors
        squares = float(np.sum((residuals / self.uncertainty.residuals[domains]) ** 2))
        counts = np.bincount(domains, minlength=len(self.catalog.domains))
        return Profile(factors, self._user_uncertainty(counts, squares), counts, True)

    def _user_uncertainty(self, counts: np.ndarray, squares: float) -> np.ndarray:
        features = uncertainty_features(counts, np.array(squares), counts.sum())
        return row_uncertainty(features, self.uncertainty.user_effects).astype(np.float32)

    def rate(self, profile: Profile, items: np.ndarray, domains: np.ndarray | None = None) -> Predictions:
        """One user's predictions. Where an item is `UNKNOWN`, `domains` says whose baseline it gets."""
        items, domains = self._resolved(
            items, self.catalog.item_domain[items] if domains is None else domains
        )
        value, low, high = self.estimates(profile, items, domains)
        return Predictions(value, low, high, self._bases(items, profile.known, profile.counts[domains]))

    def estimates(self, profile: Profile, items: np.ndarray, domains: np.ndarray) -> np.ndarray:
        """The values, lows and highs of `rate` as three rows, where no item or domain is `UNKNOWN`."""
        rating_factors = self.rating_factors
        if profile.known:
            products = rating_factors.items.take(items, axis=0)
            products *= profile.rating_factors
            value = rating_factors.baselines[items] + np.add.reduce(products, axis=1)
        else:
            value = rating_factors.averages[items]
        return self._intervals(value, profile.uncertainty[domains], items, domains)

    def predict(self, pairs: Ratings, *, history: Ratings | None = None) -> Predictions:
        """Predictions for the users as trained. The pairs may be in any catalog; their values are not read.

        Given the users' known ratings as `history`, a pair with a time also gets the user's temporal bias.
        """
        users, items, domains = self.locate(pairs)
        items, domains = self._resolved(items, domains)
        value, known = self._values(users, items)
        if (
            history is not None
            and history.time is not None
            and pairs.time is not None
            and len(self.rating_factors.temporal_bias)
        ):
            past_users, past_items, past_domains = self.locate(history)
            kept = np.flatnonzero(np.isin(past_users, users[known]))
            past_items, past_domains = self._resolved(past_items[kept], past_domains[kept])
            missed = history.value[kept] - self._within_scale(
                self._values(past_users[kept], past_items)[0], past_domains
            )
            value += self.temporal_bias(
                users, pairs.time, domains, past_users[kept], history.time[kept], past_domains, missed
            )
        spread = np.where(known, self.uncertainty.users[users, domains], self.cold_user.uncertainty[domains])
        bases = self._bases(items, known, self.statistics.user_counts[users, domains])
        value, low, high = self._intervals(value, spread, items, domains)
        return Predictions(value, low, high, bases)

    def temporal_bias(
        self,
        users: np.ndarray,
        times: np.ndarray,
        domains: np.ndarray,
        past_users: np.ndarray,
        past_times: np.ndarray,
        past_domains: np.ndarray,
        missed: np.ndarray,
    ) -> np.ndarray:
        """What to add to ratings given at these times, from how far past ones beat their predictions."""
        units = self.rating_factors.units
        features = temporal_features(users, times, past_users, past_times, missed / units[past_domains])
        return features @ self.rating_factors.temporal_bias * units[domains]

    def _values(self, users: np.ndarray, items: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Unclipped predictions, and which of the users are known."""
        rating_factors = self.rating_factors
        known = (users != UNKNOWN) & (self.user_counts[users] > 0)
        value = rating_factors.baselines[items]
        for start in range(0, len(users), _PAIRS_AT_ONCE):
            part = slice(start, start + _PAIRS_AT_ONCE)
            value[part] += np.vecdot(rating_factors.items[items[part]], rating_factors.users[users[part]])
        return np.where(known, value, rating_factors.averages[items]), known

    def _within_scale(self, value: np.ndarray, domains: np.ndarray) -> np.ndarray:
        return np.minimum(np.maximum(value, self.scales[0][domains]), self.scales[1][domains])

    def locate(self, pairs: Ratings) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The pairs' users, items and domains as this model's positions, or `UNKNOWN`."""
        theirs, ours = pairs.catalog, self.catalog
        if theirs is ours:
            return pairs.user, pairs.item, pairs.domain
        items = [ours.item_positions(domain.name, domain.items) for domain in theirs.domains]
        domains = np.array([ours.domain_index(domain.name) for domain in theirs.domains], np.int32)
        every_item = np.concatenate([np.empty(0, np.int32), *items])
        return ours.users.positions(theirs.users)[pairs.user], every_item[pairs.item], domains[pairs.domain]

    @cached_property
    def _largest_domain(self) -> int:
        return int(self.statistics.user_counts.sum(axis=0).argmax())

    @cached_property
    def _unrated(self) -> np.ndarray:
        return np.concatenate([self.item_counts == 0, np.ones(len(self.catalog.domains), bool)])

    def _resolved(self, items: np.ndarray, domains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Unknown items as their domain's extra row. An unknown domain borrows the largest one's."""
        domains = np.where(domains == UNKNOWN, self._largest_domain, domains)
        return np.where(items == UNKNOWN, self.catalog.shape[1] + domains, items), domains

    def _intervals(
        self, value: np.ndarray, user_spread: np.ndarray, items: np.ndarray, domains: np.ndarray
    ) -> np.ndarray:
        lowest, highest = self.scales[0][domains], self.scales[1][domains]
        value = np.minimum(np.maximum(value, lowest), highest)
        reach = user_spread * self.uncertainty.items[items] * self.uncertainty.reach[domains]
        return np.array((value, np.maximum(value - reach, lowest), np.minimum(value + reach, highest)))

    def _bases(self, items: np.ndarray, known: np.ndarray | bool, domain_counts: np.ndarray) -> np.ndarray:
        return _BASES[np.where(self._unrated[items], 3, np.where(known, domain_counts == 0, 2))]
