"""A model's errors on test ratings, as JSON: overall, by domain, by user activity and by interval width."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from models.data.ratings import Ratings
from models.evaluation import metrics
from models.evaluation.outcomes import Outcomes, observe
from models.model import Model

Report = dict[str, Any]

ACTIVITY_STARTS = (0, 1, 5, 20, 50, 100, 250)
WIDTH_GROUPS = 5


def measure(model: Model, test: Ratings) -> Report:
    """The report of one model by itself."""
    names = [domain.name for domain in test.catalog.domains]
    return completed(describe(observe(model, test), names), model)


def describe(
    outcomes: Outcomes, domains: Sequence[str], baselines: Mapping[str, np.ndarray] | None = None
) -> Report:
    """`baselines` holds other predictions of the same ratings, by name, to be measured beside them."""
    order = outcomes.order()
    outcomes = outcomes.take(order)
    others = {name: predicted[order] for name, predicted in (baselines or {}).items()}

    def part(rows: np.ndarray) -> Report:
        return _errors(outcomes.take(rows), {name: predicted[rows] for name, predicted in others.items()})

    group = np.searchsorted(ACTIVITY_STARTS, outcomes.user_count, side="right") - 1
    ends = [*(start - 1 for start in ACTIVITY_STARTS[1:]), None]
    return {
        **_errors(outcomes, others),
        "unknown": {
            "users": int(np.sum(outcomes.user_count == 0)),
            "items": int(np.sum(outcomes.item_count == 0)),
            "domains": int(np.sum(outcomes.domain_count == 0)),
        },
        "domains": {name: part(outcomes.domain == index) for index, name in enumerate(domains)},
        "activity": [
            {"from": ACTIVITY_STARTS[index], "to": ends[index], **part(group == index)}
            for index in np.unique(group)
        ],
        "calibration": _calibration(outcomes),
    }


def completed(report: Report, model: Model) -> Report:
    """`report` with the ranks and the course of the fit of `model`, which may have seen more ratings."""
    return with_fit(report, model.summary)


def with_fit(report: Report, summary: Mapping[str, Any]) -> Report:
    """`report` with the facts of a fit, and an entry for each fitted domain, tested or not."""
    blank = {**_errors(Outcomes.empty(), {}), "lists": None, "alone": None}
    ranks = summary["domains"]
    domains = {
        name: {**blank, **report["domains"].get(name, {}), "rank": ranks.get(name, {}).get("rank")}
        for name in sorted({*report["domains"], *ranks})
    }
    facts = {key: summary[key] for key in ("method", "rank", "shared_rank", "converged", "list_seconds")}
    # A final fit that reuses the choices of the measured one is quicker, and leaves out the search.
    facts["fit_seconds"] = report.get("fit_seconds", summary["fit_seconds"])
    rest = {key: value for key, value in report.items() if key not in facts}
    return {**facts, **rest, "domains": domains, "lists": report.get("lists"), "fit": dict(summary)}


def untested(domains: Sequence[str]) -> Report:
    """The report of a model for which no rating could be held out."""
    return describe(Outcomes.empty(), domains)


def _errors(outcomes: Outcomes, others: Mapping[str, np.ndarray]) -> Report:
    error = outcomes.error
    return {
        **metrics.errors(error, outcomes.span),
        "count": len(outcomes),
        "confidence": metrics.error_intervals(error, outcomes.span, outcomes.user),
        "interval": _interval(outcomes),
        "baselines": {name: beside(outcomes, predicted) for name, predicted in others.items()},
    }


def beside(outcomes: Outcomes, predicted: np.ndarray) -> Report:
    """The errors of other predictions, and by how much they are worse than those of `outcomes`."""
    error = predicted - outcomes.rating
    gain = metrics.rmse_difference(error, outcomes.error, outcomes.user)
    confidence = metrics.error_intervals(error, outcomes.span, outcomes.user)
    return {**metrics.errors(error, outcomes.span), "confidence": confidence, "gain": gain}


def _interval(outcomes: Outcomes) -> Report:
    return {"coverage": metrics.mean(outcomes.covered), "width": metrics.mean(outcomes.high - outcomes.low)}


def _calibration(outcomes: Outcomes) -> list[Report]:
    """Coverage from the narrowest intervals to the widest: 80% overall can hide 60% here and 95% there."""
    if len(outcomes) == 0:
        return []
    # Widths are compared as shares of the scale, since domains may have different ones.
    width = np.round((outcomes.high - outcomes.low) / np.where(outcomes.span > 0, outcomes.span, 1), 5)
    edges = np.quantile(width, np.arange(1, WIDTH_GROUPS) / WIDTH_GROUPS)
    group = np.searchsorted(edges, width)
    parts = (outcomes.take(group == index) for index in np.unique(group))
    return [{**_interval(part), "rmse": metrics.rmse(part.error), "count": len(part)} for part in parts]
