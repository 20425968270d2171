"""Charts of how good models are. Each takes their reports, and gives None if those hold nothing to draw."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import cycle
from typing import Any

from service.reports.charts.shapes import TONES, Chart, Point, Series

Report = Mapping[str, Any]

BASELINES = {"bias": "bias baseline", "mean": "mean baseline"}


def toned(reports: Sequence[Report]) -> Iterator[tuple[Report, str]]:
    """Each report with its tone, which it keeps from chart to chart."""
    return zip(reports, cycle(TONES))


def drawable(series: Iterable[Series]) -> tuple[Series, ...]:
    return tuple(line for line in series if line.points)


def baselines(reports: Sequence[Report]) -> dict[str, Report]:
    """The baselines' errors by label, less any that is among the methods."""
    methods = {report["method"] for report in reports}
    found = reports[0].get("baselines", {})
    return {BASELINES[name]: found[name] for name in BASELINES if name in found and name not in methods}


def list_baselines(lists: Report) -> dict[str, Report]:
    """By label. There is no trend without times, nor in a report of the first release."""
    labels = {"popularity": "most popular", "trending": "trending"}
    return {label: lists[name] for name, label in labels.items() if lists.get(name)}


def errors(reports: Sequence[Report]) -> Chart | None:
    if reports[0].get("rmse") is None:
        return None
    rows = [(report["method"], report, tone) for report, tone in toned(reports)]
    rows += [(name, own, "muted") for name, own in baselines(reports).items()]
    return Chart(
        "Error beside the baselines",
        "Lower is better; whiskers show 95% confidence. Bias is user and item offsets alone.",
        "dots",
        "Method",
        "RMSE",
        tuple(
            Series("", tone, (Point(row, own["rmse"], _interval(own, "rmse")),))
            for row, (_, own, tone) in enumerate(rows)
        ),
        ticks=tuple(name for name, _, _ in rows),
    )


def lists(reports: Sequence[Report]) -> Chart | None:
    first = reports[0].get("lists")
    if not first or first["ndcg"] is None:
        return None
    rows = [(report["method"], report["lists"], tone) for report, tone in toned(reports)]
    rows += [(name, own, "muted") for name, own in list_baselines(first).items()]
    top = first.get("top", 10)
    return Chart(
        f"Top-{top} lists beside the baselines",
        "Higher is better: how near the top of their list come the held-out items that a user took or liked.",
        "bars",
        "Method",
        f"NDCG@{top}",
        tuple(
            Series("", tone, (Point(row, own["ndcg"], _interval(own, "ndcg")),))
            for row, (_, own, tone) in enumerate(rows)
        ),
        ticks=tuple(name for name, _, _ in rows),
        y_format=".3f",
    )


def activity(reports: Sequence[Report]) -> Chart | None:
    groups = reports[0].get("activity")
    if not groups:
        return None
    series = [
        Series(report["method"], tone, _along(group["rmse"] for group in report["activity"]))
        for report, tone in toned(reports)
    ]
    if BASELINES["bias"] in baselines(reports):
        bias = _along(group["baselines"]["bias"]["rmse"] for group in groups)
        series.append(Series(BASELINES["bias"], "muted", bias))
    return Chart(
        "Error by user activity",
        "Held-out error, by how many of the user's ratings the model had seen.",
        "lines",
        "Training ratings of the user",
        "RMSE",
        tuple(series),
        ticks=tuple(f"{group['from']}+" if group["from"] else "0" for group in groups),
    )


def calibration(reports: Sequence[Report]) -> Chart | None:
    series = drawable(
        Series(
            report["method"], tone, _along((part["coverage"] for part in report.get("calibration", ())), 1)
        )
        for report, tone in toned(reports)
    )
    if not series:
        return None
    lowest = min(point.y for line in series for point in line.points)
    return Chart(
        "Interval calibration",
        "Narrow or wide, an interval should hold its held-out rating 80% of the time: the dashed line.",
        "lines",
        "Intervals in groups, narrowest to widest",
        "Covered",
        series,
        y_format=".1%",
        level=0.8,
        y_span=(min(0.6, lowest - 0.04), 1.01),
    )


def sharing(reports: Sequence[Report]) -> Chart | None:
    domains = reports[0].get("domains", {})
    names = [name for name, own in domains.items() if own.get("alone") and own["alone"]["rmse"]]
    series = drawable(
        Series(report["method"], tone, tuple(_gains([report["domains"][name] for name in names])))
        for report, tone in toned(reports)
    )
    if not series:
        return None
    return Chart(
        "Gain from sharing",
        "How much lower each domain's RMSE is than when that domain is fitted alone, with 95% intervals.",
        "bars",
        "Domain",
        "Lower RMSE than alone",
        series,
        ticks=tuple(names),
        y_format="+z.1%",
        level=0.0,
    )


def _gains(domains: Sequence[Report]) -> Iterator[Point]:
    for row, own in enumerate(domains):
        alone = own.get("alone")
        if alone and alone["rmse"]:
            gain, whole = alone["gain"], alone["rmse"]
            ends = gain["confidence"]
            yield Point(row, gain["rmse"] / whole, (ends[0] / whole, ends[1] / whole) if ends else None)


def _along(values: Iterable[float | None], start: int = 0) -> tuple[Point, ...]:
    return tuple(Point(x, y) for x, y in enumerate(values, start) if y is not None)


def _interval(own: Report, metric: str) -> tuple[float, float] | None:
    ends = own.get("confidence", {}).get(metric)
    return (ends[0], ends[1]) if ends else None
