"""Fit one method on training ratings and record how it does on test ratings."""

from dataclasses import dataclass

import numpy as np

from models.data.dataset import Dataset
from models.data.ratings import Ratings
from models.evaluation.lists import ListOutcomes, ListTest
from models.evaluation.outcomes import observe, translate
from models.evaluation.summary import Trial
from models.fit import fit
from models.model import Model
from models.options import Options, Progress, silent


@dataclass(frozen=True)
class Scope:
    """What to measure beyond the errors.

    `list_users` caps the users whose lists are scored; 0 skips the lists and their model. `alone` also
    fits each of several domains by itself. `timed` shows the model the time of each test rating. A
    `provisional` model is fitted more briefly, and keeps what a fit on all the ratings goes on from.
    """

    list_users: int = 0
    alone: bool = False
    timed: bool = False
    provisional: bool = False


def run_trial(
    train: Dataset,
    test: Ratings,
    options: Options,
    scope: Scope,
    progress: Progress = silent,
    like: Model | None = None,
) -> tuple[Model, Trial]:
    with_lists = scope.list_users > 0
    model = fit(train, options, progress=progress, lists=with_lists, like=like, provisional=scope.provisional)
    history = None
    if scope.timed and test.time is not None and options.refined:
        users = translate(test.catalog, train.catalog)[0][test.user]
        history = train.of_users(users[users >= 0])
    outcomes = observe(model, test, history)
    untimed = (
        model.predict(test).value
        if history is not None and model.rating and len(model.rating.rating_factors.temporal_bias)
        else None
    )
    lists: ListOutcomes | None = None
    popular: ListOutcomes | None = None
    if scope.list_users:
        progress("Scoring lists", 0, None)
        ranking = ListTest(model, test, scope.list_users)
        rated = train.of_users(ranking.trained_users)
        lists, popular = ranking.run(ranking.personal, rated), ranking.run(ranking.popular, rated)
    means = np.asarray(train.means(), np.float64)
    known = translate(test.catalog, train.catalog)[2]
    # A domain with no training rating gets the mean of the others: the last entry, which UNKNOWN picks.
    mean = np.nan_to_num(np.append(means, np.nan), nan=float(np.nanmean(means)))[known][outcomes.domain]
    alone = outcomes.predicted.copy()
    ranks = {}
    if scope.alone and np.isfinite(means).sum() > 1:
        for index in np.flatnonzero(np.isfinite(means)).tolist():
            name = train.catalog.domains[index].name
            rows = known[outcomes.domain] == index
            if rows.any():
                stages, own = labelled(progress, f"{name} alone"), train.only(index)
                single = fit(own, options, progress=stages, lists=False, provisional=scope.provisional)
                alone[rows] = single.predict(test.take(rows), history=history).value
                ranks[name] = single.summary["rank"]
    return model, Trial(model.summary, outcomes, mean, lists, popular, alone, ranks, untimed)


def labelled(progress: Progress, label: str) -> Progress:
    """`progress`, with `label` before the name of each stage."""
    return lambda stage, done, total: progress(f"{label}: {stage}", done, total)
