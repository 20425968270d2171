"""`models.complete`: matrices, images and several domains, in any units and with any rows left empty."""

import time
import warnings
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from models.completion.solvers.registry import SOLVERS, check_options
from models.completion.tables.entries import Entries
from models.completion.tables.inputs import as_array, as_domains
from models.completion.tables.result import Completed, Recovered
from models.completion.tables.search import Search
from models.errors import FitError, UsageError
from models.linalg.lowrank import LowRank
from models.linalg.threads import single_threaded_blas
from models.options import Options, Progress, silent


def check(options: Options) -> None:
    """Refuse options that cannot complete a matrix, before any work is done."""
    if options.method == "bias":
        raise UsageError("bias is only offsets, which complete does not fit. Choose another method, or auto.")
    check_options(options)


def complete(
    matrix: Any,
    method: str = "auto",
    *,
    rank: int | None = None,
    parameters: Mapping[str, float] | None = None,
    refit: bool = True,
    seed: int = 0,
    progress: Progress = silent,
) -> Completed:
    """Fill the gaps of a matrix with the entries of a low-rank one, whose rank is found from the data.

    `matrix` has NaN in its gaps, or is a masked or sparse array. It may also be an image of
    height × width × channels, or `{domain: matrix}` for matrices that share their rows.

    Noiseless data gives the true rank and the exact matrix; `refit=False` leaves the method's own last
    iterate instead. On noisy data, held-out entries choose the penalty. `rank` fixes the rank, and
    `parameters` are the method's own, as `--set` takes them.

    >>> complete([[1, 2, 3], [2, 4, float("nan")], [3, 6, 9]]).matrix.round(6)[1]
    array([2., 4., 6.])
    """
    started = time.perf_counter()
    options = Options(method, rank=rank, parameters=dict(parameters or {}), seed=seed)
    check(options)
    named = as_domains(matrix) if isinstance(matrix, Mapping) else None
    arrays = list(named.values()) if named else [as_array(matrix)]
    together = method == "auto" or SOLVERS[method].joint
    with single_threaded_blas():
        groups = [arrays] if together else [[array] for array in arrays]
        fits = [_fit(group, options, refit, progress) for group in groups]
    low_rank = [estimate for estimates, _ in fits for estimate in estimates]
    filled = [np.where(np.isnan(a), estimate, a) for a, estimate in zip(arrays, low_rank, strict=True)]
    found = [recovered for _, recovered in fits]
    result: Completed = Completed(
        filled[0],
        low_rank[0],
        method,
        rank=min(sum(one.estimate.rank for one in found), len(arrays[0])),
        converged=all(one.converged for one in found),
        refit=all(one.refit for one in found),
        seconds=time.perf_counter() - started,
        trace=[objective for one in found for objective in one.trace],
        shared_rank=found[0].shared_rank,
    )
    if not result.converged:
        warnings.warn(
            f"{method} ran out of iterations before it converged. Try ifbmc, or a larger lambda.",
            stacklevel=2,
        )
    if not named:
        return result
    ranks = [rank for one in found for rank in one.ranks]
    matrices, estimates = (dict(zip(named, each, strict=True)) for each in (filled, low_rank))
    return replace(result, matrix=matrices, low_rank=estimates, ranks=dict(zip(named, ranks, strict=True)))


def _fit(
    arrays: list[np.ndarray], options: Options, refit: bool, progress: Progress
) -> tuple[list[np.ndarray], Recovered]:
    """The low-rank estimate of arrays that are fitted together. An image's channels lie side by side."""
    flat = [np.hstack(list(np.moveaxis(array, 2, 0))) if array.ndim == 3 else array for array in arrays]
    units = [_unit(array) for array in flat]
    whole = np.hstack([array / unit for array, unit in zip(flat, units, strict=True)])
    edges = np.cumsum([0, *(array.shape[1] for array in flat)])
    rows, columns = (~np.isnan(whole).all(axis=axis) for axis in (1, 0))
    bounds = tuple(int(columns[:edge].sum()) for edge in edges)
    entries = Entries.of(whole[np.ix_(rows, columns)], bounds)
    if entries.values.any():
        channels = arrays[0].shape[2] if arrays[0].ndim == 3 else 1
        recovered = Search(entries, options, refit, progress, channels).run()
    else:
        recovered = Recovered(LowRank.zeros(entries.shape), None, [0] * len(arrays), [], True, refit)
    if not (rows.all() and columns.all()):
        warnings.warn(
            f"{np.sum(~rows):,} of the rows and {np.sum(~columns):,} of the columns have no observed entry. "
            "They are filled with the mean of the others.",
            stacklevel=3,
        )
    estimates = []
    for array, unit, own, fitted in zip(arrays, units, pairwise(edges), pairwise(bounds), strict=True):
        part = recovered.estimate.columns(slice(*fitted))
        left, right = _with_means(part.left, rows), _with_means(part.right, columns[slice(*own)])
        estimate = LowRank(left, part.values, right).dense() * unit
        if not np.isfinite(estimate).all():
            raise FitError("The filled values are too large for floating point. Scale the matrix down.")
        estimates.append(np.stack(np.hsplit(estimate, array.shape[2]), 2) if array.ndim == 3 else estimate)
    return estimates, recovered


def _unit(array: np.ndarray) -> float:
    """The root mean square of the observed entries, with no overflow in the squares."""
    values = array[~np.isnan(array)]
    largest = np.abs(values).max()
    return float(largest * np.sqrt(np.mean((values / largest) ** 2))) if largest else 1.0


def _with_means(factor: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """The mean of the other rows where nothing was seen, which leaves the rank as it is."""
    whole = np.tile(factor.mean(axis=0), (len(seen), 1))
    whole[seen] = factor
    return whole
