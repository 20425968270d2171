"""`complete(..., as_printed=True)`: one run of a paper's algorithm, with nothing chosen for it."""

import time
import warnings
from collections.abc import Mapping
from itertools import islice
from typing import Any

import numpy as np

from models.completion.solvers.registry import SOLVERS, check_parameters
from models.completion.tables.inputs import as_array, as_domains
from models.completion.tables.printed import chen, lazzaro, lu, wang, wen
from models.completion.tables.printed.base import Algorithm, Run, Step
from models.completion.tables.printed.measurements import Measurements, Sampling
from models.completion.tables.result import Completed
from models.errors import FitError, UsageError
from models.options import Options, Progress

ALGORITHMS: dict[str, Algorithm] = {
    name: algorithm
    for paper in (lazzaro, lu, wang, wen, chen)
    for name, algorithm in paper.ALGORITHMS.items()
}


def check(options: Options, weighted: bool = False) -> None:
    """Refuse what the paper's algorithm has no place for, before any work is done."""
    method = options.method
    if method not in ALGORITHMS:
        raise UsageError(
            f"{method} is in no paper. With --as-printed, choose one of: {', '.join(ALGORITHMS)}."
        )
    algorithm = ALGORITHMS[method]
    check_parameters(f"{method} as printed", algorithm.parameters, options.parameters)
    for name, given in (("rank", options.rank), ("weights", weighted)):
        if given and name not in algorithm.takes:
            those = ", ".join(other for other, own in ALGORITHMS.items() if name in own.takes)
            raise UsageError(
                f"{method} as printed takes no --{name}. Leave it out, or choose one of: {those}."
            )
    if not (weighted or method == "smajor" or "lambda" in options.parameters):
        raise UsageError(f"{method} as printed needs its λ, in the data's units. Give --set lambda=VALUE.")


def solve(given: Any, options: Options, start: Any, weights: Any, progress: Progress) -> Completed:
    """`given` is a matrix with gaps, `{domain: matrix}` or `Measurements`."""
    check(options, weights is not None)
    started, algorithm = time.perf_counter(), ALGORITHMS[options.method]
    named = as_domains(given) if isinstance(given, Mapping) else {}
    if isinstance(given, Measurements):
        data, whole = given, np.full(given.shape, np.nan)
    else:
        whole = np.hstack(list(named.values())) if named else as_array(given)
        if whole.ndim != 2 or (len(named) > 1 and not SOLVERS[options.method].joint):
            raise UsageError(
                f"{options.method} as printed takes one matrix. Give each channel or domain alone."
            )
        data = Sampling.of(whole)
    bounds = tuple(np.cumsum([0, *(part.shape[1] for part in named.values() or [whole])]).tolist())
    defaults = {name: own.default for name, own in algorithm.parameters.items() if own.default is not None}
    settings = defaults | ({} if weights is None else {"lambda": 1.0}) | dict(options.parameters)
    point, rng = _start(start, data.shape), np.random.default_rng([options.seed, 2])
    last, trace = _iterate(
        algorithm, Run(data, settings, point, _weights(weights), options.rank, bounds, rng), progress
    )
    said = []
    if not last.done and "iterations" not in options.parameters:
        said = [
            f"{options.method} missed its stopping rule in {len(trace):,} steps. Raise --set iterations=N."
        ]
        warnings.warn(said[0], stacklevel=3)

    def parts(array: np.ndarray) -> Any:
        return dict(zip(named, np.hsplit(array, bounds[1:-1]), strict=True)) if named else array

    shared, *own = last.term_ranks or (last.rank, 0)
    return Completed(
        parts(np.where(np.isnan(whole), last.point, whole)),
        parts(last.point),
        options.method,
        rank=last.rank,
        converged=last.done,
        refit=False,
        seconds=time.perf_counter() - started,
        trace=trace,
        chosen=options.method,
        guessed=parts(np.zeros(whole.shape, bool)),
        outliers=parts(np.zeros(whole.shape, bool)),
        warnings=said,
        shared_rank=shared if last.term_ranks else None,
        ranks={
            name: min(shared + rank, *part.shape)
            for (name, part), rank in zip(named.items(), own, strict=False)
        },
    )


def _iterate(algorithm: Algorithm, run: Run, progress: Progress) -> tuple[Step, list[float]]:
    trace = []
    try:
        with np.errstate(over="raise", invalid="raise"):
            for step in islice(algorithm.steps(run), int(run.settings["iterations"])):
                trace.append(step.objective)
                progress("Iterating", len(trace), None)
                if step.done:
                    break
    except (FloatingPointError, np.linalg.LinAlgError):
        raise FitError("The iteration diverged. Take a shorter step, or scale the matrix down.") from None
    return step, trace


def _start(start: Any, shape: tuple[int, int]) -> np.ndarray | None:
    if start is None:
        return None
    point = as_array(
        np.hstack(list(start.values())) if isinstance(start, Mapping) else start, "The start point"
    )
    if point.shape != tuple(shape) or np.isnan(point).any():
        raise UsageError(f"The start point must have the shape {shape} and no gaps. It has {point.shape}.")
    return point


def _weights(weights: Any) -> np.ndarray | None:
    if weights is None:
        return None
    found = as_array(np.atleast_2d(weights), "The list of weights").ravel()
    if not (found[0] >= 0 and np.all(np.diff(found) >= 0)):
        raise UsageError(
            "The weights must be 0 or more and never fall: the largest singular value's is first."
        )
    return found
