"""The chance that a user likes an item, from the rating model. It multiplies the chance that they take it.

Predicted rating alone makes a worse list than popularity, because it favours obscure items.
"""

import numpy as np

from models.data.interactions import RATING
from models.data.vocabulary import UNKNOWN
from models.lists.history import History
from models.rating.model import Profile, RatingModel

LEAST_RATERS = 2
"""By predicted rating, items with fewer raters come last, since one account could fill every list."""
ENOUGH_ITEMS = 20
"""That holds once so many items have more raters."""
# NumPy takes longer to convert a Python number than to apply it to a short array.
_ONE, _LARGEST_EXPONENT = np.array(1, np.float32), np.array(20, np.float32)


class Liking:
    def __init__(self, model: RatingModel, power: float, item_domain: np.ndarray) -> None:
        """`item_domain` may go on past the model's items. Newer ones are predicted as unseen ones are."""
        self._model, self._power = model, power
        uncertainty, count = model.uncertainty, model.catalog.shape[1]
        self._domain = np.maximum(item_domain, 0)
        self._rows = np.append(np.arange(count), count + self._domain[count:])
        self._centre = uncertainty.liked_centre[self._domain].astype(np.float32)
        self._slope = (uncertainty.liked_slope[self._domain] / uncertainty.items[self._rows]).astype(
            np.float32
        )
        rated = model.rated_domains[self._domain] & (item_domain != UNKNOWN)
        self._unrated = None if rated.all() else ~rated

    def ratings(self, profile: Profile, items: np.ndarray) -> np.ndarray:
        """Predicted ratings, not yet cut to the scale.

        Each item has a dot product of its own, since a matrix product rounds a row differently according to
        the rows around it, and an item's score must not depend on the page that it is asked for.
        """
        factors, rows = self._model.rating_factors, self._rows.take(items)
        if not profile.known:
            return factors.averages[rows].astype(np.float32, copy=False)
        if len(rows) > len(factors.items) // 4:
            ratings = np.vecdot(factors.items, profile.rating_factors)[rows]
        else:
            ratings = np.vecdot(factors.items.take(rows, axis=0), profile.rating_factors)
        ratings += factors.baselines[rows]
        return np.asarray(ratings)

    def chances(self, profile: Profile, items: np.ndarray) -> np.ndarray:
        """1 in a domain that has no ratings."""
        odds = self._centre[items] - self.ratings(profile, items)
        odds *= self._steepness(profile, items)
        np.exp(np.minimum(odds, _LARGEST_EXPONENT, out=odds), out=odds)
        odds += _ONE
        if self._unrated is not None:
            odds[self._unrated[items]] = 1
        return np.asarray(np.reciprocal(odds, out=odds))

    def factor(self, profile: Profile, items: np.ndarray) -> np.ndarray:
        chances = self.chances(profile, items)
        return chances if self._power == 1 else chances**self._power

    def _steepness(self, profile: Profile, items: np.ndarray) -> np.ndarray:
        spread = profile.uncertainty
        return np.asarray(self._slope[items] / (spread if len(spread) == 1 else spread[self._domain[items]]))

    def by_rating(self, history: History, items: np.ndarray, boost: np.ndarray | None) -> np.ndarray:
        """Scores for a list by predicted rating. A boost scales an item's height above the lowest rating."""
        assert history.profile is not None
        scores = self.ratings(history.profile, items).astype(np.float64)
        lows, highs = self._model.scales
        if len(lows) > 1:
            # A domain's scale may cut a prediction short, and the list has to follow what is shown.
            shown = np.clip(scores, lows[self._domain[items]], highs[self._domain[items]])
            scores = shown + 1e-5 * (scores - shown)
        if boost is not None:
            scores = lows.min() + (scores - lows.min()) * boost[items]
        trusted = self._model.item_counts >= LEAST_RATERS
        if np.count_nonzero(trusted) >= ENOUGH_ITEMS:
            drop = 2 * (highs.max() - lows.min() + 1) * (1 if boost is None else boost.max(initial=1))
            scores[~trusted.take(items, mode="clip") | (items >= len(trusted))] -= drop
        return scores

    def parts(self, history: History, targets: np.ndarray) -> np.ndarray:
        """What the rating of each of a history's items adds to the log of each target's factor."""
        profile, activity, factors = history.profile, history.activity, self._model.rating_factors
        parts = np.zeros((len(history.items), len(targets)))
        rated = np.flatnonzero((activity.kind == RATING) & (activity.item < self._model.catalog.shape[1]))
        if profile is None or not len(rated):
            return parts
        items, values = activity.item[rated], activity.rating[rated]
        # A fold-in is linear in the ratings.
        precision, weighted = factors.precision(items, self._domain[items])
        moved = weighted @ np.linalg.solve(precision, factors.items[self._rows[targets]].T)
        moved *= (values - factors.baselines[items])[:, None]
        moved *= self._power * (1 - self.chances(profile, targets)) * self._steepness(profile, targets)
        _, ours, theirs = np.intersect1d(history.items, items, return_indices=True)
        parts[ours] = moved[theirs]
        return parts
