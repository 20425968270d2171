"""Counts by day, as stacked columns.

Matplotlib's drawings have one shape, and take long enough to be cached. This one changes with every event and
spans a page of any width, so a template draws it, in percentages.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from itertools import count
from typing import NamedTuple

from service.reports.charts.shapes import TONES, Chart, Point, Series

_GRID_LINES = 4


class Block(NamedTuple):
    """One series' part of a column. `top` and `height` are percentages of the plot's height."""

    tone: str
    top: float
    height: float


def by_kind(days: Sequence[date], counts: Mapping[str | None, Sequence[int]]) -> Chart | None:
    """Kinds come commonest first, and None stands for ratings. Those that get no tone are added up."""
    if not days:
        return None
    named = [("ratings" if kind is None else kind, own) for kind, own in counts.items()]
    if len(named) > len(TONES):
        kept = len(TONES) - 1
        rest = zip(*(own for _, own in named[kept:]), strict=True)
        named[kept:] = [(f"{len(named) - kept} other kinds", [*map(sum, rest)])]
    what = "Events" if None not in counts else "Ratings" if len(counts) == 1 else "Events and ratings"
    return Chart(
        f"{what} a day",
        f"{days[0].day} {days[0]:%b %Y} to {days[-1].day} {days[-1]:%b %Y}, in UTC.",
        "stacked",
        "Day",
        "Count",
        tuple(
            Series(name, tone, tuple(Point(x, y) for x, y in enumerate(own)))
            for (name, own), tone in zip(named, TONES, strict=False)
        ),
        ticks=tuple(f"{day.day} {day:%b}" for day in days),
        y_format=",.0f",
    )


def grid(chart: Chart) -> range:
    """Round values from zero to the tallest column or above."""
    tallest = max(
        sum(point.y for point in column) for column in zip(*(own.points for own in chart.series), strict=True)
    )
    steps = (first * 10**power for power in count() for first in (1, 2, 5))
    step = next(step for step in steps if step * _GRID_LINES >= tallest)
    return range(0, int(max(tallest, 1)) + step, step)


def blocks(chart: Chart, column: int, ceiling: int) -> Iterator[Block]:
    top = 100.0
    for series in chart.series:
        if height := 100 * series.points[column].y / ceiling:
            top -= height
            yield Block(series.tone, round(top, 2), round(height, 2))
