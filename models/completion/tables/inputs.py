"""From what a caller passes to arrays with NaN in their gaps."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from models.errors import FitError, UsageError

MOST_CHANNELS = 4


def as_array(given: Any, name: str = "The matrix") -> np.ndarray:
    """A float64 matrix, or an image of height × width × channels. Masked and unstored entries are gaps."""
    if sparse.issparse(given):
        stored = sparse.coo_array(given, copy=True)
        stored.sum_duplicates()
        given = np.full(stored.shape, np.nan, np.result_type(stored.dtype, float))
        given[stored.coords] = stored.data
    try:
        if np.iscomplexobj(given):
            raise TypeError("it has complex numbers")
        array = np.ma.filled(np.ma.asarray(given, np.float64), np.nan)
    except (TypeError, ValueError) as error:
        raise _Unusable(f"{name} must hold real numbers, with NaN in its gaps: {error}.") from None
    if array.ndim != 2 and not (array.ndim == 3 and array.shape[2] <= MOST_CHANNELS):
        raise _Unusable(
            f"{name} has the shape {array.shape}. Give rows × columns, "
            f"or an image of height × width × at most {MOST_CHANNELS} channels."
        )
    if np.isinf(array).any():
        row, column = np.argwhere(np.isinf(array))[0, :2] + 1
        raise _Unusable(f"{name} is infinite in row {row}, column {column}. Put NaN there to make it a gap.")
    if np.isnan(array).all():
        raise _Unusable(f"{name} has no observed entry, so there is nothing to fill its gaps from.")
    return np.asarray(array)


def as_domains(given: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """Matrices that have the same number of rows."""
    if not given:
        raise UsageError("There is no matrix to complete. Give at least one domain.")
    arrays = {name: as_array(matrix, f"The matrix of {name!r}") for name, matrix in given.items()}
    if any(array.ndim != 2 for array in arrays.values()) or len({len(a) for a in arrays.values()}) > 1:
        shapes = ", ".join(f"{name!r} is {array.shape}" for name, array in arrays.items())
        raise _Unusable(f"Domains must be matrices with the same rows, but {shapes}. Add rows of NaN.")
    return arrays


def root_mean_square(array: np.ndarray) -> float:
    """Of the observed entries, with no overflow in the squares, or 1 if they are all zero."""
    values = array[~np.isnan(array)]
    largest = np.abs(values).max()
    return float(largest * np.sqrt(np.mean((values / largest) ** 2))) if largest else 1.0


class _Unusable(FitError, ValueError):
    """Bad data to a command, and a bad argument to a Python caller."""
