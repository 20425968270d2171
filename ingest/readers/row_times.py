"""The time of each row, from one column or from several."""

from collections.abc import Callable, Iterator

import numpy as np

from ingest.fields import quoted
from ingest.options import ReadOptions
from ingest.readers.blocks import Block, Table
from ingest.readers.files import ReadError
from ingest.readers.layout import Columns
from ingest.readers.times import MISSING, TimeColumn, UnclearDates, settle_order


class _UnclearOrder(ReadError):
    pass


class RowTimes:
    def __init__(self, table: Table, columns: Columns, options: ReadOptions) -> None:
        self._table, self._columns, self._options = table, columns, options
        self._at = columns.positions.get("time")
        self._lenient = columns.guessed_time and "rating" in columns.positions
        self._doubt: str | None = None
        rows = [cells for line, cells in table.head if line >= columns.first_line]
        self._column = TimeColumn(self._texts(Block(range(len(rows)), rows).column), self._date_order)

    def _texts(self, column: Callable[[int], list[str]]) -> list[str]:
        if self._at is None:
            return []
        dates = column(self._at)
        if self._columns.time_parts:
            parts = zip(dates, *map(column, self._columns.time_parts), strict=True)
            dates = ["-".join(map(str.strip, date)) if all(date) else "" for date in parts]
        if self._columns.clock is None:
            return dates
        return list(map(_joined, dates, column(self._columns.clock)))

    def _date_order(self) -> str:
        cells = (cell for block in self._table.blocks() for cell in dict.fromkeys(self._texts(block.column)))
        try:
            return self._options.date_order or settle_order(cells)
        except UnclearDates as doubt:
            raise _UnclearOrder(
                f"{self._table.label}: day and month can't be told apart in dates such as {quoted(doubt)}. "
                "Add --date-order dmy if the day comes first, or --date-order mdy if the month does."
            ) from None

    def of(self, block: Block) -> np.ndarray | float:
        """Unix seconds, NaN where a row has no time, and infinity where `check` would raise."""
        if self._at is None:
            return np.nan
        texts = self._texts(block.column)
        try:
            seconds = self._column.parse_all(texts)
        except _UnclearOrder as error:
            if not self._lenient:
                raise
            self._at, self._doubt = None, f"{error} Until then, the times are left out."
            return np.nan
        if self._lenient:
            name = (self._columns.header or [])[self._at]
            for index in np.flatnonzero(np.isinf(seconds)).tolist():
                if not self._doubt and texts[index].strip() != name:
                    self._doubt = (
                        f"{self._table.place(block.lines[index])}: {quoted(texts[index])} in {quoted(name)} "
                        "is no time, so such rows have none. --columns time=NAME names another column."
                    )
            seconds[np.isinf(seconds)] = np.nan
        return seconds

    def check(self, cells: list[str]) -> None:
        """Raises `InvalidValue` if a row's time cannot be read."""
        for text in () if self._lenient else self._texts(Block([0], [cells]).column):
            self._column.parse(text)

    def doubts(self) -> Iterator[str]:
        if self._doubt:
            yield self._doubt
        elif self._column.excel:
            yield f"{self._table.label}: the times were read as a spreadsheet's day numbers."
        elif self._column.small:
            yield f"{self._table.label}: the times are small numbers, and were read as seconds in 1970."


def _joined(date: str, clock: str) -> str:
    date, clock = date.strip().removesuffix("T00:00:00"), clock.strip()
    if date.lower() in MISSING or ":" not in clock or ":" in date:
        return date
    if date.isdecimal():
        return f"{date[:4]}-{date[4:6]}-{date[6:]} {clock}" if len(date) == 8 else date
    return f"{date} {clock}"
