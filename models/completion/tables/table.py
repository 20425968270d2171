"""A table filled from its fit, with its wild entries and its guesses marked."""

from dataclasses import dataclass, replace

import numpy as np

from models.completion.tables import guesses
from models.completion.tables.fit import Fit, Fitter
from models.completion.tables.outliers import without_outliers


@dataclass(frozen=True)
class FilledTable:
    """`estimate` has what goes into the gaps. It is `low_rank` itself unless the mixture was chosen."""

    fit: Fit
    estimate: np.ndarray
    low_rank: np.ndarray
    rank: int
    outliers: np.ndarray
    guessed: np.ndarray
    """Gaps that are not determined. Those of `apart` are among them."""
    apart: np.ndarray

    @property
    def ranks(self) -> list[int]:
        """Each domain's, with the direction that a centre adds."""
        found = self.fit.found
        added = self.rank - found.estimate.rank if self.fit.units.centre.any() else 0
        return [rank + added for rank in found.ranks]


def fill_table(table: np.ndarray, fitter: Fitter, find_outliers: bool) -> FilledTable:
    """For a table in which every row and column has an entry."""
    gaps, fit, wild = np.isnan(table), fitter.fit(table), np.zeros(table.shape, bool)
    open_gaps = _undetermined(table, fit)
    # Each wild entry can be fitted exactly by a direction of its own, which leaves its column open.
    if find_outliers and (not fit.found.refit or open_gaps.any()):
        fit, wild = without_outliers(table, fit, fitter.fit)
    if wild.any():
        table = np.where(wild, np.nan, table)
        open_gaps = _undetermined(table, fit)
    found, apart = fit.found.estimate, guesses.apart(fit.entries)
    if fit.found.refit and open_gaps.any():
        own = fit.units.apply(table)
        found = guesses.with_likeliest_rows(own.T, guesses.with_likeliest_rows(own, found).T).T
        fit = fitter.for_open_gaps(replace(fit, found=replace(fit.found, estimate=found)), table)
    rank = min(fit.units.rank_of(found), *table.shape)
    estimate = low_rank = fit.units.undo(found.dense())
    if fit.mixture and fit.found.refit:
        estimate = np.where(open_gaps, fit.fill(table), low_rank)
    elif fit.mixture:
        estimate = np.where(np.isnan(table), fit.fill(table), table)
        low_rank = _truncated(estimate, fit, rank)
    return FilledTable(fit, estimate, low_rank, rank, wild, gaps & (open_gaps | apart), apart)


def _undetermined(table: np.ndarray, fit: Fit) -> np.ndarray:
    gaps, found = np.isnan(table), fit.found
    if found.refit and found.estimate.rank and gaps.any():
        return gaps & guesses.undetermined(table, fit.entries, found.estimate, found.ranks)
    rank = min(guesses.main_rank(found.estimate), *found.ranks)
    if fit.mixture and rank > table.shape[1] / 3:
        # The table is not of low rank, so there is no number of entries for a row to fall short of.
        rank = 0
    return gaps & ((np.sum(~gaps, axis=1, keepdims=True) < rank) | (np.sum(~gaps, axis=0) < rank))


def _truncated(filled: np.ndarray, fit: Fit, rank: int) -> np.ndarray:
    """The nearest matrix of that rank in standardized columns, one direction of which is their centre."""
    own = fit.standard.apply(filled)
    directions = np.linalg.svd(own, full_matrices=False)[2][: max(rank - 1, 0)]
    return fit.standard.undo(own @ directions.T @ directions)
