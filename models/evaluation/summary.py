"""One method's trials, one for each fold, pooled into a report with the baselines beside it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean, median_low
from typing import Any

import numpy as np

from models.evaluation import list_metrics, metrics
from models.evaluation.list_metrics import ListTrial
from models.evaluation.outcomes import Outcomes
from models.evaluation.report import Report, beside, describe, with_fit


@dataclass(frozen=True)
class Trial:
    """One fit and its test. `mean` and `alone` are other predictions of the ratings in `outcomes`:
    the domain's mean, and those of a model of that domain by itself, whose rank is in `alone_ranks`.
    If the model made use of the test ratings' times, `untimed` holds what it predicts without them.
    `scored` marks the test ratings that are in `outcomes`.
    """

    summary: Mapping[str, Any]
    lists: ListTrial | None
    scored: np.ndarray
    outcomes: Outcomes
    mean: np.ndarray
    alone: np.ndarray
    alone_ranks: Mapping[str, int]
    untimed: np.ndarray | None


def summarize(trials: Sequence[Trial], bias: Sequence[Trial], domains: Sequence[str]) -> Report:
    """Errors are over all the folds' ratings together, ranks are the folds' medians, and times their means.

    `bias` holds the baseline's trials on the same folds, and `domains` names the test catalog's domains.
    """
    outcomes = Outcomes.pooled([trial.outcomes for trial in trials])
    baselines = {
        "bias": np.concatenate([trial.outcomes.predicted for trial in bias]),
        "mean": np.concatenate([trial.mean for trial in trials]),
    }
    report = describe(outcomes, domains, baselines)
    order = outcomes.order()
    alone = np.concatenate([trial.alone for trial in trials])
    for index, name in enumerate(domains):
        own = report["domains"][name]
        own["lists"] = _lists(trials, index)
        if ranks := [trial.alone_ranks[name] for trial in trials if name in trial.alone_ranks]:
            rows = order[outcomes.domain[order] == index]
            own["alone"] = {**beside(outcomes.take(rows), alone[rows]), "rank": median_low(ranks)}
    report["untimed"] = None
    if any(trial.untimed is not None for trial in trials):
        untimed = [trial.outcomes.predicted if trial.untimed is None else trial.untimed for trial in trials]
        report["untimed"] = beside(outcomes.take(order), np.concatenate(untimed)[order])
    report = with_fit({**report, "lists": _lists(trials)}, trials[0].summary)
    return report if len(trials) == 1 else _across_folds(report, trials)


def _across_folds(report: Report, trials: Sequence[Trial]) -> Report:
    summaries = [trial.summary for trial in trials]
    for name, own in report["domains"].items():
        own["rank"] = _median([summary["domains"].get(name, {}).get("rank") for summary in summaries])
    folds = []
    for trial in trials:
        tested = trial.outcomes.take(trial.outcomes.order())
        facts = {key: trial.summary[key] for key in ("rank", "fit_seconds")}
        facts["ndcg"] = (_lists([trial]) or {}).get("ndcg")
        folds.append({**metrics.errors(tested.error, tested.span), "count": len(tested), **facts})
    return {
        **report,
        "rank": _median([summary["rank"] for summary in summaries]),
        "shared_rank": _median([summary["shared_rank"] for summary in summaries]),
        "converged": all(summary["converged"] for summary in summaries),
        "fit_seconds": fmean(summary["fit_seconds"] for summary in summaries),
        "list_seconds": fmean(summary["list_seconds"] for summary in summaries),
        "folds": folds,
    }


def _lists(trials: Sequence[Trial], domain: int | None = None) -> Report | None:
    folds = [trial.lists for trial in trials if trial.lists]
    return list_metrics.report(folds, domain) if folds else None


def _median(ranks: Sequence[int | None]) -> int | None:
    known = [rank for rank in ranks if rank is not None]
    return median_low(known) if known else None
