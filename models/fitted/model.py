"""A fitted model. Every method ends in this one form, so serving knows nothing of methods."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from models.catalog import Catalog
from models.fitted.mood import mood_features
from models.fitted.parts import (
    Census,
    Exposure,
    Opinions,
    Spreads,
    prior_features,
    row_spreads,
    spread_features,
)
from models.hashing import rating_hashes
from models.ratings import Ratings
from models.vocabulary import UNKNOWN

_BASES = np.array(["personal", "other-domains", "popular", "baseline"], object)
_PAIRS_AT_ONCE = 65_536


class Predictions(NamedTuple):
    """Predicted ratings, their 80% intervals, and what each rests on."""

    value: np.ndarray
    low: np.ndarray
    high: np.ndarray
    basis: np.ndarray


class Profile(NamedTuple):
    """What a model knows of one user. `spreads` and `counts` have an entry for each domain."""

    opinions: np.ndarray
    exposure: np.ndarray
    spreads: np.ndarray
    counts: np.ndarray
    known: bool


@dataclass(frozen=True, eq=False)
class Model:
    catalog: Catalog
    census: Census
    opinions: Opinions
    spreads: Spreads
    exposure: Exposure
    summary: dict[str, Any]

    @cached_property
    def user_counts(self) -> np.ndarray:
        """Each user's training ratings."""
        return self.census.user_counts.sum(axis=1)

    @property
    def item_counts(self) -> np.ndarray:
        """Each item's training ratings."""
        return self.census.item_counts

    @cached_property
    def scales(self) -> tuple[np.ndarray, np.ndarray]:
        """Each domain's lowest rating, and its highest."""
        domains = self.catalog.domains
        return np.array([domain.low for domain in domains]), np.array([domain.high for domain in domains])

    @cached_property
    def stranger(self) -> Profile:
        """A user with no ratings."""
        counts = np.zeros(len(self.catalog.domains), np.int32)
        opinions, exposure = (
            np.zeros(part.items.shape[1], np.float32) for part in (self.opinions, self.exposure)
        )
        return Profile(opinions, exposure, self._user_spreads(counts, 0.0), counts, False)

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
            return self.stranger
        if row != UNKNOWN and rating_hashes(items, values).sum() == self.census.fingerprints[row]:
            return self.trained(row)
        order = np.argsort(items)
        return self._fold_in(row, items[order], values[order])

    def trained(self, row: int) -> Profile:
        """The user at a position, as trained."""
        if row == UNKNOWN or not self.user_counts[row]:
            return self.stranger
        counts = self.census.user_counts[row]
        return Profile(
            self.opinions.users[row], self.exposure.users[row], self.spreads.users[row], counts, True
        )

    def _fold_in(self, row: int, items: np.ndarray, values: np.ndarray) -> Profile:
        opinions, domains = self.opinions, self.catalog.item_domain[items]
        exposure = self.exposure.solve(items)
        # An anchor makes one more rating a small change, but holds only beside the ratings it was set for.
        if row != UNKNOWN and 0 < 0.75 * self.user_counts[row] <= len(items):
            prior = opinions.anchors[row]
        else:
            prior = prior_features(exposure[None], np.array([len(items)]))[0] @ opinions.prior
        factors = opinions.solve(items, domains, values, prior)
        residuals = values - opinions.baselines[items] - opinions.items[items] @ factors
        squares = float(np.sum((residuals / self.spreads.residuals[domains]) ** 2))
        counts = np.bincount(domains, minlength=len(self.catalog.domains))
        return Profile(factors, exposure, self._user_spreads(counts, squares), counts, True)

    def _user_spreads(self, counts: np.ndarray, squares: float) -> np.ndarray:
        features = spread_features(counts, np.array(squares), counts.sum())
        return row_spreads(features, self.spreads.user_effects).astype(np.float32)

    def basis(self, profile: Profile, domain: int | None) -> str:
        """What answers for this user rest on, in one domain or in all."""
        if not profile.known:
            return "popular"
        return "personal" if domain is None or profile.counts[domain] else "other-domains"

    def rate(self, profile: Profile, items: np.ndarray, domains: np.ndarray | None = None) -> Predictions:
        """One user's predictions. Where an item is `UNKNOWN`, `domains` says whose baseline it gets."""
        items, domains = self._resolved(
            items, self.catalog.item_domain[items] if domains is None else domains
        )
        value, low, high = self.estimates(profile, items, domains)
        return Predictions(value, low, high, self._bases(items, profile.known, profile.counts[domains]))

    def estimates(self, profile: Profile, items: np.ndarray, domains: np.ndarray) -> np.ndarray:
        """The values, lows and highs of `rate` as three rows, where no item or domain is `UNKNOWN`."""
        opinions = self.opinions
        if profile.known:
            products = opinions.items.take(items, axis=0)
            products *= profile.opinions
            value = opinions.baselines[items] + np.add.reduce(products, axis=1)
        else:
            value = opinions.averages[items]
        return self._intervals(value, profile.spreads[domains], items, domains)

    def predict(self, pairs: Ratings, *, history: Ratings | None = None) -> Predictions:
        """Predictions for the users as trained. The pairs may be in any catalog; their values are not read.

        Given the users' known ratings as `history`, a pair with a time also gets the user's mood then.
        """
        users, items, domains = self.locate(pairs)
        items, domains = self._resolved(items, domains)
        value, known = self._values(users, items)
        if (
            history is not None
            and history.time is not None
            and pairs.time is not None
            and len(self.opinions.mood)
        ):
            past_users, past_items, past_domains = self.locate(history)
            kept = np.flatnonzero(np.isin(past_users, users[known]))
            past_items, past_domains = self._resolved(past_items[kept], past_domains[kept])
            missed = history.value[kept] - self._within_scale(
                self._values(past_users[kept], past_items)[0], past_domains
            )
            value += self.mood(
                users, pairs.time, domains, past_users[kept], history.time[kept], past_domains, missed
            )
        spread = np.where(known, self.spreads.users[users, domains], self.stranger.spreads[domains])
        bases = self._bases(items, known, self.census.user_counts[users, domains])
        value, low, high = self._intervals(value, spread, items, domains)
        return Predictions(value, low, high, bases)

    def mood(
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
        units = self.opinions.units
        features = mood_features(users, times, past_users, past_times, missed / units[past_domains])
        return features @ self.opinions.mood * units[domains]

    def _values(self, users: np.ndarray, items: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Unclipped predictions, and which of the users are known."""
        opinions = self.opinions
        known = (users != UNKNOWN) & (self.user_counts[users] > 0)
        value = opinions.baselines[items]
        for start in range(0, len(users), _PAIRS_AT_ONCE):
            part = slice(start, start + _PAIRS_AT_ONCE)
            value[part] += np.vecdot(opinions.items[items[part]], opinions.users[users[part]])
        return np.where(known, value, opinions.averages[items]), known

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
        return int(self.census.user_counts.sum(axis=0).argmax())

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
        reach = user_spread * self.spreads.items[items] * self.spreads.reach[domains]
        return np.array((value, np.maximum(value - reach, lowest), np.minimum(value + reach, highest)))

    def _bases(self, items: np.ndarray, known: np.ndarray | bool, domain_counts: np.ndarray) -> np.ndarray:
        return _BASES[np.where(self._unrated[items], 3, np.where(known, domain_counts == 0, 2))]
