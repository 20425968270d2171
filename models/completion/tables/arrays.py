"""From the arrays that were given to one table with no empty row or column, and back."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from models.completion.tables import notes
from models.completion.tables.fit import Fitter
from models.completion.tables.inputs import root_mean_square
from models.completion.tables.table import FilledTable, fill_table
from models.errors import FitError


@dataclass(frozen=True)
class Part:
    """The result for one of the arrays, in its shape and units."""

    matrix: np.ndarray
    low_rank: np.ndarray
    guessed: np.ndarray
    outliers: np.ndarray
    notes: list[str]


def fill_arrays(
    arrays: list[np.ndarray], fitter: Fitter, find_outliers: bool, names: notes.Names
) -> tuple[list[Part], FilledTable]:
    """Arrays that are fitted together. An image's channels lie side by side."""
    flat = [np.hstack(list(np.moveaxis(array, 2, 0))) if array.ndim == 3 else array for array in arrays]
    units = [root_mean_square(array) for array in flat]
    whole = np.hstack([array / unit for array, unit in zip(flat, units, strict=True)])
    edges = np.cumsum([0, *(array.shape[1] for array in flat)])
    rows, columns = (~np.isnan(whole).all(axis=axis) for axis in (1, 0))
    fitter = replace(fitter, bounds=tuple(int(columns[:edge].sum()) for edge in edges))
    if arrays[0].ndim == 3:
        # Pixels have one unit, and a sharp detail is no outlier.
        fitter = replace(fitter, channels=arrays[0].shape[2], standardize=bool(fitter.standardize))
        find_outliers = False
    table = fill_table(whole[np.ix_(rows, columns)], fitter, find_outliers)
    spans = zip(pairwise(edges), pairwise(fitter.bounds), strict=True)
    places = [_Place(rows, columns[slice(*own)], slice(*fitted)) for own, fitted in spans]
    each = zip(flat, arrays, units, places, strict=True)
    return [_part(table, given, array.shape, unit, place, names) for given, array, unit, place in each], table


@dataclass(frozen=True)
class _Place:
    """Which of an array's rows and columns have an entry, and the table's columns that those are."""

    rows: np.ndarray
    columns: np.ndarray
    fitted: slice

    def widened(self, array: np.ndarray) -> np.ndarray:
        """With the empty rows and columns: the mean of the others, which keeps the rank, or no mark."""
        array = array[:, self.fitted]
        for seen in (self.rows, self.columns):
            if not seen.all():
                whole = np.zeros((len(seen), array.shape[1]), array.dtype)
                whole[seen], whole[~seen] = array, array.dtype != bool and array.mean(axis=0)
                array = whole
            array = array.T
        return array


def _part(
    table: FilledTable,
    given: np.ndarray,
    shape: tuple[int, ...],
    unit: float,
    place: _Place,
    names: notes.Names,
) -> Part:
    def values(estimate: np.ndarray) -> np.ndarray:
        found = place.widened(estimate) * unit
        if not np.isfinite(found).all():
            raise FitError("The filled values are too large for floating point. Scale the matrix down.")
        return found

    def shaped(array: np.ndarray) -> np.ndarray:
        return np.stack(np.hsplit(array, shape[2]), 2) if len(shape) == 3 else array

    low_rank, said = values(table.low_rank), []
    matrix = np.where(np.isnan(given), values(table.estimate) if table.fit.mixture else low_rank, given)
    guessed, outliers, apart = map(place.widened, (table.guessed, table.outliers, table.apart))
    if outliers.any():
        said.append(notes.wild(outliers, given, names))
    for marked, note in ((apart, notes.apart), (guessed & ~apart, notes.undetermined)):
        if marked.any():
            said.append(note(np.atleast_3d(shaped(marked)).max(axis=2), names))
    if not (place.rows.all() and place.columns.all()):
        said.append(notes.empty(int(np.sum(~place.rows)), int(np.sum(~place.columns))))
        guessed = guessed | ~(place.rows[:, None] & place.columns)
    return Part(shaped(matrix), shaped(low_rank), shaped(guessed), shaped(outliers), said)
