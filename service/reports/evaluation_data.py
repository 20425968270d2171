"""The ratings of an evaluation, from files or from the database, cut into folds."""

import warnings
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ingest.database import connect, exists, require_current
from ingest.fields import DEFAULT_DOMAIN
from ingest.options import ReadOptions
from ingest.reading import read_ratings
from ingest.store.domains import read_domains
from ingest.store.load import load_ratings
from models.data.catalog import Catalog
from models.data.ratings import Ratings
from models.errors import RankfillError
from models.evaluation.outcomes import overlap
from models.evaluation.splits import Split
from models.options import Progress
from service.reports.folds import Fold

_NO_RATINGS = (
    "There are no ratings in the database. Name some, as in `rankfill evaluate ratings.csv` or "
    "`rankfill evaluate sample`, or load them first with `rankfill ingest SOURCE`."
)


@dataclass(frozen=True)
class EvaluationData:
    """`stated` names the domains whose scale was given, and `notes` says how files were read."""

    ratings: Ratings
    stated: Collection[str]
    generated: bool
    notes: Sequence[str] = ()

    def split(self, split: Split, seed: int) -> list[Fold]:
        return [Fold(self.ratings, rows, stated=self.stated) for rows in split.held_out(self.ratings, seed)]

    def against(self, test: Ratings) -> list[Fold]:
        """All these ratings as the training side of `test`."""
        ours, theirs = self.ratings.catalog.domains, test.catalog.domains
        if len(ours) == 1 and [domain.name for domain in theirs] == [DEFAULT_DOMAIN]:
            # As over HTTP, naming no domain means the only one.
            test = replace(test, catalog=Catalog(test.catalog.users, [replace(theirs[0], name=ours[0].name)]))
        known = [domain.name for domain in ours]
        if strangers := [domain.name for domain in test.catalog.domains if domain.name not in known]:
            warnings.warn(
                f"No training rating is in the test domain {', '.join(strangers)}, so it gets a baseline. "
                f"If it is one of {', '.join(known)}, write --test DOMAIN=PATH.",
                stacklevel=2,
            )
        return [Fold(test, np.arange(len(test)), train=self.ratings)]

    def describe(self, folds: Sequence[Fold]) -> dict[str, Any]:
        ratings, fold = self.ratings, folds[0]
        return {
            "ratings": len(ratings),
            "users": int(np.count_nonzero(np.bincount(ratings.user))),
            "items": int(np.count_nonzero(np.bincount(ratings.item))),
            "generated": self.generated,
            "overlap": 0 if fold.train is None else overlap(fold.train, fold.tested),
        }


def from_files(sources: Sequence[str], options: ReadOptions, progress: Progress) -> EvaluationData:
    reading = read_ratings(list(sources), options, progress=progress)
    return EvaluationData(reading.ratings, reading.stated, reading.sample, reading.notes)


def from_database(url: str, progress: Progress) -> EvaluationData:
    engine = connect(url)
    try:
        # Connecting would create an empty SQLite file.
        if not exists(engine):
            raise RankfillError(_NO_RATINGS)
        require_current(engine)
        ratings, state = load_ratings(engine, progress)
        stated = {
            name for name, domain in read_domains(engine).items() if domain.scale and domain.scale.stated
        }
    finally:
        engine.dispose()
    if len(ratings) == 0:
        raise RankfillError(_NO_RATINGS)
    return EvaluationData(ratings, stated, state.sample)
