"""A few wild entries: those that a fit without them misses by far more than it misses any other.

Sizes are in spreads. A column's spread is the size that four fifths of its values stay under, which is
1.28 standard deviations of a Gaussian.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from models.completion.tables.fit import Fit
from models.completion.tables.guesses import main_rank

_WILD = 6.0
_SUSPECT = 5.0
_GAP = 2.0
"""Wild entries are this many times the largest of the others. A long tail has no such gap."""
_SUSPECT_GAP = 1.4
_MOST_SHARE = 0.02
_MOST_IN_A_ROW = 3
_MOST_FITS = 4
_LEAST_ENTRIES = 8
"""A column with fewer has no spread to judge by."""


def _spread(sizes: np.ndarray) -> np.ndarray:
    """For each column. The largest of its sizes never counts, unless it is alone."""
    at = (0.8 * np.maximum(np.sum(~np.isnan(sizes), axis=0) - 1, 0)).astype(int)
    return np.nan_to_num(np.take_along_axis(np.sort(sizes, axis=0), at[None], axis=0)[0])


@dataclass(frozen=True)
class Margins:
    """Each column's median and spread. The spread is infinite where most of a column is one value."""

    median: np.ndarray
    spread: np.ndarray

    @classmethod
    def of(cls, table: np.ndarray) -> "Margins":
        median = np.nanmedian(table, axis=0)
        spread, counts = _spread(np.abs(table - median)), np.sum(~np.isnan(table), axis=0)
        return cls(median, np.where((spread > 0) & (counts >= _LEAST_ENTRIES), spread, np.inf))

    def sizes(self, rows: np.ndarray) -> np.ndarray:
        return np.abs(rows - self.median) / self.spread

    def row_sizes(self, rows: np.ndarray) -> np.ndarray:
        """A row that is large throughout is allowed larger errors."""
        return np.maximum(_spread(self.sizes(rows).T), 1)[:, None]


@dataclass(frozen=True)
class Screen:
    """Measures entries against a fit, by the spread of its residuals in each column."""

    fit: Fit
    margins: Margins
    spread: np.ndarray

    @classmethod
    def of(cls, fit: Fit, margins: Margins, fitted: np.ndarray) -> "Screen":
        spread = _spread(np.abs(fit.residuals(fitted)))
        # An exact fit leaves only rounding, and a short column may be fitted well by chance.
        spread = np.maximum(spread, max(float(np.median(spread)) / 2, 1e-5))
        return cls(fit, margins, np.where(np.isinf(margins.spread), np.inf, spread))

    def sizes(self, rows: np.ndarray, limit: float = _SUSPECT) -> np.ndarray:
        """A wild entry spoils the residuals of its row, so the others are measured again without it."""
        rest, scale = rows.copy(), self.margins.row_sizes(rows)
        if not self.fit.mixture:
            # Where one low-rank matrix predicts best, the noise is about the same in every row.
            scale = np.maximum(scale / 2, 1)
        sizes, open_rows = np.zeros(rows.shape), np.arange(len(rows))
        for _ in range(_MOST_IN_A_ROW + 1):
            now = np.abs(self.fit.residuals(rest[open_rows])) / self.spread / scale[open_rows]
            sizes[open_rows] = now = np.where(np.isnan(now), sizes[open_rows], now)
            now = np.where(np.isnan(rest[open_rows]), 0, now)
            over = now.max(axis=1) > limit
            # Between entries that explain the row about equally well, the odd one in its column is to blame.
            near = now >= 0.8 * now.max(axis=1, keepdims=True)
            worst = np.where(near, np.nan_to_num(self.margins.sizes(rest[open_rows])), -1).argmax(axis=1)
            if not len(open_rows := open_rows[over]):
                break
            rest[open_rows, worst[over]] = np.nan
        return sizes

    def limit(self, table: np.ndarray, wild: np.ndarray) -> float:
        """The size past which an entry of a new row is wild: in the gap above the table's ordinary ones."""
        sizes = self.sizes(table)
        return min(max(_WILD, _GAP * sizes[~wild].max()), 0.99 * sizes[wild].min(initial=np.inf))


def _isolated(sizes: np.ndarray, least: float, gap: float, count: int) -> np.ndarray:
    """The entries above the last gap among the few largest sizes."""
    most = max(int(_MOST_SHARE * count), 2)
    top = np.append(-np.sort(-sizes[sizes > least / gap])[: most + 1], least / gap)
    gaps = np.flatnonzero((top[:-1] > np.maximum(least, gap * top[1:]))[:most])
    return sizes >= top[gaps[-1]] if len(gaps) else np.zeros(sizes.shape, bool)


def _absorbed(fit: Fit) -> np.ndarray:
    """Entries that the fit may have met with weak directions of their own: its strong ones miss them."""
    found, estimate = np.zeros(fit.entries.shape, bool), fit.found.estimate
    if fit.mixture or estimate.rank < 2:
        return found
    estimate, own = estimate.svd(), fit.units.of_entries(fit.entries)
    gaps = np.flatnonzero(estimate.values[:-1] > _GAP * estimate.values[1:]) + 1
    for rank in {main_rank(estimate), *gaps[:2].tolist()} - {estimate.rank}:
        missed = np.abs(own.missed(estimate.with_values(estimate.values[:rank])).values)
        sizes = missed / max(float(np.quantile(missed, 0.8)), 1e-5)
        found[own.rows, own.columns] |= _isolated(sizes, _WILD, _SUSPECT_GAP, len(own))
    return found


def without_outliers(
    table: np.ndarray, first: Fit, fit: Callable[[np.ndarray], Fit]
) -> tuple[Fit, np.ndarray]:
    """The fit without the wild entries, and where they are. `first` is the fit with them.

    A wild entry may have bent that fit towards itself. So suspects are left out, and then judged.
    """
    margins, count, seen = Margins.of(table), len(first.entries), ~np.isnan(table)

    def judged(by: Fit, fitted: np.ndarray, least: float = _WILD, gap: float = _GAP) -> np.ndarray:
        return _isolated(Screen.of(by, margins, fitted).sizes(table), least, gap, count)

    marginal = np.nan_to_num(margins.sizes(table) / margins.row_sizes(table))
    aside = _isolated(marginal, _SUSPECT, _SUSPECT_GAP, count)
    aside |= judged(first, table, _SUSPECT, _SUSPECT_GAP) | _absorbed(first)
    best, cleared = (first, np.zeros(table.shape, bool)), np.zeros(table.shape, bool)
    for _ in range(_MOST_FITS):
        for axis in (0, 1):
            aside &= (seen & ~aside).any(axis=axis, keepdims=True)
        rest = np.where(aside, np.nan, table)
        if np.array_equal(aside, best[1]) or ((rough := first.rough(rest)) and not judged(rough, rest).any()):
            break
        wild = judged(again := fit(rest), rest)
        if not wild.any():
            return first, wild
        if not (aside & ~wild).any():
            best = again, aside
        cleared |= aside & ~wild
        aside = wild | (_absorbed(again) & ~cleared)
    return best
