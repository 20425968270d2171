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
        _search(reports),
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


def _search(reports: Sequence[Report]) -> str:
    """Why the ring's rank and error are not those of the report's headline."""
    caption = "Matrix completion alone, on a validation split. The ring marks the best penalty."
    report = reports[0]
    chosen = next((point for point in _curve(report) if point.mark), None)
    if len(reports) > 1 or chosen is None:
        return f"{caption} With all the ratings, its rank may differ."
    if report.get("rank") not in (None, chosen.x):
        caption += (
            f" It gave rank {chosen.x} here; fitted on all the ratings, the model has {report['rank']}."
        )
    if report.get("rmse") is not None:
        refined = " after Bayesian refinement," * bool(report["fit"].get("refined"))
        caption += (
            f" The model's RMSE is {report['rmse']:.3f}, not {chosen.y:.3f}, as it is measured{refined}"
            " with more training ratings and on other held-out ones."
        ) * (f"{report['rmse']:.3f}" != f"{chosen.y:.3f}")
    return caption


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
