"""What a chart or a table holds, apart from how it is drawn. Charts are hashable, so drawings are cached."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

TONES = ("one", "two", "three", "four", "five", "six")
MISSING = "–"


@dataclass(frozen=True)
class Table:
    """Cells are text. The first `labels` columns hold names, and the others numbers."""

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    labels: int = 1


@dataclass(frozen=True)
class Point:
    """`interval` is drawn as a whisker. A point with a `mark` is ringed and labelled with it."""

    x: float
    y: float
    interval: tuple[float, float] | None = None
    mark: str = ""


@dataclass(frozen=True)
class Series:
    """`tone` is one of `TONES`, or `muted` for a baseline. The style sheet gives it its colour."""

    name: str
    tone: str
    points: tuple[Point, ...]


@dataclass(frozen=True)
class Chart:
    """Bars and dots lie on their side, one row for each of `ticks`. The other kinds run along x.

    With `ticks`, each point's x is an index into them. `level` is a line across the y axis.
    """

    title: str
    caption: str
    kind: Literal["lines", "columns", "bars", "dots", "stacked"]
    x_label: str
    y_label: str
    series: tuple[Series, ...]
    ticks: tuple[str, ...] = ()
    y_format: str = ".4f"
    level: float | None = None
    y_span: tuple[float, float] | None = None

    @property
    def sideways(self) -> bool:
        return self.kind in ("bars", "dots")

    @property
    def legend(self) -> list[Series]:
        named = [series for series in self.series if series.name]
        return named if len(named) > 1 or self.kind == "stacked" else []

    def table(self) -> Table:
        """The same figures, for those who cannot see the drawing or want the digits."""
        if self.kind == "stacked":
            columns = [[format(point.y, self.y_format) for point in own.points] for own in self.series]
            headers = [self.x_label, *(own.name for own in self.series)]
            return Table(self.title, headers, [*zip(self.ticks, *columns, strict=True)][::-1])
        rows = [
            [
                *([series.name] if self.legend else []),
                self.ticks[int(point.x)] if self.ticks else f"{point.x:g}",
                format(point.y, self.y_format),
            ]
            for series in self.series
            for point in series.points
        ]
        headers = [*(["Series"] if self.legend else []), self.x_label, self.y_label]
        return Table(self.title, headers, rows, labels=len(headers) - 1)


def figure(value: float | None, spec: str = ".4f") -> str:
    """A number as text, or a dash where it is undefined."""
    return MISSING if value is None else format(value, spec)


def between(interval: Sequence[float] | None, spec: str = ".4f") -> str:
    return MISSING if interval is None else f"{interval[0]:{spec}} to {interval[1]:{spec}}"
