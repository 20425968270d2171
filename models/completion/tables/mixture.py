"""`auto`'s rival on tables of records: an average of Gaussian mixtures over the rows.

A table with a few columns is seldom of low rank. Its columns have noise of their own, and its rows fall
into groups or along curves, which one low-rank matrix can't follow.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from models.completion.tables.entries import Entries
from models.completion.tables.gaussians import Gaussians, Prior, Rows

NAME = "gaussian-mixture"

_PRIORS = (1024.0, 256.0, 64.0, 16.0, 4.0, 1.0, 0.25, 0.03)
_COMPONENTS = (2, 4, 8, 16)
_ROWS_PER_COMPONENT = 12
_STEPS = 8
_STARTS = 2, 6
"""Random starts for each number of components: while validating, and at most in the end."""
_ENOUGH_HELD_OUT = 1500
_MOST_FOLDS = 8
_WORK = 8e6
"""Rows × the operations for each that one step of one component may take. Other rows are only filled."""
_TALL = 3
_NARROW = 40
_LEAST_ROWS = 8
_HOPELESS = 2.0
"""If one Gaussian has this many times the low-rank fit's squared error, no mixture is tried."""


@dataclass(frozen=True)
class Mixture:
    """For standardized columns. `single` is the one Gaussian that the members started from."""

    single: Gaussians
    members: list[Gaussians]
    prior: Prior

    def rough(self, table: np.ndarray) -> "Mixture":
        """One Gaussian for a like table, at a small share of the cost of a new choice."""
        single = self.single.improved(Rows.of(table), self.prior, _STEPS)
        return Mixture(single, [single], self.prior)

    def fill(self, table: np.ndarray) -> np.ndarray:
        """The rows with the expected value in each gap."""
        parts = (Rows.of(table[first : first + 2000]) for first in range(0, len(table), 2000))
        return np.vstack([np.mean([member.fill(rows) for member in self.members], axis=0) for rows in parts])

    def residuals(self, table: np.ndarray) -> np.ndarray:
        """About each entry less what the rest of its row predicts."""
        (mean,), (precision,) = self.single.means, self.single.precisions
        found = (self.single.fill(Rows.of(table)) - mean) @ precision / precision.diagonal()
        return np.where(np.isnan(table), np.nan, found)


@dataclass(frozen=True)
class _Fold:
    """Rows to learn from, and the rows that some entries were held out of."""

    training: Rows
    asked: Rows
    at: tuple[np.ndarray, np.ndarray]
    truth: np.ndarray

    @classmethod
    def of(cls, table: np.ndarray, held_out: Entries, sample: np.ndarray) -> "_Fold":
        at, rest = (held_out.rows, held_out.columns), table.copy()
        rest[at] = np.nan
        asked, positions = np.unique(held_out.rows, return_inverse=True)
        return cls(Rows.of(rest[sample]), Rows.of(rest[asked]), (positions, held_out.columns), table[at])

    def missed(self, model: Gaussians) -> np.ndarray:
        return model.fill(self.asked)[self.at] - self.truth


def _row_work(table: np.ndarray) -> float:
    return float(table.shape[1] ** 2 + np.mean(np.isnan(table).sum(axis=1) ** 3.0) / 2 + 1000)


def suits(table: np.ndarray) -> bool:
    """Whether it has the rows to learn a covariance from, and few enough columns to do that in seconds."""
    height, width = table.shape
    shaped = width > 1 and height >= _LEAST_ROWS and (width <= _NARROW or height >= _TALL * width)
    return shaped and _row_work(table) * min(height, 5 * width) <= _WORK


def challenge(table: np.ndarray, held_out: Entries, rival: np.ndarray | None, seed: int) -> Mixture | None:
    """The mixture for a standardized table, unless the `rival`'s errors at `held_out` are clearly smaller.

    Held-out entries choose the prior and the most components. A small table is split several times for that.
    """
    rng, (height, width) = np.random.default_rng([seed, 1]), table.shape
    sample = np.sort(rng.permutation(height)[: int(_WORK / _row_work(table))])
    room = _WORK / (_row_work(table) * len(sample))
    further = min(_ENOUGH_HELD_OUT // len(held_out), _MOST_FOLDS - 1, int(room) - 1)
    splits = [held_out, *(Entries.of(table).split(rng)[1] for _ in range(further))]
    folds = [_Fold.of(table, split, sample) for split in splits if len(split)]

    prior, singles = _best_prior(folds)
    missed = [fold.missed(single) for fold, single in zip(folds, singles, strict=True)]
    if rival is not None and len(rival) >= 50 and np.mean(missed[0] ** 2) > _HOPELESS * np.mean(rival**2):
        return None
    counts, missed = _best_counts(folds, singles, prior, missed, rng)
    if rival is not None and _beaten(missed[0], rival, tall=height >= _TALL * width):
        return None

    rows = Rows.of(table[sample])
    single = singles[0].improved(rows, prior, 2 * _STEPS)
    starts = int(np.clip(room / 2, *_STARTS))
    members = [
        member for count in counts for member in islice(_mixtures(single, rows, count, prior, rng), starts)
    ]
    return Mixture(single, members or [single], prior)


def _beaten(missed: np.ndarray, rival: np.ndarray, tall: bool) -> bool:
    """The rival was chosen on these very entries, so on a tall table it has to win by two standard errors.

    Winning at most entries counts too: a few that nothing can predict may decide the mean.
    """
    excess, root = missed**2 - rival**2, len(rival) ** 0.5
    return bool(excess.mean() > 2 * tall * excess.std() / root or np.sign(excess).mean() > 4 / root)


def _error(missed: list[np.ndarray]) -> float:
    return float(np.mean(np.concatenate(missed) ** 2))


def _best_prior(folds: list[_Fold]) -> tuple[Prior, list[Gaussians]]:
    """And each fold's one Gaussian under it. Each prior starts from the fit of the stronger one before."""
    width = folds[0].training.values.shape[1]
    models, tried = [Gaussians.standard(width)] * len(folds), []
    for strength in _PRIORS:
        prior = Prior(strength, pooled=width / 2)
        models = [
            model.improved(fold.training, prior, _STEPS) for fold, model in zip(folds, models, strict=True)
        ]
        tried.append((_error(list(map(_Fold.missed, folds, models))), prior, models))
        if tried[-1][0] > 1.03 * min(error for error, *_ in tried):
            break
    return min(tried, key=lambda one: one[0])[1:]


def _best_counts(
    folds: list[_Fold],
    singles: list[Gaussians],
    prior: Prior,
    best: list[np.ndarray],
    rng: np.random.Generator,
) -> tuple[list[int], list[np.ndarray]]:
    """The numbers of components whose average errs least, or none if the errors `best` are less."""
    counts = [count for count in _COMPONENTS if count * _ROWS_PER_COMPONENT <= len(folds[0].training.values)]
    chosen: list[int] = []
    so_far: list[list[np.ndarray]] = [[] for _ in folds]
    for tried, count in enumerate(counts, 1):
        for fold, single, own in zip(folds, singles, so_far, strict=True):
            own += map(fold.missed, islice(_mixtures(single, fold.training, count, prior, rng), _STARTS[0]))
        averaged = [np.mean(own, axis=0) for own in so_far]
        if _error(averaged) < _error(best):
            chosen, best = counts[:tried], averaged
        elif tried > len(chosen) + 1:
            break
    return chosen, best


def _mixtures(
    single: Gaussians, rows: Rows, count: int, prior: Prior, rng: np.random.Generator
) -> Iterator[Gaussians]:
    while True:
        yield single.split(rows, count, prior, rng).improved(rows, prior, _STEPS)
