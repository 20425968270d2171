"""Times in their usual spellings, as Unix seconds. A time with no zone is taken to be UTC."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import UTC, datetime
from functools import lru_cache

import numpy as np

from ingest.fields import EARLIEST_TIME, LATEST_TIME, InvalidValue, clean_time, quoted
from ingest.readers.numbers import EITHER, is_number, parse_number

MISSING = frozenset(("", "na", "n/a", "nan", "nat", "null", "none", r"\n", "-"))

_MONTHS = (
    "january januar janvier enero",
    "february februar février febrero",
    "march märz mars marzo",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august août agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember décembre diciembre",
)
_CLOCK = re.compile(
    r"(?:T|\b|(?<=日))(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\b\.?)?"
    r"\s*(?:z\b|utc|gmt)?\s*(?:([-+])(\d\d?):?(\d\d)?)?(?:\s*\([a-z ]+\))?",
    re.IGNORECASE,
)
_FILLER = re.compile(r"\b(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|at|de|of)\b|(?<=\d)(?:st|nd|rd|th)\b")
_RECENT = (631_152_000, 4_102_444_800)  # 1990 to 2100
_YEAR = 365 * 86_400
_EXCEL_DAYS = (25_569, 73_051)  # 1970 to 2100, counted from 1899-12-30
_COMPACT = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)(?:([0-2]\d)([0-5]\d)([0-5]\d)?)?")
_COMPACT_LENGTHS = (8, 12, 14)
_EPOCH, _NAIVE_EPOCH = datetime(1970, 1, 1, tzinfo=UTC), datetime(1970, 1, 1)
_GROUPED = re.compile(r"\d{1,3}(?:[,.' \xa0\u202f]\d{3}){2,}")
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d|$)|\d{8}T")
_ISO_LINES = re.compile(
    r"(?:\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{1,6})?(?:Z| UTC|\+00:00)?\n)++", re.ASCII
)


class UnclearDates(Exception):
    """Dates that can be read in more than one order."""


def ungrouped(text: str) -> str:
    """A Unix time without the thousands marks that a spreadsheet gives it."""
    return re.sub(r"\D", "", text) if _GROUPED.fullmatch(text) else text


def _month(word: str) -> int | None:
    months = [n for n, names in enumerate(_MONTHS, 1) if any(name.startswith(word) for name in names.split())]
    return months[0] if len(word) >= 3 and len(months) == 1 else None


def readings(text: str) -> dict[str, float]:
    """The instants that a written date could be, by order of day, month and year: "" if it needs none."""
    if _ISO.match(text):
        try:
            moment = datetime.fromisoformat(text)
        except ValueError:
            pass
        else:
            return {"": (moment - (_EPOCH if moment.tzinfo else _NAIVE_EPOCH)).total_seconds()}
    if len(text) > 100:
        return {}
    text, seconds = unicodedata.normalize("NFKC", text), 0.0
    if clock := _CLOCK.search(text):
        hour, minute, second, half, sign, zone_hours, zone_minutes = clock.groups("")
        if int(hour) > (12 if half else 23) or int(minute) > 59 or int(second[:2] or 0) > 60:
            return {}
        hours = int(hour) % 12 + 12 * (half in "pP") if half else int(hour)
        zone = (int(zone_hours or 0) * 60 + int(zone_minutes or 0)) * (-60 if sign == "-" else 60)
        seconds = hours * 3600 + int(minute) * 60 + float(second.replace(",", ".") or 0) - zone
        text = f"{text[: clock.start()]} {text[clock.end() :]}"
    return {order: midnight + seconds for order, midnight in _midnights(text).items()}


@lru_cache(maxsize=1 << 15)
def _midnights(text: str) -> dict[str, float]:
    """`readings` of a date with no time of day. A file has few of them, however many rows it has."""
    parts = [part for part in re.split(r"[-/.,\s年月日년월일]+", _FILLER.sub(" ", text.lower())) if part]
    found = {}
    for order, (year, month, day) in _orders(parts).items():
        with suppress(ValueError, OverflowError):
            full_year = int(year) + (0 if len(year) == 4 else 1900 if int(year) >= 70 else 2000)
            if len(year) in (2, 4) and f"{year}{month}{day}".isdigit():
                found[order] = datetime(full_year, int(month), int(day), tzinfo=UTC).timestamp()
    return found


def _orders(parts: list[str]) -> dict[str, tuple[str, str, str]]:
    """Year, month and day for each order in which a date's three parts may stand."""
    if len(parts) != 3:
        return {}
    first, second, third = parts
    if month := _month(first):
        return {"": (third, str(month), second)}
    if month := _month(second):
        return {"": (first, str(month), third) if len(first) == 4 else (third, str(month), first)}
    if len(first) == 4:
        return {"": (first, second, third)}
    orders = {"dmy": (third, second, first), "mdy": (third, first, second)}
    return orders | ({"ymd": (first, second, third)} if len(third) <= 2 else {})


def is_instant(text: str) -> bool:
    """Is it a written date, or a number that could hardly be anything but a recent time?"""
    text = ungrouped(text)
    if not is_number(text):
        return bool(readings(text))
    seconds = _from_epoch(np.array(parse_number(text, EITHER) or 0.0))
    return bool(_COMPACT.fullmatch(text) or _RECENT[0] <= seconds < _RECENT[1])


def is_clock(text: str) -> bool:
    """Is it a time of day with no date?"""
    return bool(_CLOCK.fullmatch(text))


def settle_order(cells: Iterable[str]) -> str:
    """The one order that a column's dates allow. Raises `UnclearDates` with a date that shows the doubt."""
    possible, doubts = {"dmy", "mdy", "ymd"}, {}
    for cell in cells:
        found = {} if is_number(cell) else readings(cell.strip())
        if found and "" not in found and possible & found.keys():
            possible &= found.keys()
            if len(possible) == 1:
                return possible.pop()
            for one in possible:
                doubts.update({(one, other): cell for other in possible if found[one] != found[other]})
    unclear = [cell for pair, cell in doubts.items() if possible.issuperset(pair)]
    # Nobody who writes dates with dots puts the month first.
    if unclear and not ("dmy" in possible and all(re.match(r"\s*\d+\.\s?\d+\.", cell) for cell in unclear)):
        raise UnclearDates(unclear[0].strip())
    return min(possible)


def _from_epoch(numbers: np.ndarray) -> np.ndarray:
    """Seconds from seconds, milliseconds, microseconds or nanoseconds: each fits only one range of years."""
    for _ in range(3):
        numbers = np.where(np.abs(numbers) >= LATEST_TIME, numbers / 1000, numbers)
    return numbers


class TimeColumn:
    """Reads one column. `head` is its first cells, and `find_order` is called if a date needs an order."""

    def __init__(self, head: Iterable[str], find_order: Callable[[], str]) -> None:
        self._find_order = find_order
        self.order: str | None = None
        numbers = [cell for cell in head if is_number(cell)]
        dates = [cell for cell in numbers if _COMPACT.fullmatch(cell)]
        self._compact = bool(dates) and 2 * len(dates) >= len(numbers) - numbers.count("0")
        values = [parse_number(cell, EITHER) or 0 for cell in numbers]
        self.small = not self._compact and 0 < max(values, default=0) < _YEAR
        self.excel = bool(values) and _EXCEL_DAYS[0] <= min(values) and max(values) < _EXCEL_DAYS[1]

    def parse(self, text: str) -> float:
        """Unix seconds, or NaN for a cell that says there is no time. Raises `InvalidValue`."""
        text = ungrouped(text.strip())
        if text.lower() in MISSING:
            return math.nan
        if self._compact and (parts := _COMPACT.fullmatch(text)):
            year, month, day, hour, minute, second = parts.groups("00")
            text = f"{year}-{month}-{day}T{hour}:{minute}:{second}"
        elif self._compact and text.isdecimal() and len(text) in _COMPACT_LENGTHS:
            raise InvalidValue(f"the time {quoted(text)} is not a date like the others, such as 20240331")
        elif ":" not in text and is_number(text):
            number = parse_number(text, EITHER) or 0.0
            if self.excel and number < _EXCEL_DAYS[1]:
                return clean_time(round((number - _EXCEL_DAYS[0]) * 86_400))
            return clean_time(float(_from_epoch(np.array(number))))
        found = readings(text)
        if not found:
            raise InvalidValue(f"the time {quoted(text)} is not Unix seconds or a date such as 2024-03-31")
        if "" not in found:
            self.order = self.order or self._find_order()
            if self.order not in found:
                raise InvalidValue(f"the date {quoted(text)} does not fit --date-order {self.order}")
        seconds = found.get("", found.get(self.order or "", math.nan))
        if not EARLIEST_TIME <= seconds < LATEST_TIME:
            raise InvalidValue(f"the time {quoted(text)} is not between the years 1900 and 2200")
        return clean_time(seconds)

    def parse_all(self, cells: list[str]) -> np.ndarray:
        """Unix seconds for each cell, with infinity where `parse` would raise."""
        seconds = _iso_times(cells)
        if seconds is None:
            seconds = np.full(len(cells), np.inf) if self._compact or self.excel else _epoch_numbers(cells)
        rest = np.flatnonzero(~((seconds >= EARLIEST_TIME) & (seconds < LATEST_TIME))).tolist()
        known = dict.fromkeys((cells[index] for index in rest), math.inf)
        for cell in known:
            try:  # noqa: SIM105 - `suppress` costs more than reading an ISO date.
                known[cell] = self.parse(cell)
            except InvalidValue:
                pass
        seconds[rest] = [known[cells[index]] for index in rest]
        return seconds


def _iso_times(cells: list[str]) -> np.ndarray | None:
    """The seconds of cells that are all ISO times in UTC, as a log's are, or else None."""
    lines = "\n".join(cells) + "\n" if cells and _ISO.match(cells[0]) else ""
    if not _ISO_LINES.fullmatch(lines) or lines.count("\n") != len(cells):
        return None
    try:
        instants = np.array(re.sub(r"Z| UTC|\+00:00", "", lines).split("\n")[:-1], "M8[us]")
    except ValueError:
        return None
    return np.round(instants.astype(np.int64) / 1000) / 1000


def _epoch_numbers(cells: list[str]) -> np.ndarray:
    """The seconds of those cells that are plain numbers, and NaN for the others."""
    try:
        numbers = np.fromiter(map(float, cells), np.float64, len(cells))
    except ValueError:
        numbers = np.array([float(cell) if cell.isdecimal() else math.nan for cell in cells])
    with np.errstate(over="ignore"):
        return np.round(_from_epoch(numbers) * 1000) / 1000
