"""`Imputer`: the search of `complete` as a scikit-learn transformer. Only this module needs scikit-learn."""

import warnings
from typing import Any, Self

import numpy as np

from models.completion.tables import notes
from models.completion.tables.complete import check
from models.completion.tables.fit import Fitter
from models.completion.tables.inputs import root_mean_square
from models.completion.tables.outliers import Margins, Screen
from models.completion.tables.table import fill_table
from models.linalg.threads import single_threaded_blas
from models.options import Options, silent

try:
    from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
    from sklearn.utils import Tags, check_random_state
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError("Imputer needs scikit-learn 1.6 or later: pip install 'rankfill[sklearn]'") from error


class Imputer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """Fills the NaNs of any rows from their other entries, with a model of the rows that it was fitted on.

    Columns may be in any units. Observed entries come back as they are, and no column is dropped.

    Parameters
    ----------
    method, rank, parameters, standardize, keep_outliers
        As for `complete`. By default, held-out entries choose everything.
    random_state : int, RandomState or None
        Equal data and equal integers give equal results.

    Attributes
    ----------
    chosen_ : str
        The method that won.
    rank_ : int
        The rank of the low-rank fit.
    scaled_ : bool
        Whether the columns were given their own centre or scale.
    outliers_ : ndarray of shape (n_outliers, 2)
        The row and column of each training entry that was left out of the fit.

    >>> Imputer().fit([[1, 2], [2, 4], [3, 6]]).transform([[5, float("nan")]]).round(6)
    array([[ 5., 10.]])
    """

    def __init__(
        self,
        method: str = "auto",
        *,
        rank: int | None = None,
        parameters: dict[str, float] | None = None,
        standardize: bool | None = None,
        keep_outliers: bool = False,
        random_state: int | np.random.RandomState | None = 0,
    ) -> None:
        self.method = method
        self.rank = rank
        self.parameters = parameters
        self.standardize = standardize
        self.keep_outliers = keep_outliers
        self.random_state = random_state

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _validated(self, X: Any, reset: bool) -> np.ndarray:
        return validate_data(
            self, X, reset=reset, dtype=[np.float64, np.float32], ensure_all_finite="allow-nan"
        )

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn from a table with NaN in its gaps, or with none. `y` is not used."""
        seed = int(check_random_state(self.random_state).randint(2**31 - 1))
        options = Options(self.method, rank=self.rank, parameters=dict(self.parameters or {}), seed=seed)
        check(options)
        given = self._validated(X, reset=True).astype(np.float64)
        rows, columns = (~np.isnan(given).min(axis=axis) for axis in (1, 0))
        if not columns.any():
            raise ValueError("X has no observed entry, so there is nothing to learn from.")
        unit = root_mean_square(given)
        table = given[np.ix_(rows, columns)] / unit
        fitter = Fitter(options, True, self.standardize, silent)
        with single_threaded_blas():
            filled = fill_table(table, fitter, not self.keep_outliers)
            rest = np.where(filled.outliers, np.nan, table)
            fit = filled.fit
            # New rows may have gaps that an exact fit leaves open, even if the table has none.
            if fit.found.refit and not fit.mixture:
                fit = fitter.for_open_gaps(fit, rest)
            self._screen = None if self.keep_outliers else Screen.of(fit, Margins.of(table), rest)
            self._limit = self._screen.limit(table, filled.outliers) if self._screen else np.inf
        self._fit, self._unit, self._columns = fit, unit, columns
        self.chosen_, self.rank_, self.scaled_ = fit.chosen, filled.rank, fit.scaled
        wild = np.zeros(given.shape, bool)
        wild[np.ix_(rows, columns)] = filled.outliers
        self.outliers_ = np.argwhere(wild)
        names = None, getattr(self, "feature_names_in_", None)
        if wild.any():
            warnings.warn(notes.wild(wild, given, names), stacklevel=2)
        if not columns.all():
            warnings.warn(notes.unseen(~columns, names), stacklevel=2)
        return self

    def transform(self, X: Any) -> np.ndarray:
        """A copy with its gaps filled. Each row is filled by itself, and without its wild entries."""
        check_is_fitted(self)
        filled = self._validated(X, reset=False).copy()
        gaps = np.isnan(filled)
        if gaps.any():
            at = np.ix_(gaps.any(axis=1), self._columns)
            rows = filled[at].astype(np.float64) / self._unit
            with single_threaded_blas():
                if self._screen:
                    rows[self._screen.sizes(rows, self._limit) > self._limit] = np.nan
                filled[at] = np.where(gaps[at], self._fit.fill(rows) * self._unit, filled[at])
            filled[gaps & ~self._columns] = 0
        return filled
