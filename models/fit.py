"""Fit a model: choose on a validation split, then fit all the ratings with those choices."""

import time
import warnings
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from models.artifact import arrays_of
from models.completion.rank_search import complete
from models.completion.rank_search.task import Completion, Task
from models.completion.solvers.registry import check_options
from models.data.catalog import Catalog
from models.data.dataset import Dataset
from models.data.ratings import Ratings
from models.data.strays import without_strays
from models.errors import FitError
from models.linalg.lowrank import LowRank
from models.linalg.threads import single_threaded_blas
from models.lists.training import tuning
from models.lists.training.als import Factors, Settings, popularity_alone
from models.model import Model
from models.options import Options, Progress, silent
from models.rating.bpmf import refine
from models.rating.fitting.factors import factors_of
from models.rating.fitting.statistics import training_statistics
from models.rating.fitting.temporal_bias import temporal_weights
from models.rating.fitting.uncertainty import Evidence, calibrate, uncertainty_of
from models.rating.fitting.units import Units
from models.rating.parts import ImplicitAls, TrainingStatistics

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
        dataset = without_strays(data if isinstance(data, Dataset) else Dataset.of(data))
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
        als = popularity_alone(task.matrix)
        if lists:
            settings = Settings(**choices.get("lists", {}))
            als = tuning.refit(task.matrix, settings, found.list_factors, options.seed, progress)
        list_seconds = found.list_seconds + time.perf_counter() - listing

        statistics = training_statistics(dataset)
        evidence = Evidence.of(estimate, task, statistics)
        model = _assembled(dataset.catalog, statistics, evidence, task, units, estimate, als, choices)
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
        choices["mood"] = temporal_weights(estimate, rest, held_out, units)
    predicted = estimate.at(validation.rows, validation.columns)
    statistics = training_statistics(rest)
    evidence = Evidence.of(estimate, task, statistics)
    choices["spreads"] = calibrate(evidence, validation, predicted)
    if not lists:
        return _Search(choices, completion.curve, completion, refined)

    listing = time.perf_counter()
    als = popularity_alone(task.matrix)
    trial = _assembled(rest.catalog, statistics, evidence, task, units, estimate, als, choices)
    settings, factors = tuning.search(trial, rest, held_out, options.seed, progress)
    choices["lists"] = asdict(settings)
    return _Search(choices, completion.curve, completion, refined, factors, time.perf_counter() - listing)


def _assembled(
    catalog: Catalog,
    statistics: TrainingStatistics,
    evidence: Evidence,
    task: Task,
    units: Units,
    estimate: LowRank,
    als: ImplicitAls,
    choices: dict[str, Any],
) -> Model:
    rating_factors = factors_of(estimate, task, units, statistics, als, np.array(choices.get("mood", [])))
    uncertainty = uncertainty_of(evidence, choices["spreads"], units)
    return Model(catalog, statistics, rating_factors, uncertainty, als, {})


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
