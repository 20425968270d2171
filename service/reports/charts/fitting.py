"""Charts of how models were fitted: the search for the rank, the spectrum and the descent."""

from collections.abc import Sequence

from service.reports.charts.quality import Report, drawable, toned
from service.reports.charts.shapes import Chart, Point, Series

MOST_POINTS = 120


def validation(reports: Sequence[Report]) -> Chart | None:
    series = drawable(Series(report["method"], tone, _curve(report)) for report, tone in toned(reports))
    if not series:
        return None
    return Chart(
        "Finding the rank",
        "The ring marks the best penalty on a validation split. With all the ratings, its rank may differ.",
        "lines",
        "Rank",
        "Validation RMSE",
        series,
    )


def spectrum(reports: Sequence[Report]) -> Chart | None:
    series = drawable(
        Series(report["method"], tone, _thinned(_course(report, "singular_values")))
        for report, tone in toned(reports)
    )
    if not series:
        return None
    return Chart(
        "Singular values",
        "The strength of each dimension of taste in the completed matrix.",
        "columns" if len(series) == 1 else "lines",
        "Component",
        "Singular value",
        series,
        y_format=",.2f",
    )


def convergence(reports: Sequence[Report]) -> Chart | None:
    series = drawable(Series(report["method"], tone, _descent(report)) for report, tone in toned(reports))
    if not series:
        return None
    return Chart(
        "Convergence",
        "The objective as a share of its first value. It jumps where the penalty or the weights change.",
        "lines",
        "Step",
        "Objective",
        series,
        y_format=".2%",
    )


def _curve(report: Report) -> tuple[Point, ...]:
    return tuple(
        Point(level["rank"], level["rmse"], mark=f"rank {level['rank']}" if level.get("chosen") else "")
        for level in _course(report, "curve")
        if level["rmse"] is not None
    )


def _descent(report: Report) -> tuple[Point, ...]:
    trace = _course(report, "trace")
    return _thinned([value / trace[0] for value in trace]) if len(trace) > 1 and trace[0] > 0 else ()


def _course(report: Report, key: str) -> list:
    return [entry for entry in report.get("fit", {}).get(key) or () if entry is not None]


def _thinned(values: Sequence[float]) -> tuple[Point, ...]:
    """The values, numbered from 1. Of a long run, evenly spaced ones and the last."""
    kept = {*range(0, len(values), 1 + len(values) // MOST_POINTS), len(values) - 1}
    return tuple(Point(index + 1, values[index]) for index in sorted(kept) if index >= 0)
