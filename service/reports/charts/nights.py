"""Charts of the lists' quality from one training to the next, beside popularity and the trend."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple

from service.reports.charts.quality import Report, drawable
from service.reports.charts.shapes import Chart, Point, Series

_BASELINES = (("trending", "trending", "two"), ("popularity", "most popular", "muted"))


class Night(NamedTuple):
    """`lists` is as in a report. A night with a `mark` is ringed."""

    when: datetime
    lists: Report | None
    mark: str = ""


def backtests(nights: Sequence[Night]) -> Chart | None:
    caption = "Each new model, on the tenth of the data that its lists had not seen."
    ringed = " A ring marks one that was refused." * any(night.mark for night in nights)
    return _chart("From night to night", caption + ringed, nights)


def foresight(nights: Sequence[Night]) -> Chart | None:
    caption = "The model that was serving, on what came in before the next training."
    return _chart("On what came in next", caption, nights)


def _chart(title: str, caption: str, nights: Sequence[Night]) -> Chart | None:
    scored = [
        (night.when.astimezone(UTC), night.lists, night.mark)
        for night in nights
        if night.lists and night.lists["ndcg"] is not None
    ]
    if not scored:
        return None
    own = tuple(Point(x, lists["ndcg"], mark=mark) for x, (_, lists, mark) in enumerate(scored))
    series = [Series("model", "one", own)]
    for name, label, tone in _BASELINES:
        points = (Point(x, lists[name]["ndcg"]) for x, (_, lists, _) in enumerate(scored) if lists.get(name))
        series.append(Series(label, tone, tuple(points)))
    one_day = len({when.date() for when, _, _ in scored}) == 1
    highest = max(point.y for line in series for point in line.points)
    return Chart(
        title,
        caption,
        "lines",
        "Training (UTC)",
        "NDCG@10",
        drawable(series),
        ticks=tuple(f"{when:%H:%M}" if one_day else f"{when.day} {when:%b}" for when, _, _ in scored),
        y_format=".3f",
        y_span=(0, 1.15 * highest or 1),
    )
