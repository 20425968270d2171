"""`models.complete`: matrices, images and several domains, in any units and with any rows left empty."""

import time
import warnings
from collections.abc import Mapping
from typing import Any

from models.completion.solvers.registry import SOLVERS, check_options
from models.completion.tables import notes
from models.completion.tables.arrays import fill_arrays
from models.completion.tables.fit import Fitter
from models.completion.tables.inputs import as_array, as_domains
from models.completion.tables.printed import solve as printed
from models.completion.tables.printed.measurements import Measurements
from models.completion.tables.result import Completed
from models.errors import UsageError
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
    standardize: bool | None = None,
    keep_outliers: bool = False,
    as_printed: bool = False,
    start: Any = None,
    weights: Any = None,
    names: notes.Names = (None, None),
    seed: int = 0,
    progress: Progress = silent,
) -> Completed:
    """Fill the gaps of a matrix with the entries of a low-rank one, whose rank is found from the data.

    `matrix` has NaN in its gaps, or is a masked or sparse array. It may also be an image of
    height × width × channels, or `{domain: matrix}` for matrices that share their rows.

    Noiseless data gives the true rank and the exact matrix; `refit=False` leaves the method's own last
    iterate instead. On noisy data, held-out entries choose the penalty. `rank` fixes the rank, and
    `parameters` are the method's own, as `--set` takes them.

    Held-out entries also say whether the columns need their own centre and scale, unless `standardize`
    does. A few wild entries are left out of the fit, unless `keep_outliers`. The result marks those, and
    the gaps that are only guessed, and a warning names both, by `names` for the rows and columns if given.

    `as_printed` runs the method's algorithm once, exactly as its paper prints it: `parameters` are in the
    data's units, `start` is the first iterate, `weights` are ISTA's, and `matrix` may be `Measurements`.

    >>> complete([[1, 2, 3], [2, 4, float("nan")], [3, 6, 9]]).matrix.round(6)[1]
    array([2., 4., 6.])
    """
    started = time.perf_counter()
    options = Options(method, rank=rank, parameters=dict(parameters or {}), seed=seed)
    if as_printed:
        with single_threaded_blas():
            return printed.solve(matrix, options, start, weights, progress)
    if start is not None or weights is not None or isinstance(matrix, Measurements):
        raise UsageError(
            "A start point, weights and general measurements need --as-printed (as_printed=True)."
        )
    check(options)
    named = as_domains(matrix) if isinstance(matrix, Mapping) else None
    arrays = list(named.values()) if named else [as_array(matrix)]
    together = method == "auto" or SOLVERS[method].joint
    screen = refit and not keep_outliers and "lambda" not in options.parameters
    with single_threaded_blas():
        groups = [arrays] if together else [[array] for array in arrays]
        fitter = Fitter(options, refit, standardize, progress)
        fits = [fill_arrays(group, fitter, screen, names) for group in groups]
    parts, tables = [part for own, _ in fits for part in own], [table for _, table in fits]
    found = [table.fit.found for table in tables]

    def gathered(name: str) -> Any:
        each = [getattr(part, name) for part in parts]
        return dict(zip(named, each, strict=True)) if named else each[0]

    said = [
        f"In {name!r}: {note}" if named else note
        for name, part in zip(named or [""], parts, strict=True)
        for note in part.notes
    ]
    stuck = [table.fit.chosen for table in tables if not (table.fit.found.converged or table.fit.mixture)]
    said += map(notes.unconverged, stuck[:1])
    unchecked = "lambda" in options.parameters and standardize is None
    if unchecked and any(table.fit.standard.off_centre for table in tables):
        said.append(notes.OFF_CENTRE)
    for note in said:
        warnings.warn(note, stacklevel=2)
    ranks = [rank for table in tables for rank in table.ranks]
    return Completed(
        gathered("matrix"),
        gathered("low_rank"),
        method,
        rank=min(sum(table.rank for table in tables), len(arrays[0])),
        converged=not stuck,
        refit=all(one.refit for one in found),
        seconds=time.perf_counter() - started,
        trace=[objective for one in found for objective in one.trace],
        chosen=", ".join(dict.fromkeys(table.fit.chosen for table in tables)),
        guessed=gathered("guessed"),
        outliers=gathered("outliers"),
        scaled=any(table.fit.scaled for table in tables),
        warnings=said,
        shared_rank=found[0].shared_rank,
        ranks=dict(zip(named, ranks, strict=True)) if named else {},
    )
