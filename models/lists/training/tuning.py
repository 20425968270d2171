"""Choose the list model's settings by how high they place the liked validation ratings."""

from copy import copy
from dataclasses import replace

import numpy as np

from models.data.dataset import Dataset
from models.data.ratings import Ratings
from models.linalg.sparse import Sparse
from models.linalg.threads import in_parallel
from models.lists.scoring import chances
from models.lists.training.als import Als, Factors, Settings
from models.model import Model
from models.options import Progress
from models.rating.parts import ImplicitAls

_DEPTH = 50
"""Lists are judged this deep: the top ten alone would choose by luck."""
_DISCOUNT = 1 / np.log2(np.arange(_DEPTH) + 2)
_MOST_USERS, _MOST_ITEMS, _MOST_CELLS, _LEAST_USERS = 3000, 20_000, 20_000_000, 30
_MOST_FACTORS, _MOST_NUMBERS = 256, 30_000_000
_STEP = 1.3
_MARGIN = 1.002
"""A change has to gain this ratio, and more factors the next, since they cost time."""
_FACTOR_MARGIN = 1.004


class _Judge:
    """NDCG for a sample of the users, among the most rated items."""

    def __init__(self, trial: Model, rest: Dataset, held_out: Ratings) -> None:
        catalog = trial.catalog
        self.items = np.sort(np.argsort(-trial.item_counts, kind="stable")[:_MOST_ITEMS])
        liked = (
            held_out.value >= np.array([domain.liked for domain in catalog.domains])[held_out.domain] - 1e-6
        )
        liked = held_out.take(
            liked & (trial.user_counts[held_out.user] > 0) & np.isin(held_out.item, self.items)
        )
        users = np.unique(liked.user)
        most = min(_MOST_USERS, _MOST_CELLS // len(self.items))
        self.users = np.sort(users[np.argsort(catalog.hashes[0][users])[:most]])
        if len(self.users) < _LEAST_USERS:
            return
        self._wanted = self._marks(liked)
        self._ideal = np.cumsum(_DISCOUNT)[np.minimum(self._wanted.sum(axis=1), _DEPTH) - 1]
        self._likes = chances(trial, [trial.trained(user) for user in self.users], self.items)[1]
        self._likes[self._marks(rest.of_users(self.users))] = 0

    def _marks(self, ratings: Ratings) -> np.ndarray:
        kept = ratings.take(np.isin(ratings.user, self.users) & np.isin(ratings.item, self.items))
        marks = np.zeros((len(self.users), len(self.items)), bool)
        marks[np.searchsorted(self.users, kept.user), np.searchsorted(self.items, kept.item)] = True
        return marks

    def __call__(self, fitted: ImplicitAls, settings: Settings) -> float:
        items, floor = fitted.items[self.items], (settings.floor + 1e-4) * fitted.popularity[self.items]
        depth = min(_DEPTH, len(items))

        def gain(rows: slice) -> float:
            scores = np.maximum(fitted.users[self.users[rows]] @ items.T, 0) + floor
            scores *= -(self._likes[rows] ** settings.liking_power)
            top = np.argpartition(scores, depth - 1, axis=1)[:, :depth]
            top = np.take_along_axis(top, np.argsort(np.take_along_axis(scores, top, 1), axis=1), 1)
            return float(
                np.sum(np.take_along_axis(self._wanted[rows], top, 1) @ _DISCOUNT[:depth] / self._ideal[rows])
            )

        return sum(in_parallel(gain, [slice(start, start + 128) for start in range(0, len(self.users), 128)]))


class _Climb:
    """The best settings so far, with their fit."""

    def __init__(self, judge: _Judge, als: Als, settings: Settings, progress: Progress) -> None:
        self._judge, self._progress, self._tried = judge, progress, 0
        self.als, self.settings, self._fitted = als, settings, als.fit(settings, 5)
        self._score = judge(self._fitted, settings)

    def offer(self, margin: float = _MARGIN, **changes: float) -> bool:
        """Take the changes if they make better lists."""
        settings, als, fitted = replace(self.settings, **changes), self.als, self._fitted  # type: ignore[arg-type]
        if not changes.keys() <= {"floor", "liking_power"}:
            als = copy(als)
            fitted = als.fit(settings, 5 if "factors" in changes else 3)
        score = self._judge(fitted, settings)
        self._tried += 1
        self._progress("Tuning the lists", self._tried, None)
        if score <= self._score * margin:
            return False
        self.als, self.settings, self._fitted, self._score = als, settings, fitted, score
        return True

    def tune_ridge(self) -> None:
        for step in (_STEP, 1 / _STEP):
            moves = 0
            while moves < 12 and self.offer(ridge=self.settings.ridge * step):
                moves += 1
            if moves:
                return


def _first_settings(matrix: Sparse) -> Settings:
    """The ridge acts as a threshold on the 0/1 matrix's singular values, so it starts near those of noise."""
    return Settings(
        factors=min(128, _most_factors(matrix)),
        ridge=float(min(1.5 * matrix.noise_level, 0.02 * matrix.size + 0.5)),
    )


def _most_factors(matrix: Sparse) -> int:
    return min(_MOST_FACTORS, max(_MOST_NUMBERS // sum(matrix.shape) // 16 * 16, 32), *matrix.shape)


def search(
    trial: Model, rest: Dataset, held_out: Ratings, seed: int, progress: Progress
) -> tuple[Settings, Factors | None]:
    """Settings found one at a time, and their factors. `trial` is the rating model of `rest`."""
    judge, settings = _Judge(trial, rest, held_out), _first_settings(rest.matrix)
    if len(judge.users) < _LEAST_USERS:
        return replace(settings, floor=0.1), None
    climb = _Climb(judge, Als(rest.matrix, seed), settings, progress)
    climb.tune_ridge()
    for confidence in (0.5, 6.0, 20.0):
        # The ridge moves with the confidence, as it has to for the same threshold.
        ridge = climb.settings.ridge * ((1 + confidence) / (1 + climb.settings.confidence)) ** 0.85
        if climb.offer(confidence=confidence, ridge=ridge) != (confidence > 1):
            break
    factors, most = climb.settings.factors, _most_factors(rest.matrix)
    if factors > 64 and not climb.offer(1 / _FACTOR_MARGIN, factors=64) and most > factors:
        climb.offer(_FACTOR_MARGIN, factors=most)
    climb.offer(liking_power=0.7)
    for floor in (0.3, 1.0, 4.0):
        if not climb.offer(floor=floor):
            break
    return climb.settings, (climb.als.users, climb.als.items)


def refit(
    matrix: Sparse, settings: Settings, trial: Factors | None, seed: int, progress: Progress
) -> ImplicitAls:
    """The list model of all the ratings, from the search's factors if there are any."""
    progress("Fitting the lists", 0, None)
    return Als(matrix, seed, trial).fit(settings, 8 if trial is None else 4)
