"""Fit a model: choose on a validation split, then fit all the ratings with those choices."""

import time
import warnings
from dataclasses import asdict
from typing import Any

import numpy as np

from models.assembly.census import take_census
from models.assembly.opinions import opinions_of
from models.assembly.spreads import Evidence, calibrate, spreads_of
from models.errors import FitError
from models.fitted.codec import arrays_of
from models.fitted.model import Model
from models.matrix.dataset import Dataset
from models.matrix.threads import single_threaded_blas
from models.options import Options, Progress, silent
from models.ranking.als import Als, Settings, exposure_of
from models.ratings import Ratings
from models.selection import complete
from models.selection.units import Units
from models.solvers.registry import check_options

VALIDATION_SHARE = 0.1


def fit(
    data: Ratings | Dataset,
    options: Options,
    *,
    progress: Progress = silent,
    lists: bool = True,
    like: Model | None = None,
) -> Model:
    """A model of all of `data`. With `like`, that model's choices are reused and nothing is searched."""
    check_options(options)
    if not len(data):
        raise FitError("There are no ratings to fit. Load some with `rankfill ingest`.")
    with single_threaded_blas():
        started = time.perf_counter()
        dataset = data if isinstance(data, Dataset) else Dataset.of(data)
        units = Units.of(dataset)
        task = units.task(dataset)
        trial = None
        if like is not None and [d.name for d in like.catalog.domains] == [
            d.name for d in dataset.catalog.domains
        ]:
            choices, curve = like.summary["choices"], like.summary["curve"]
        else:
            rest, held_out = dataset.split(VALIDATION_SHARE, f"validation {options.seed}")
            if not len(rest):
                rest, held_out = dataset.split(0, "")
            part, validation = units.task(rest), units.validation(held_out)
            trial = complete.search(part, validation, options, progress)
            evidence = Evidence.of(trial.estimate, part, take_census(rest))
            spreads = calibrate(evidence, validation, trial.estimate.at(validation.rows, validation.columns))
            choices, curve = {"completion": trial.choices, "spreads": spreads}, trial.curve
        done = complete.refit(task, choices["completion"], trial, options, progress)
        census = take_census(dataset)
        listing = time.perf_counter()
        exposure = (
            Als(task.matrix, options.seed).fit(Settings(), 8)
            if lists
            else exposure_of(
                task.matrix, *(np.zeros((n, 0), np.float32) for n in task.matrix.shape), Settings()
            )
        )
        list_seconds = time.perf_counter() - listing
        averages = complete.baseline(task).offsets.right[:, -1]
        opinions = opinions_of(done.estimate, averages, task, units, census, exposure)
        spread = spreads_of(Evidence.of(done.estimate, task, census), choices["spreads"], units)
        values = done.interactions.svd().values
        summary: dict[str, Any] = {
            "method": options.method,
            "options": asdict(options),
            "solver": complete.solver_name(options, len(task.domains)),
            "refined": False,
            "rank": len(values),
            "shared_rank": done.shared_rank,
            "domains": {
                d.name: {"rank": rank} for d, rank in zip(dataset.catalog.domains, done.ranks, strict=True)
            },
            "converged": done.converged,
            "fit_seconds": time.perf_counter() - started - list_seconds,
            "list_seconds": list_seconds,
            "curve": curve,
            "singular_values": values.tolist(),
            "trace": done.trace,
            "ratings": len(dataset),
            "choices": choices,
        }
    if not done.converged:
        warnings.warn(f"{options.method} ran out of iterations before it converged.", stacklevel=2)
    model = Model(dataset.catalog, census, opinions, spread, exposure, summary)
    arrays_of(model)
    return model
