"""Fit a model: choose on a validation split, then fit all the ratings with those choices."""

import time
import warnings
from dataclasses import asdict, dataclass, replace
from typing import Any

from models.artifact import arrays_of
from models.completion.solvers.registry import check_options
from models.data.catalog import Catalog
from models.data.dataset import Dataset
from models.data.ratings import Ratings
from models.data.strays import without_strays
from models.errors import FitError
from models.linalg.threads import single_threaded_blas
from models.lists.training import tuning
from models.lists.training.als import Factors, Settings, popularity_alone
from models.model import Model
from models.options import Options, Progress, silent
from models.rating.fitting import fit as rating
from models.rating.parts import ImplicitAls


@dataclass(frozen=True)
class _Search:
    """The choices, as JSON, and where the fits that made them ended, which the final fit starts from."""

    choices: dict[str, Any]
    curve: list[dict[str, Any]]
    warm_start: rating.WarmStart | None
    list_factors: Factors | None = None
    list_seconds: float = 0.0


def fit(
    data: Ratings | Dataset,
    options: Options,
    *,
    progress: Progress = silent,
    lists: bool = True,
    like: Model | None = None,
    provisional: bool = False,
) -> Model:
    """A model of all of `data`.

    Without `lists`, implicit ALS is not fitted, and lists rest on popularity and liking. With `like`,
    a model of the same options and domains, its choices are reused and nothing is searched. A `provisional`
    model, of a split, keeps its solvers' state, from which the next fit `like` it goes on.
    """
    check_options(options)
    if not len(data):
        raise FitError("There are no ratings to fit. Load some with `rankfill ingest`.")
    with single_threaded_blas():
        started = time.perf_counter()
        dataset = without_strays(data if isinstance(data, Dataset) else Dataset.of(data))
        if like is not None and _is_alike(like, dataset, options):
            found = _Search(like.summary["choices"], like.summary["curve"], like.warm_start)
        else:
            found = _search(dataset, options, lists, progress)
        done = rating.refit(dataset, options, found.choices, found.warm_start, progress, provisional)

        listing = time.perf_counter()
        als = popularity_alone(dataset.matrix)
        if lists:
            settings = Settings(**found.choices.get("lists", {}))
            als = tuning.refit(dataset.matrix, settings, found.list_factors, options.seed, progress)
        list_seconds = found.list_seconds + time.perf_counter() - listing

        model = _assembled(dataset.catalog, done, als)
        summary = {
            "method": options.method,
            "options": asdict(options),
            **done.summary,
            "curve": found.curve,
            "choices": found.choices,
            "fit_seconds": time.perf_counter() - started - list_seconds,
            "list_seconds": list_seconds,
        }
    arrays_of(model)
    if not summary["converged"]:
        warnings.warn(f"{options.method} ran out of iterations before it converged.", stacklevel=2)
    return replace(model, summary=summary, warm_start=done.warm_start if provisional else None)


def _is_alike(model: Model, dataset: Dataset, options: Options) -> bool:
    names = [domain.name for domain in model.catalog.domains]
    same_options = model.summary["options"] == asdict(options)
    return same_options and rating.choices_suit(model.summary["choices"], names, dataset)


def _search(dataset: Dataset, options: Options, lists: bool, progress: Progress) -> _Search:
    found, rest, held_out = rating.search(dataset, options, progress)
    searched = _Search(found.choices, found.summary["curve"], found.warm_start)
    if not lists:
        return searched
    listing = time.perf_counter()
    trial = _assembled(rest.catalog, found, popularity_alone(rest.matrix))
    settings, factors = tuning.search(trial, rest, held_out, options.seed, progress)
    choices = found.choices | {"lists": asdict(settings)}
    return replace(
        searched, choices=choices, list_factors=factors, list_seconds=time.perf_counter() - listing
    )


def _assembled(catalog: Catalog, found: rating.RatingFit, als: ImplicitAls) -> Model:
    return Model(catalog, found.statistics, *found.parts(als), als, {})
