"""The ratings and events of an evaluation, from files or from the database, cut into folds."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ingest.database import connect, exists, require_current
from ingest.fields import DEFAULT_DOMAIN
from ingest.reading import Reading
from ingest.store.load import load_training_data
from models.data.catalog import Catalog
from models.data.feedback import Feedback
from models.errors import RankfillError
from models.evaluation.outcomes import overlap
from models.evaluation.splits import Split
from models.options import Progress
from service.reports.folds import Fold

_NO_DATA = (
    "There are no ratings or events in the database. Name some, as in `rankfill evaluate ratings.csv` or "
    "`rankfill evaluate sample`, or load them first with `rankfill ingest SOURCE`."
)


def from_database(url: str, progress: Progress) -> Reading:
    engine = connect(url)
    try:
        # Connecting would create an empty SQLite file.
        if not exists(engine):
            raise RankfillError(_NO_DATA)
        require_current(engine)
        ratings, events, state = load_training_data(engine, progress)
    finally:
        engine.dispose()
    if not (len(ratings) or len(events)):
        raise RankfillError(_NO_DATA)
    stated = frozenset(domain.name for domain in ratings.catalog.domains if domain.stated)
    return Reading(ratings, events, items={}, stated=stated, notes=[], files=[], sample=state.sample)


def split_folds(reading: Reading, split: Split, seed: int) -> list[Fold]:
    data = Feedback(reading.ratings, reading.events)
    all_items = split.kind == "items"
    return [
        Fold(data, rows, stated=reading.stated, all_items=all_items) for rows in split.held_out(data, seed)
    ]


def given_fold(reading: Reading, tested: Reading) -> Fold:
    """All of `reading` as the training side of `tested`."""
    test = Feedback(tested.ratings, tested.events)
    ours, theirs = reading.catalog.domains, test.catalog.domains
    if len(ours) == 1 and [domain.name for domain in theirs] == [DEFAULT_DOMAIN]:
        # As over HTTP, naming no domain means the only one.
        catalog = Catalog(test.catalog.users, [replace(theirs[0], name=ours[0].name)])
        test = Feedback(replace(test.ratings, catalog=catalog), replace(test.events, catalog=catalog))
    known = [domain.name for domain in ours]
    if untrained := [domain.name for domain in test.catalog.domains if domain.name not in known]:
        warnings.warn(
            f"No training row is in the test domain {', '.join(untrained)}, so it gets a baseline. "
            f"If it is one of {', '.join(known)}, write --test DOMAIN=PATH.",
            stacklevel=2,
        )
    return Fold(test, np.arange(len(test)), train=Feedback(reading.ratings, reading.events))


def describe(reading: Reading, folds: Sequence[Fold]) -> dict[str, Any]:
    data, fold = Feedback(reading.ratings, reading.events), folds[0]
    return {
        "ratings": len(data.ratings),
        "events": len(data.events),
        "test_events": sum(int(np.count_nonzero(own.rows >= len(own.tested.ratings))) for own in folds),
        "users": int(np.count_nonzero(np.bincount(data.user))),
        "items": int(np.count_nonzero(np.bincount(data.item))),
        "generated": reading.sample,
        "overlap": 0 if fold.train is None else overlap(fold.train.ratings, fold.tested.ratings),
    }
