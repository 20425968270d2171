"""Fit a model: choose on a validation split, then fit all the ratings with those choices."""

import time
import warnings
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from models.assembly.census import take_census
from models.assembly.mood import mood_weights
from models.assembly.opinions import opinions_of
from models.assembly.spreads import Evidence, calibrate, spreads_of
from models.catalog import Catalog
from models.errors import FitError
from models.fitted.codec import arrays_of
from models.fitted.model import Model
from models.fitted.parts import Census, Exposure
from models.matrix.dataset import Dataset
from models.matrix.lowrank import LowRank
from models.matrix.threads import single_threaded_blas
from models.options import Options, Progress, silent
from models.ranking import tuning
from models.ranking.als import Factors, Settings, popularity_alone
from models.ratings import Ratings
from models.refinement import refine
from models.selection import complete
from models.selection.task import Completion, Task
from models.selection.units import Units
from models.solvers.registry import check_options

VALIDATION_SHARE = 0.1


@dataclass(frozen=True)
class _Search:
    """The choices, as JSON, and the fits that they came from, which the final fit starts from."""

    choices: dict[str, Any]
    curve: list[dict[str, Any]]
    completion: Completion | None = None
    refined: refine.Refined | None = None
    list_factors: Factors | None = None
    list_seconds: float = 0.0


def fit(
    data: Ratings | Dataset,
    options: Options,
    *,
    progress: Progress = silent,
    lists: bool = True,
    like: Model | None = None,
) -> Model:
    """A model of all of `data`.

    Without `lists`, who meets what is not learned, and lists rest on popularity and liking. With `like`,
    a model of the same options and domains, its choices are reused and nothing is searched.
    """
    check_options(options)
    if not len(data):
        raise FitError("There are no ratings to fit. Load some with `rankfill ingest`.")
    with single_threaded_blas():
        started = time.perf_counter()
        dataset = data if isinstance(data, Dataset) else Dataset.of(data)
        units = Units.of(dataset)
        if like is not None and _is_alike(like, dataset, options):
            found = _Search(like.summary["choices"], like.summary["curve"])
        else:
            found = _search(dataset, units, options, lists, progress)
        choices, task = found.choices, units.task(dataset)
        done = complete.refit(task, choices["completion"], found.completion, options, progress)
        # Each earlier fit holds on to its part of the ratings, so it is let go as soon as it has served.
        found = replace(found, completion=None)
        estimate, refined = done.estimate, choices.get("refinement")
        if refined is not None:
            estimate = refine.refit(task, refined, found.refined, done, dataset.catalog, options, progress)
            found = replace(found, refined=None)

        listing = time.perf_counter()
        exposure = popularity_alone(task.matrix)
        if lists:
            settings = Settings(**choices.get("lists", {}))
            exposure = tuning.refit(task.matrix, settings, found.list_factors, options.seed, progress)
        list_seconds = found.list_seconds + time.perf_counter() - listing

        census = take_census(dataset)
        evidence = Evidence.of(estimate, task, census)
        model = _assembled(dataset.catalog, census, evidence, task, units, estimate, exposure, choices)
        summary = _summary(dataset, options, done, found) | {
            "fit_seconds": time.perf_counter() - started - list_seconds,
            "list_seconds": list_seconds,
        }
    arrays_of(model)
    if not done.converged:
        warnings.warn(f"{options.method} ran out of iterations before it converged.", stacklevel=2)
    return replace(model, summary=summary)


def _is_alike(model: Model, dataset: Dataset, options: Options) -> bool:
    names = [[domain.name for domain in catalog.domains] for catalog in (model.catalog, dataset.catalog)]
    return names[0] == names[1] and model.summary["options"] == asdict(options)


def _search(dataset: Dataset, units: Units, options: Options, lists: bool, progress: Progress) -> _Search:
    rest, held_out = dataset.split(VALIDATION_SHARE, f"validation {options.seed}")
    if not len(rest):
        rest, held_out = dataset.split(0, "")
    task, validation = units.task(rest), units.validation(held_out)
    completion = complete.search(task, validation, options, progress)
    choices: dict[str, Any] = {"completion": completion.choices}
    estimate, refined = completion.estimate, None
    if options.refined:
        refined = refine.search(task, validation, completion, dataset.catalog, options, progress)
        estimate, choices["refinement"] = refined.estimate, refined.choices
        choices["mood"] = mood_weights(estimate, rest, held_out, units)
    predicted = estimate.at(validation.rows, validation.columns)
    census = take_census(rest)
    evidence = Evidence.of(estimate, task, census)
    choices["spreads"] = calibrate(evidence, validation, predicted)
    if not lists:
        return _Search(choices, completion.curve, completion, refined)

    listing = time.perf_counter()
    exposure = popularity_alone(task.matrix)
    trial = _assembled(rest.catalog, census, evidence, task, units, estimate, exposure, choices)
    settings, factors = tuning.search(trial, rest, held_out, options.seed, progress)
    choices["lists"] = asdict(settings)
    return _Search(choices, completion.curve, completion, refined, factors, time.perf_counter() - listing)


def _assembled(
    catalog: Catalog,
    census: Census,
    evidence: Evidence,
    task: Task,
    units: Units,
    estimate: LowRank,
    exposure: Exposure,
    choices: dict[str, Any],
) -> Model:
    opinions = opinions_of(estimate, task, units, census, exposure, np.array(choices.get("mood", [])))
    spreads = spreads_of(evidence, choices["spreads"], units)
    return Model(catalog, census, opinions, spreads, exposure, {})


def _summary(dataset: Dataset, options: Options, done: Completion, found: _Search) -> dict[str, Any]:
    domains = dataset.catalog.domains
    values = done.interactions.svd().values
    # A joint fit counts its terms' columns, of which the SVD may find a few to be rounding noise.
    rank = int(done.ranks[0]) if len(domains) == 1 else len(values)
    shares = found.choices.get("refinement", {}).get("shares", [])
    return {
        "method": options.method,
        "options": asdict(options),
        "solver": complete.solver_name(options, len(domains)),
        "refined": any(shares),
        "rank": rank,
        "shared_rank": done.shared_rank and min(done.shared_rank, rank),
        "domains": {
            domain.name: {"rank": min(int(own), rank)}
            for domain, own in zip(domains, done.ranks, strict=True)
        },
        "converged": bool(done.converged),
        "curve": found.curve,
        "singular_values": values.tolist(),
        "trace": [float(objective) for objective in done.trace],
        "ratings": len(dataset),
        "choices": found.choices,
    }
