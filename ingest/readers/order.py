"""Whether the values of a table with no header contradict the order user, item, rating, time."""

import re

from ingest.fields import quoted
from ingest.readers.evidence import HIGHEST_USUAL_RATING
from ingest.readers.numbers import EITHER, is_number, parse_number
from ingest.readers.times import MISSING, readings, ungrouped

_ITEM_ID = re.compile(r"B0[0-9A-Z]{8}|\d{9}[\dX]|tt\d{7,8}|(?i:item|movie|book|product|sku|i)[-_ ]?\d+")
_USER_ID = re.compile(r"A[0-9A-Z]{9,}|\S+@\S+\.\w+|(?i:user|customer|u)[-_ ]?\d+")
_EARLIEST_USUAL_TIME = 1e8


class _Column:
    def __init__(self, cells: list[str]) -> None:
        self.cells = [ungrouped(cell) for cell in cells if cell.lower() not in MISSING]
        self.numbers = [parse_number(cell, EITHER) or 0.0 for cell in self.cells if is_number(cell)]
        self.numeric = bool(self.numbers) and len(self.numbers) >= len(self.cells) / 2
        self.fractions = any(not number.is_integer() for number in self.numbers)
        self.example = quoted(self.cells[0] if self.cells else "")

    def share(self, pattern: re.Pattern[str]) -> float:
        return sum(bool(pattern.fullmatch(cell)) for cell in self.cells) / max(len(self.cells), 1)

    def mostly_within(self, bound: float) -> bool:
        return self.numeric and sum(abs(number) <= bound for number in self.numbers) >= 0.8 * len(
            self.numbers
        )

    @property
    def times(self) -> bool:
        dates = sum(bool(readings(cell)) for cell in self.cells[:20])
        large = self.numeric and sorted(self.numbers)[len(self.numbers) // 2] >= _EARLIEST_USUAL_TIME
        return large or dates > len(self.cells[:20]) / 2


def contradiction(rows: list[list[str]], width: int, verdicts: bool) -> tuple[str, str] | None:
    """What speaks against the usual order, and the order that the values suggest; or None.

    `verdicts` says that the third column can be read as ratings, although it may hold words.
    """
    columns = [_Column([row[at] for row in rows if at < len(row)]) for at in range(min(width, 12))]
    first, second, third = columns[:3]
    swapped = first.share(_ITEM_ID) > 0.8 and second.share(_USER_ID) > 0.8
    reason = None
    if not (third.numeric or verdicts) or third.times:
        reason = f"the third holds values such as {third.example}, which are not ratings"
    elif _is_id(third) and _is_rating(second, third):
        reason = f"the second looks like ratings ({second.example}) and the third like ids ({third.example})"
    elif _is_id(third) and _is_rating(first, third) and first.numbers != sorted(first.numbers):
        reason = f"the first looks like ratings ({first.example}) and the third like ids ({third.example})"
    elif width > 3 and _is_no_time(columns[3]):
        reason = f"the fourth holds values such as {columns[3].example}, which are not times"
    elif swapped:
        reason = f"the first looks like items ({first.example}) and the second like users ({second.example})"
    return (reason, _suggestion(columns, swapped)) if reason else None


def _is_id(column: _Column) -> bool:
    return column.numeric and not column.fractions and not column.mostly_within(10)


def _is_rating(column: _Column, rival: _Column) -> bool:
    """Small numbers are also ids in a small file, so ask for fractions, or for a rival beyond any scale."""
    beyond = max(rival.numbers) > HIGHEST_USUAL_RATING
    return column.mostly_within(10) and (column.fractions or beyond)


def _is_no_time(column: _Column) -> bool:
    if column.numeric:
        return any(column.numbers) and column.mostly_within(10)
    return bool(column.cells) and not column.times


def _suggestion(columns: list[_Column], swapped: bool) -> str:
    roles = ["-"] * len(columns)
    counts = [at for at, column in enumerate(columns[:1]) if len(columns) > 3 and _counts_up(column)]
    free = [at for at in range(len(columns)) if at not in counts]
    if len(free) > 3 and (times := [at for at in free if columns[at].times]):
        roles[times[-1]] = "time"
        free.remove(times[-1])
    if not (small := [at for at in free if columns[at].mostly_within(HIGHEST_USUAL_RATING)]):
        return "item,user,rating,time"
    rating = max(small, key=lambda at: (columns[at].fractions, columns[at].mostly_within(5), at == 2, at))
    roles[rating] = "rating"
    free.remove(rating)
    for at, role in zip(free, ("item", "user") if swapped else ("user", "item"), strict=False):
        roles[at] = role
    return ",".join(roles)


def _counts_up(column: _Column) -> bool:
    count = len(column.cells)
    return count > 2 and column.numbers in (list(range(count)), list(range(1, count + 1)))
