"""Whether the lists work: from night to night, beside the baselines, and by the sources that carry them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from flask import render_template

from ingest.store.users import first_revision
from service.api.context import engine
from service.registry import registry, runs
from service.reports.charts import nights, quality, tables
from service.reports.charts.nights import Night

RUNS = 60
HEADS = {"next": "In a sitting", "later": "Coming back", "cold": "New users"}
SOURCES = {
    "als": ("Taste", "Implicit ALS on all that the user has taken"),
    "next": ("Next item", "What others took straight after"),
    "previous": ("Previous item", "What others took straight before"),
    "soon_after": ("Soon after", "What others took a few steps later"),
    "low_rank_transitions": ("Paths", "Low-rank transitions, which reach rarer items"),
    "neighbours": ("Neighbours", "Items that the same people took"),
    "low_pass": ("Broad taste", "The main patterns in who took what"),
    "text": ("Text", "Like titles, descriptions and tags"),
    "trends": ("Trends", "What everyone has taken lately"),
    "popularity": ("Popularity", "What most people have taken"),
}


class Carrier(NamedTuple):
    """A source, and its share under each head."""

    label: str
    meaning: str
    shares: list[float]


class Carriers(NamedTuple):
    heads: list[str]
    sources: list[Carrier]


def page() -> str:
    active, since = registry.active(engine()), first_revision(engine())
    # Runs outlive the generated sample, whose figures say nothing of the data that replaced it.
    past = [run for run in reversed(runs.recent(engine(), RUNS)) if (run.revision or since) >= since]
    foreseen = [Night(run.started_at, run.foresight["lists"]) for run in past if run.foresight]
    tested = [Night(run.started_at, run.lists, "refused" * (run.status == "refused")) for run in past]
    backtests = nights.backtests(tested)
    if active and (backtests is None or len(backtests.ticks) == 1):
        backtests = quality.lists([active.report])
    return render_template(
        "dashboard/quality.html",
        model=active,
        backtests=backtests,
        foresight=nights.foresight(foreseen),
        **(about_lists(active.report) if active else {}),
    )


def about_lists(report: Mapping[str, Any]) -> dict[str, Any]:
    """What the templates show of one model's lists. A model of the first release has only the table."""
    summary = report["fit"].get("lists") or {}
    return {
        "figures": tables.lists([report]),
        "newcomers": tables.newcomers([report]),
        "carriers": _carriers(summary.get("sources") or {}),
        "weights": _weights(summary.get("weights") or {}, rated=bool(report["fit"].get("ratings"))),
    }


def _carriers(shares: Mapping[str, Mapping[str, float]]) -> Carriers:
    heads = [head for head in HEADS if shares.get(head)]
    sources = [
        Carrier(
            *SOURCES.get(name, (name.replace("_", " ").capitalize(), "")),
            [shares[head].get(name, 0.0) for head in heads],
        )
        for name in dict.fromkeys(name for head in heads for name in shares[head] if shares[head][name])
    ]
    return Carriers([HEADS[head] for head in heads], sorted(sources, key=lambda own: -sum(own.shares)))


def _weights(weights: Mapping[str, Mapping[str, float]], *, rated: bool) -> list[tuple[str, float]]:
    levels = weights.get("ratings", {}) if rated else {}
    named = [*weights.get("kinds", {}).items(), *((f"{level} rating", own) for level, own in levels.items())]
    return sorted(named, key=lambda own: -own[1])
