"""Fit a model: its lists from all that people did, and its rating model from their ratings."""

import time
import warnings
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any

from models.artifact import arrays_of
from models.completion.solvers.registry import check_options
from models.data.dataset import Dataset
from models.data.ratings import Ratings
from models.data.strays import without_strays
from models.errors import FitError
from models.linalg.threads import single_threaded_blas
from models.lists.model import Order
from models.lists.training.fit import Backtest, fit_lists, popular_lists
from models.model import Model
from models.options import Options, Progress, silent
from models.rating.fitting import fit as rating
from models.rating.model import RatingModel
from models.text.encoder import check_text_model


def fit(
    data: Ratings | Dataset,
    options: Options,
    *,
    progress: Progress = silent,
    lists: bool = True,
    like: Model | None = None,
    provisional: bool = False,
    order: Order = "time",
    backtest: Callable[[Backtest], None] | None = None,
) -> Model:
    """A model of all of `data`.

    Without `lists`, its lists rest on popularity and liking alone. With `like`, a model of the same options
    and domains, the rating model's choices are reused and nothing is searched. A `provisional` model, of a
    split, keeps its solvers' state, from which the next fit `like` it goes on. `order` and `backtest` are
    those of `fit_lists`.
    """
    check_options(options)
    if lists:
        check_text_model(options)
    dataset = data if isinstance(data, Dataset) else Dataset.of(data)
    if not len(dataset) and not dataset.event_count:
        raise FitError("There are no ratings or events to fit. Load some with `rankfill ingest`.")
    with single_threaded_blas():
        started = time.perf_counter()
        dataset = without_strays(dataset)
        done, summary = _fit_ratings(dataset, options, like, progress, provisional)
        listing = time.perf_counter()
        if lists:
            found = fit_lists(
                dataset.interactions(),
                order,
                options.seed,
                dataset.place,
                progress,
                backtest,
                options.text_model,
            )
        else:
            found = popular_lists(dataset.catalog, dataset.matrix.T.counts)
        list_seconds = time.perf_counter() - listing
        ratings = None
        if done is not None:
            ratings = RatingModel(
                dataset.catalog, done.statistics, *done.parts(found.users), found.lists.als.fold_in
            )
        summary = {
            "method": options.method,
            "options": asdict(options),
            **summary,
            "events": dataset.event_count,
            "lists": found.summary,
            "fit_seconds": time.perf_counter() - started - list_seconds,
            "list_seconds": list_seconds,
        }
    model = Model(dataset.catalog, ratings, found.lists, summary)
    arrays_of(model)
    if not summary["converged"]:
        warnings.warn(f"{options.method} ran out of iterations before it converged.", stacklevel=2)
    return replace(model, warm_start=done.warm_start) if done and provisional else model


def _fit_ratings(
    dataset: Dataset, options: Options, like: Model | None, progress: Progress, provisional: bool
) -> tuple[rating.RatingFit | None, dict[str, Any]]:
    """Choose on a validation split, then fit all the ratings with those choices."""
    if not len(dataset):
        domains = {domain.name: {"rank": None} for domain in dataset.catalog.domains}
        nothing: dict[str, Any] = dict.fromkeys(("solver", "rank", "shared_rank"))
        nothing |= {"singular_values": [], "trace": [], "curve": [], "choices": {}}
        return None, nothing | {"refined": False, "domains": domains, "converged": True, "ratings": 0}
    if like is not None and _is_alike(like, dataset, options):
        choices, curve, start = like.summary["choices"], like.summary["curve"], like.warm_start
    else:
        found = rating.search(dataset, options, progress, provisional)
        choices, curve, start = found.choices, found.curve, found.warm_start
    done = rating.refit(dataset, options, choices, start, progress, provisional)
    return done, done.summary | {"curve": curve, "choices": choices}


def _is_alike(model: Model, dataset: Dataset, options: Options) -> bool:
    names = [domain.name for domain in model.catalog.domains]
    same_options = asdict(Options(**model.summary["options"])) == asdict(options)
    return (
        bool(model.rating) and same_options and rating.choices_suit(model.summary["choices"], names, dataset)
    )
