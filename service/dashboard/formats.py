"""How values read on a page. Templates reach this module as `show`."""

import math
import re
from datetime import UTC, datetime
from http import HTTPStatus

from flask import request, url_for
from markupsafe import Markup, escape

from ingest.fields import DEFAULT_DOMAIN
from ingest.scales import Scale
from service.api.metrics import BUCKETS
from service.reports.charts.markup import chart_html as chart
from service.reports.charts.markup import table_html as table
from service.reports.charts.quality import Report
from service.reports.charts.shapes import MISSING, figure
from service.reports.wording import counted

__all__ = ["chart", "counted", "figure", "table"]

_SPANS = (("day", 86_400), ("hour", 3600), ("minute", 60))


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def name(title: str | None, domain: str, item: str) -> str:
    """What to call an item, which may have no title."""
    return title or f"{'Item' if domain == DEFAULT_DOMAIN else domain[:1].upper() + domain[1:]} {item}"


def rating(value: float, scale: Scale | None) -> str:
    """A predicted rating, to about a fiftieth of its scale."""
    span = scale.high - scale.low if scale else 4
    return f"{value:z.{0 if span > 50 else 1 if span > 2 else 2}f}"


def value(held: object) -> str:
    """A property's value, as a rule would give it."""
    if isinstance(held, list | tuple):
        return ", ".join(held)
    if isinstance(held, bool | float):
        return str(held).lower().removesuffix(".0")
    return MISSING if held is None else str(held)


def share(part: float | None) -> str:
    """A percentage that never rounds a few to none."""
    return "<0.1%" if part and part < 0.001 else figure(part, ".1%").replace(".0%", "%")


def latency(seconds: float | None) -> str:
    if seconds is None:
        return MISSING
    if math.isinf(seconds):
        return f"over {BUCKETS[-1]:g} s"
    return f"{seconds * 1000:g} ms" if seconds < 1 else f"{seconds:g} s"


def status(code: int) -> str:
    return f"{code} {HTTPStatus(code).phrase}"


def starred(scale: Scale | None) -> bool:
    """Whether a scale reads as five stars."""
    return scale is not None and scale.high == 5 and 0 <= scale.low < 5


def along(value: float, scale: Scale | None) -> float:
    """Where a rating lies on its scale, from 0 to 100."""
    if scale is None or scale.high == scale.low:
        return 50
    return round(min(max(100 * (value - scale.low) / (scale.high - scale.low), 0), 100), 1)


def change(value: float | None, reference: float | None, words: tuple[str, str]) -> str:
    """How a figure stands to another, as in "8% below". `words` are those for lower and for higher."""
    if value is None or not reference:
        return "level with"
    ratio = value / reference
    if ratio >= 2:
        return f"{ratio:.1f} times"
    return "level with" if abs(ratio - 1) < 0.0005 else f"{abs(ratio - 1):.1%} {words[ratio > 1]}"


def lead(own: float | None, other: float | None) -> str:
    """How far a figure is ahead of another, as in "+38%" or "2.4×"."""
    if own is None or not other:
        return MISSING
    return f"{own / other:.1f}×" if own >= 2 * other else f"{own / other - 1:+z.0%}"


def overlap(first: Report, second: Report) -> bool:
    """Whether the confidence intervals of two lists' NDCG meet."""
    one, other = (own.get("confidence", {}).get("ndcg") for own in (first, second))
    return bool(one and other) and one[0] <= other[1] and other[0] <= one[1]


def moment(when: datetime) -> str:
    return f"{when.astimezone(UTC):%d %b %Y, %H:%M} UTC".lstrip("0")


def day(seconds: float | None, *, clock: bool = False) -> str:
    try:
        when = None if seconds is None else datetime.fromtimestamp(seconds, UTC)
        return "" if when is None else moment(when) if clock else f"{when:%d %b %Y}".lstrip("0")
    except (OverflowError, OSError, ValueError):
        return ""


def ago(when: datetime) -> str:
    seconds = (datetime.now(UTC) - when).total_seconds()
    return next(
        (f"{count(int(seconds // span), unit)} ago" for unit, span in _SPANS if seconds >= span), "just now"
    )


def duration(start: datetime, end: datetime | None) -> str:
    if end is None:
        return MISSING
    seconds = (end - start).total_seconds()
    return f"{seconds:.1f} s" if seconds < 90 else f"{seconds / 60:.0f} min"


def size(octets: int) -> str:
    power = min(max((octets.bit_length() - 1) // 10, 1), 3)
    return f"{octets / 1024**power:.1f} {'KMG'[power - 1]}iB"


def message(text: str) -> Markup:
    """A message of the service, with the commands that it quotes set as code."""
    return Markup(re.sub("`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def here(**changes: object) -> str:
    """This page's address with some of its arguments changed. None removes one."""
    kept = {
        key: request.args[key]
        for key in ("id", "q", "domain", "order", "page", "more", "earlier", "days")
        if key in request.args
    }
    return url_for(request.endpoint or "", **{**kept, **changes})  # type: ignore[arg-type]
