"""The report that is stored with a model, measured on ratings that took part in no choice."""

from dataclasses import dataclass

from models.data.dataset import Dataset
from models.data.ratings import Ratings
from models.evaluation.report import Report, completed, untested
from models.evaluation.summary import summarize
from models.evaluation.trial import Scope, labelled, run_trial
from models.model import Model
from models.options import Options, Progress, silent

__all__ = ["Assessment", "assess", "completed"]

HELD_OUT_SHARE = 0.1
# The service predicts for "now", so its report is measured without the times of the held-out ratings.
SCOPE = Scope(list_users=2000, alone=True, timed=False, provisional=True)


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
    """Fit on nine tenths of the ratings and measure on the rest, beside the baselines.

    `like` is an earlier model whose choices are reused. A pair stays on its side of the split from one
    fit to the next, so those choices have not seen the held-out ratings either.
    """
    train, held_out = data.split(HELD_OUT_SHARE, "report")
    if len(train) == 0 or len(held_out) == 0:
        return Assessment(untested(), None, held_out)
    model, trial = run_trial(train, held_out, options, SCOPE, progress, like)
    bias = trial
    if options != (plain := Options("bias", seed=options.seed)):
        _, bias = run_trial(train, held_out, plain, Scope(), labelled(progress, "Baseline"))
    names = [domain.name for domain in held_out.catalog.domains]
    return Assessment(summarize([trial], [bias], names), model, held_out)
