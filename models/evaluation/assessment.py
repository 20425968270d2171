"""The report that is stored with a model, measured on ratings and events that took part in no choice."""

from dataclasses import dataclass

import numpy as np

from models.data.dataset import HELD_OUT_LIMIT, Dataset
from models.data.feedback import Feedback
from models.data.interactions import RATING
from models.data.ratings import Ratings
from models.evaluation import list_metrics
from models.evaluation.list_metrics import ListTrial
from models.evaluation.lists import ListScope, ListTest
from models.evaluation.report import Report, completed, untested
from models.evaluation.summary import summarize
from models.evaluation.trial import Scope, labelled, run_trial
from models.fit import fit
from models.lists.pipeline import Pipeline
from models.lists.training.fit import Backtest
from models.model import Model
from models.options import Options, Progress, silent
from models.rating.model import RatingModel

__all__ = ["Assessment", "assess", "backtest_lists", "completed", "with_lists"]

HELD_OUT_SHARE = 0.1
# The service predicts for "now", so its report is measured without the times of the held-out ratings.
SCOPE = Scope(alone=True, timed=False, provisional=True)
LISTS = ListScope(users=1000)


@dataclass(frozen=True)
class Assessment:
    """`model` has seen every rating but `held_out`. It is None if there were too few ratings to split.

    A fit of the same `Dataset`, `like` this model, takes over its choices and its sampler's chain.
    """

    report: Report
    model: Model | None
    held_out: Ratings


def assess(
    data: Dataset, options: Options, progress: Progress = silent, like: Model | None = None
) -> Assessment:
    """Fit on nine tenths of the ratings and measure the errors on the rest, beside the baselines.

    `like` is an earlier model whose choices are reused. A pair stays on its side of the split from one
    fit to the next, so those choices have not seen the held-out ratings either.
    """
    train, held_out = data.split(HELD_OUT_SHARE, "report")
    names, test = [domain.name for domain in data.catalog.domains], Feedback.of(held_out)
    if len(train) == 0 or len(held_out) == 0:
        return Assessment(untested(names), None, held_out)
    model, trial = run_trial(train, test, options, SCOPE, progress, like)
    bias = trial
    if options != (plain := Options("bias", seed=options.seed)):
        _, bias = run_trial(train, test, plain, Scope(), labelled(progress, "Baseline"))
    return Assessment(summarize([trial], [bias], names), model, held_out)


def backtest_lists(backtest: Backtest, twin: Model | None, seed: int) -> ListTrial:
    """How the lists from before a fit's last cut do on what came after. `twin` is the assessment's."""
    pipeline = Pipeline(backtest.before.catalog, backtest.lists, _rating_model(backtest, twin, seed))
    return ListTest(backtest.before, backtest.after, LISTS).run(pipeline)


def with_lists(report: Report, trial: ListTrial) -> Report:
    """`report` is an assessment's, whose domains are the catalog's in its order."""
    domains = {
        name: own | {"lists": list_metrics.report([trial], index)}
        for index, (name, own) in enumerate(report["domains"].items())
    }
    return report | {"lists": list_metrics.report([trial]), "domains": domains}


def _rating_model(backtest: Backtest, twin: Model | None, seed: int) -> RatingModel | None:
    """One that has seen nothing after the cut. Offsets alone are quick, though less personal."""
    count = np.count_nonzero(backtest.before.kind == RATING)
    if not count:
        return None
    total = count + np.count_nonzero(backtest.after.kind == RATING)
    # A random cut holds out the same pairs as the twin's split, unless that split met its limit.
    if twin and backtest.lists.order == "random" and HELD_OUT_SHARE * total <= HELD_OUT_LIMIT:
        return twin.rating
    return fit(Dataset.of(backtest.before.ratings()), Options("bias", seed=seed), lists=False).rating
