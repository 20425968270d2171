"""One table's fit: held-out entries choose the columns' units, and for `auto` the kind of model."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from models.completion.tables import mixture
from models.completion.tables.entries import Entries
from models.completion.tables.factor_model import FactorModel
from models.completion.tables.guesses import open_in_rows
from models.completion.tables.mixture import Mixture
from models.completion.tables.result import Recovered
from models.completion.tables.search import Search
from models.completion.tables.units import Units
from models.linalg.lowrank import LowRank
from models.options import Options, Progress

_FITTED = 1e-3
"""An error under this share of its standard deviation, in every column, leaves nothing to gain."""
_WORTH_SCALING = 1.03
_ENOUGH_TO_TELL = 10
"""Fewer held-out entries pick a winner by luck, and the choice falls to what suits most tables."""
_NO_COLUMN_HIDDEN = 0.5
"""Under this held-out error, domains keep their units: a centre would blur which patterns they share."""


@dataclass(frozen=True)
class Fit:
    """A low-rank fit in some units, and the mixture if that predicts better. Arrays are in the table's."""

    entries: Entries
    units: Units
    found: Recovered
    mixture: Mixture | None = None

    @property
    def chosen(self) -> str:
        return mixture.NAME if self.mixture else self.found.method

    @property
    def scaled(self) -> bool:
        return bool(self.mixture) or not self.units.is_plain

    @cached_property
    def standard(self) -> Units:
        return Units.standard(self.entries)

    @cached_property
    def misfit(self) -> np.ndarray:
        """Each column's mean squared error at the entries, in the fit's units."""
        own = self.units.of_entries(self.entries)
        return own.column_means((self.found.estimate.at(own.rows, own.columns) - own.values) ** 2)

    @property
    def fits_every_column(self) -> bool:
        return bool(np.all(np.sqrt(self.misfit) * self.units.scale <= _FITTED * self.standard.scale))

    @property
    def missed(self) -> np.ndarray:
        """The low-rank fit's errors at the held-out entries, in standard deviations of their columns."""
        if self.found.held_out is None:
            return np.array([np.inf])
        return (
            self.found.held_out.values * (self.units.scale / self.standard.scale)[self.found.held_out.columns]
        )

    @cached_property
    def _factors(self) -> FactorModel:
        noise = float(self.misfit.mean())
        if self.found.held_out is not None:
            # A fit errs less than the noise at its own entries, and by about as much more at others.
            noise = float(np.sqrt(noise * np.mean(self.found.held_out.values**2)))
        return FactorModel.of(self.found.estimate, max(noise, 1e-12))

    def fill(self, rows: np.ndarray) -> np.ndarray:
        """What is expected in the gaps of any rows with the table's columns."""
        if not self.mixture:
            return self.units.undo(self._factors.fill(self.units.apply(rows)))
        filled = self.standard.undo(self.mixture.fill(self.standard.apply(rows)))
        signed = self.entries.column_means(self.entries.values < 0) > 0
        filled = np.where(signed, filled, np.maximum(filled, 0))
        if not self.found.refit:
            return filled
        return np.where(
            open_in_rows(rows, self.found.estimate), filled, replace(self, mixture=None).fill(rows)
        )

    def rough(self, table: np.ndarray) -> "Fit | None":
        """A quick stand-in for a new fit of the table with some entries emptied, if there is one."""
        if not self.mixture:
            return None
        entries = Entries.of(table)
        return replace(
            self, entries=entries, mixture=self.mixture.rough(Units.standard(entries).apply(table))
        )

    def residuals(self, rows: np.ndarray) -> np.ndarray:
        """How far each entry is from what the rest of its row predicts, in the model's units."""
        if self.mixture:
            return self.mixture.residuals(self.standard.apply(rows))
        return self._factors.residuals(self.units.apply(rows))


@dataclass(frozen=True)
class Fitter:
    """`standardize` is None where held-out entries decide. `bounds` are those of the domains."""

    options: Options
    refit: bool
    standardize: bool | None
    progress: Progress
    bounds: tuple[int, ...] = ()
    channels: int = 1

    def fit(self, table: np.ndarray) -> Fit:
        """For a table in which every row and column has an entry."""
        entries = Entries.of(table, self.bounds)
        if self.standardize:
            fit = self._in(entries, self._own_units(entries))
        else:
            fit = self._in(entries, Units.plain(entries.shape[1]))
        if self.standardize is False or "lambda" in self.options.parameters:
            return fit
        if fit.found.held_out is None and fit.fits_every_column:
            return fit
        if self.standardize is None and (fit.standard.uneven or fit.standard.off_centre):
            fit = self._in_best_units(fit)
        if fit.found.held_out is None:
            return fit
        rival = fit.missed if len(fit.missed) >= _ENOUGH_TO_TELL else None
        return self._with_mixture(fit, table, fit.found.held_out, rival)

    def for_open_gaps(self, exact: Fit, table: np.ndarray) -> Fit:
        """A constant column or a total makes a table exact at nearly full rank, which settles few gaps."""
        if 2 * exact.found.estimate.rank <= table.shape[1]:
            return exact
        held_out = exact.entries.split(np.random.default_rng(self.options.seed))[1]
        return self._with_mixture(exact, table, held_out, None)

    def _own_units(self, entries: Entries) -> Units:
        """The centre takes one of a given rank's directions, so at rank 1 there is only the scale."""
        units = Units.standard(entries)
        if self.options.rank != 1:
            return units
        return Units(np.zeros_like(units.centre), np.hypot(units.centre, units.scale))

    def _in(self, entries: Entries, units: Units) -> Fit:
        own, options = units.of_entries(entries), self.options
        if options.rank and units.centre.any():
            options = replace(options, rank=options.rank - 1)
        search = Search(own, options, self.refit, self.progress, self.channels)
        if own.values.any():
            return Fit(entries, units, search.run())
        ranks, zeros = [0] * (len(own.bounds) - 1), LowRank.zeros(own.shape, np.float64)
        return Fit(entries, units, Recovered(zeros, None, ranks, [], True, self.refit, search.first_method))

    def _in_best_units(self, plain: Fit) -> Fit:
        entries, own = plain.entries, self._own_units(plain.entries)
        if len(entries.bounds) > 2 and not plain.standard.off_centre and _error(plain) < _NO_COLUMN_HIDDEN:
            return plain
        best, scaled = plain, self._in(entries, own)
        if scaled.found.held_out is None:
            return scaled if scaled.fits_every_column else plain
        if len(scaled.missed) < _ENOUGH_TO_TELL:
            return scaled
        if plain.standard.off_centre and not plain.standard.uneven and own.centre.any():
            best = min(self._centred(scaled), plain, key=lambda fit: _error(fit) * (1 + fit.found.load / 2))
        return scaled if _error(scaled) * _WORTH_SCALING < _error(best) else best

    def _centred(self, first: Fit) -> Fit:
        """With one scale, about a first fit's column means: those of the entries alone add a direction."""
        estimate = first.found.estimate
        centre = first.units.undo(estimate.left.mean(axis=0) * estimate.values @ estimate.right.T)
        return self._in(first.entries, replace(first.units.with_one_scale(), centre=centre))

    def _with_mixture(self, fit: Fit, table: np.ndarray, held_out: Entries, rival: np.ndarray | None) -> Fit:
        """If `auto` has a free hand, and the mixture stands up to the `rival`'s errors."""
        free = (
            self.refit and self.standardize is not False and self.options == Options(seed=self.options.seed)
        )
        if not (
            free and len(self.bounds) <= 2 and self.channels == 1 and len(held_out) and mixture.suits(table)
        ):
            return fit
        self.progress("Trying a mixture of Gaussians", 0, None)
        return replace(
            fit, mixture=mixture.challenge(fit.standard.apply(table), held_out, rival, self.options.seed)
        )


def _error(fit: Fit) -> float:
    return float(np.sqrt(np.mean(fit.missed**2)))
