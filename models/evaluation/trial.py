"""Fit one method on the training side and record how it does on the test side."""

from dataclasses import dataclass, replace

import numpy as np

from models.data.dataset import Dataset
from models.data.feedback import Feedback
from models.evaluation.lists import ListScope, ListTest
from models.evaluation.outcomes import Outcomes, observe, predictable, translate
from models.evaluation.summary import Trial
from models.fit import fit
from models.lists.model import Order
from models.model import Model
from models.options import Options, Progress, silent


@dataclass(frozen=True)
class Scope:
    """What to measure beyond the errors.

    With no `lists`, they are neither trained nor scored; `order` is what they are trained for. `alone` also
    fits each of several domains by itself. `timed` shows the model the time of each test rating. A
    `provisional` model is fitted more briefly, and keeps what a fit on all the ratings goes on from.
    """

    lists: ListScope | None = None
    order: Order = "random"
    alone: bool = False
    timed: bool = False
    provisional: bool = False


def run_trial(
    train: Dataset,
    tested: Feedback,
    options: Options,
    scope: Scope,
    progress: Progress = silent,
    like: Model | None = None,
) -> tuple[Model, Trial]:
    model = fit(
        train,
        options,
        progress=progress,
        lists=scope.lists is not None,
        like=like,
        provisional=scope.provisional,
        order=scope.order,
    )
    lists = None
    if scope.lists:
        progress("Scoring lists", 0, None)
        rows = replace(train.interactions(), catalog=model.catalog)
        lists = ListTest(rows, tested.interactions(), scope.lists).run(model.pipeline)
        del rows
    scored = predictable(tested.ratings, train.catalog)
    if not scored.any():
        return model, Trial(
            model.summary, lists, scored, Outcomes.empty(), np.empty(0), np.empty(0), {}, None
        )
    test = tested.ratings.take(scored)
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
    means = np.asarray(train.means(), np.float64)
    known = translate(test.catalog, train.catalog)[2]
    # A domain with no training rating gets the mean of the others: the last entry, which UNKNOWN picks.
    mean = np.nan_to_num(np.append(means, np.nan), nan=float(np.nanmean(means)))[known][outcomes.domain]
    alone = outcomes.predicted.copy()
    ranks = {}
    if scope.alone and np.isfinite(means).sum() > 1:
        for index in np.flatnonzero(np.isfinite(means)).tolist():
            name = train.catalog.domains[index].name
            inside = known[outcomes.domain] == index
            if inside.any():
                stages, own = labelled(progress, f"{name} alone"), train.only(index)
                single = fit(own, options, progress=stages, lists=False, provisional=scope.provisional)
                alone[inside] = single.predict(test.take(inside), history=history).value
                ranks[name] = single.summary["rank"]
    return model, Trial(model.summary, lists, scored, outcomes, mean, alone, ranks, untimed)


def labelled(progress: Progress, label: str) -> Progress:
    """`progress`, with `label` before the name of each stage."""
    return lambda stage, done, total: progress(f"{label}: {stage}", done, total)
