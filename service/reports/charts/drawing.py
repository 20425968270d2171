"""Charts drawn by Matplotlib as SVG, with the colours and the font left to the page."""

import io
import threading
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from service.reports.charts.shapes import Chart, Point
from service.reports.charts.svg import PAINT, themed

# In points, which become the units of the view box: near enough to pixels on a phone and in a card.
WIDTH, HEIGHT, ROW = 356, 215, 30
MOST_MARKERS = 30

STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "font.size": 11.5,
    "text.parse_math": False,
    "text.color": PAINT["ink"],
    "axes.labelcolor": PAINT["label"],
    "axes.labelpad": 7,
    "axes.edgecolor": PAINT["axis"],
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    **{f"axes.spines.{side}": False for side in ("top", "right", "left")},
    "grid.color": PAINT["grid"],
    **{f"{axis}tick.labelcolor": PAINT["label"] for axis in "xy"},
    **{f"{axis}tick.major.size": 0 for axis in "xy"},
    **{f"{axis}tick.major.pad": 6 for axis in "xy"},
    "lines.linewidth": 2,
    "lines.solid_capstyle": "round",
}

# Matplotlib's settings belong to the process, and a web worker has several threads.
_drawing = threading.Lock()


def draw(chart: Chart) -> str:
    """An `<svg>` element to put straight into a page."""
    height = 46 + ROW * len(chart.ticks) * _per_row(chart) ** 0.7 if chart.sideways else HEIGHT
    # The salt keeps the ids of two charts on one page apart, and equal charts equal.
    style = {**matplotlib.rcParamsDefault, **STYLE, "svg.hashsalt": chart.title}
    with _drawing, matplotlib.rc_context(style):
        canvas = Figure(figsize=(WIDTH / 72, height / 72), layout="constrained")
        axes = canvas.add_subplot()
        (_sideways if chart.sideways else _upright)(axes, chart)
        values = axes.xaxis if chart.sideways else axes.yaxis
        values.set_label_text(chart.y_label)
        values.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        values.grid(True)
        if chart.y_format.endswith("%"):
            values.set_major_formatter(FuncFormatter(lambda share, _: f"{round(share * 100, 6) + 0:g}%"))
        document = io.BytesIO()
        canvas.savefig(document, format="svg", transparent=True)
    return themed(document.getvalue(), f"{chart.title}. {chart.caption}")


def _upright(axes: Axes, chart: Chart) -> None:
    for series in chart.series:
        x, y = [point.x for point in series.points], [point.y for point in series.points]
        colour = PAINT[series.tone]
        if chart.kind == "columns":
            axes.bar(x, y, width=0.72, color=colour)
        else:
            marker = "o" if len(x) <= MOST_MARKERS else ""
            dashes = (0, (3, 2)) if series.tone == "muted" else "-"
            axes.plot(x, y, color=colour, marker=marker, markersize=4, linestyle=dashes)
    axes.margins(x=0.05, y=0.14)
    if chart.y_span:
        axes.set_ylim(*chart.y_span)
    if chart.level is not None:
        axes.axhline(chart.level, color=PAINT["label"], linewidth=1, linestyle=(0, (3, 3)), zorder=1.5)
    for series in chart.series:
        for point in series.points:
            if point.mark:
                _ring(axes, point, series.tone, named=sum(line.tone != "muted" for line in chart.series) == 1)
    axes.set_xlabel(chart.x_label)
    if chart.ticks:
        every = 1 + (len(chart.ticks) * max(map(len, chart.ticks)) - 1) // 50
        axes.set_xticks(range(0, len(chart.ticks), every), chart.ticks[::every])
        axes.set_xlim(-0.4, len(chart.ticks) - 0.6)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))


def _ring(axes: Axes, point: Point, tone: str, *, named: bool) -> None:
    axes.plot(point.x, point.y, "o", markersize=12, color=PAINT[tone], fillstyle="none", markeredgewidth=1.6)
    if named:
        # A marked point is a low one, so the room is below it.
        bottom, top = axes.get_ylim()
        axes.set_ylim(min(bottom, point.y - 0.22 * (top - bottom)), top)
        _write(axes, point.mark, (point.x, point.y), (0, -20), "ink", ha="center")


def _sideways(axes: Axes, chart: Chart) -> None:
    lanes = _per_row(chart)
    for index, series in enumerate(chart.series):
        colour = PAINT[series.tone]
        for point in series.points:
            row = point.x + (index % lanes - (lanes - 1) / 2) * 0.8 / lanes
            if chart.kind == "bars":
                axes.barh(row, point.y, height=0.6 / lanes, color=colour)
            else:
                axes.plot(point.y, row, "o", color=colour, markersize=8)
            if point.interval:
                whisker = PAINT["ink"] if chart.kind == "bars" else colour
                axes.plot(point.interval, [row, row], color=whisker, linewidth=1.4)
            end = max(point.y, *point.interval or (), 0 if chart.kind == "bars" else point.y)
            _write(axes, format(point.y, chart.y_format), (end, row), (8, 0), "ink", va="center")
    if chart.level is not None:
        axes.axvline(chart.level, color=PAINT["label"], linewidth=1, zorder=1.5)
    left, right = axes.get_xlim()
    axes.set_xlim(left, right + 0.2 * (right - left))
    axes.set_ylim(len(chart.ticks) - 0.45, -0.55)
    axes.set_yticks(range(len(chart.ticks)), [_shortened(tick) for tick in chart.ticks], color=PAINT["ink"])


def _per_row(chart: Chart) -> int:
    """How many lanes a row needs: one, unless series share rows."""
    rows = [point.x for series in chart.series for point in series.points]
    return len(chart.series) if len(rows) > len(set(rows)) else 1


def _write(
    axes: Axes, text: str, at: tuple[float, float], shift: tuple[float, float], tone: str, **more: Any
) -> None:
    axes.annotate(text, at, shift, textcoords="offset points", color=PAINT[tone], **more)


def _shortened(name: str) -> str:
    return name if len(name) <= 18 else f"{name[:17]}…"
