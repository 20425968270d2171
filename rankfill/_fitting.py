"""Fitting and evaluating, as `rankfill train` and `rankfill evaluate` do."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike, fspath
from typing import Any

import orjson

from ingest.reading import Reading, Tables, read_tables
from models.data.dataset import Dataset
from models.evaluation.assessment import assess
from models.fit import fit as fit_model
from models.options import Options
from models.text.encoder import check_text_model
from rankfill._arguments import read_options, texts
from rankfill._model import Model
from service.reports import evaluation
from service.serving.memory import MemoryRecommender


def fit(
    ratings: Tables = None,
    events: Tables = None,
    items: Tables = None,
    method: str = "auto",
    *,
    rank: int | None = None,
    refine: bool | None = None,
    parameters: Mapping[str, float] | None = None,
    seed: int = 0,
    text_model: str | PathLike[str] | None = None,
    **reading: Any,
) -> Model:
    """Fit a model on ratings, events or both. Equal data and seeds give the model that the service trains.

    Each table is a DataFrame, a path or a list of them, and is read as `rankfill ingest` reads a file.

    Args:
        ratings: Rows of user, item and rating, perhaps with a time and a domain. With a kind column, or
            with no column that could be a rating, they are read as events.
        events: Rows of user and item, perhaps with a kind, a time, a quantity, an id and a domain.
        items: Rows of item, perhaps with a title, a description and tags. Other columns are properties.
        method: How the rating matrix is completed. `rankfill train --help` lists the methods.
        rank: Fix the rank instead of finding it.
        refine: Average over the factors' posterior. By default only `auto` does.
        parameters: The method's own, as `--set` takes them.
        seed: For every random choice.
        text_model: A sentence encoder for the items' text, as `--text-model` takes it.
        reading: The flags of `ingest`, such as `columns={"user": "reviewer"}`, `scale=(1, 5)` or
            `skip_bad=True`. `kind="view"` names the kind of events that have none.

    Returns:
        The model, with the histories and the catalogue that its answers need.
    """
    options = Options(method, refine, rank, dict(parameters or {}), seed, _name(text_model))
    check_text_model(options)
    data = _warned(read_tables(ratings, events, items, read_options(reading)))
    dataset = Dataset.of(data.ratings, data.events)
    model = fit_model(dataset, options, like=assess(dataset, options).model)
    return Model(MemoryRecommender.of(model, data))


def evaluate(
    ratings: Tables = None,
    events: Tables = None,
    items: Tables = None,
    method: str | Sequence[str] = "auto",
    *,
    test: Tables = None,
    split: str | None = None,
    top: int = 10,
    seen: str = "exclude",
    lists: bool = True,
    timed: bool = True,
    rank: int | None = None,
    refine: bool | None = None,
    parameters: Mapping[str, float] | None = None,
    seed: int = 0,
    text_model: str | PathLike[str] | None = None,
    **reading: Any,
) -> dict[str, Any]:
    """Measure methods on held-out ratings and events, beside the baselines.

    Args:
        method: One method, or several to compare.
        test: The rows to test on. Give this or `split`.
        split: How to hold rows out, as `--split` takes it: "time:0.1", "last" or "holdout", the default.
        top: The lists' length.
        seen: As for `Model.recommend`. With `"include"`, taking an item again counts as a hit.
        lists: False measures only predicted ratings, which is quicker.
        timed: False makes no use of times.
        ratings, events, items, rank, refine, parameters, seed, text_model, reading: As for `fit`.

    Returns:
        What `rankfill evaluate --json` prints: `results` has an entry for each method.
    """
    methods = [
        Options(name, refine, rank, dict(parameters or {}), seed, _name(text_model))
        for name in texts(method) or ["auto"]
    ]
    how = read_options(reading)
    data, tested = _warned(read_tables(ratings, events, items, how)), None
    if test is not None:
        # Beside events alone, the test rows are events too, whatever numbers they hold.
        rated, logged = (None, test) if ratings is None else (test, None)
        tested = _warned(read_tables(rated, logged, options=replace(how, items=()), test=True))
    document = evaluation.evaluate(
        data, tested, split=split, methods=methods, top=top, seen=seen, lists=lists, timed=timed
    ).document
    document["data"] |= {"sources": _paths(ratings) + _paths(events), "test": _paths(test)}
    plain = orjson.dumps(document, lambda array: array.tolist(), orjson.OPT_NON_STR_KEYS)
    return dict(orjson.loads(plain))


def _warned(data: Reading) -> Reading:
    for note in data.notes:
        warnings.warn(note, stacklevel=3)
    return data


def _paths(tables: Any) -> list[str]:
    listed = tables if isinstance(tables, list | tuple) else [tables]
    return [os.fspath(table) for table in listed if isinstance(table, str | os.PathLike)]


def _name(text_model: str | PathLike[str] | None) -> str | None:
    return None if text_model is None else fspath(text_model)
