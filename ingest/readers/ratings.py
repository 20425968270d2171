"""From a table's cells to ratings. Each distinct cell is checked once, and only odd rows one by one."""

import math
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ingest.codes import RECORD, Codes
from ingest.fields import DEFAULT_DOMAIN, InvalidValue, clean_domain, clean_id, clean_rating, quoted
from ingest.formulas import unguard
from ingest.options import REQUIRED_ROLES, ReadOptions
from ingest.readers.blocks import Block, Table, filled_width
from ingest.readers.columns import EXPORT_HEADER, find_columns
from ingest.readers.files import ReadError
from ingest.readers.names import candidates, normal
from ingest.readers.numbers import EITHER, decimal_mark, is_number, parse_number
from ingest.readers.parse_warnings import about_columns, about_rows
from ingest.readers.times import TimeColumn, UnclearDates, settle_order

BadRow = Callable[[str, str], None]
"""Told a bad row's place and what is wrong with it. It may raise."""

_HINTS = {
    "rating": "; if it means not rated, declare it with --no-rating",
    "time": "; --columns can leave the times out",
}
_BAD = -1
_NOT_RATED = math.inf
_MAX_REMEMBERED_RATINGS = 100_000
_REMARK = re.compile(r"\s*(?:#|%|//|-- )|[-=+|:\s]*$|\(\d+ rows?\)$")
_NUMBERED = re.compile(r"#[^\s\d]*\d\S*")


class _Remembered(dict[str, float]):
    """The value of each cell seen so far, or `bad`."""

    def __init__(self, parse: Callable[[str], float], bad: float) -> None:
        self.parse, self._bad = parse, bad

    def __missing__(self, cell: str) -> float:
        try:
            self[cell] = self.parse(cell)
        except InvalidValue:
            self[cell] = self._bad
        return self[cell]

    def all(self, cells: list[str], dtype: Any) -> np.ndarray:
        return np.fromiter(map(self.__getitem__, cells), dtype, len(cells))


class RatingReader:
    """One table's ratings. `domain` is for rows that name none, or for all of them if it is `forced`."""

    def __init__(
        self,
        table: Table,
        options: ReadOptions,
        codes: Codes,
        domain: str | None = None,
        forced: bool = False,
    ) -> None:
        self.table, self._options, self._codes = table, options, codes
        self._domain, self._forced = domain or DEFAULT_DOMAIN, forced
        self._own_domains: set[str] = set()
        self.columns = find_columns(table, options)
        self.not_rated = 0
        self._doubts: dict[str, str] = {}
        self._exported = self.columns.header == EXPORT_HEADER and table.format == "text"
        self._decimal = options.decimal or decimal_mark(self._head("rating"), table.separator)
        self._blanks = {text.strip().casefold() for text in options.no_rating}
        self._blank_values = {parse_number(text, EITHER) for text in options.no_rating} - {None}
        self.times = TimeColumn(self._head("time"), self._date_order)
        self._cells = {
            "user": _Remembered(lambda cell: codes.user[self._id(cell, "user")], _BAD),
            "item": _Remembered(lambda cell: codes.item[self._id(cell, "item")], _BAD),
            "rating": _Remembered(self._rating, math.nan),
            "domain": _Remembered(lambda cell: codes.domain[self._domain_of(cell)], _BAD),
        }

    def _head(self, role: str) -> list[str]:
        at = self.columns.positions.get(role)
        rows = (cells for line, cells in self.table.head if line >= self.columns.first_line)
        return [] if at is None else [cells[at] for cells in rows if at < len(cells)]

    def _id(self, cell: str, what: str) -> str:
        if self._exported:
            return clean_id(unguard(cell.strip()), what)
        if "\n" in cell and self.table.separator and cell.count(self.table.separator) > 1:
            raise InvalidValue(f"the {what} id {quoted(cell)} spans several rows: a quote is out of place")
        return clean_id(cell, what)

    def _domain_of(self, cell: str) -> str:
        name = unguard(cell.strip()) if self._exported else cell.strip()
        return self._domain if self._forced or not name else clean_domain(name)

    def _rating(self, cell: str) -> float:
        if cell.strip().casefold() in self._blanks:
            return _NOT_RATED
        value = parse_number(cell, self._decimal)
        if value is None:
            raise InvalidValue(
                f"the rating {quoted(cell.strip())} is not a number"
                if cell.strip()
                else "the rating is empty"
            )
        return _NOT_RATED if value in self._blank_values else clean_rating(value)

    def _date_order(self) -> str:
        at = self.columns.positions["time"]
        cells = (cell for block in self.table.blocks() for cell in dict.fromkeys(block.column(at)))
        try:
            return self._options.date_order or settle_order(cells)
        except UnclearDates as doubt:
            raise ReadError(
                f"{self.table.label}: day and month can't be told apart in dates such as {quoted(doubt)}. "
                "Add --date-order dmy if the day comes first, or --date-order mdy if the month does."
            ) from None

    def records(self, bad_row: BadRow) -> Iterator[np.ndarray]:
        """The table's `RECORD`s in file order, a block at a time."""
        for block in self.table.blocks():
            records = self._parse(block)
            wanted = records["line"] >= self.columns.first_line
            odd = np.isnan(records["value"]) | np.isinf(records["time"])
            odd |= block.wider_than(self.columns.width)
            odd |= np.minimum(np.minimum(records["user"], records["item"]), records["domain"]) == _BAD
            problems = [problem for problem in block.broken if problem[0] >= self.columns.first_line]
            for index in np.flatnonzero(odd & wanted).tolist():
                if reason := self._problem(block.lines[index], block.row(index)):
                    problems.append((block.lines[index], reason))
            for line, reason in sorted(problems):
                bad_row(self.table.place(line), reason)
            wanted &= ~odd
            if self._forced and "domain" in self.columns.positions:
                self._check_one_domain(block, wanted)
            not_rated = wanted & np.isinf(records["value"])
            self.not_rated += int(not_rated.sum())
            wanted &= ~not_rated
            for kind, doubt in about_rows(self.table, self.columns, block, wanted):
                self._doubts.setdefault(kind, doubt)
            yield records if wanted.all() else records[wanted]

    def _parse(self, block: Block) -> np.ndarray:
        positions = self.columns.positions
        records = np.zeros(len(block), RECORD)
        lines = block.lines
        records["line"] = np.arange(lines.start, lines.stop) if isinstance(lines, range) else lines
        records["domain"] = self._cells["domain"][""]
        for role in self._cells.keys() & positions.keys():
            name = "value" if role == "rating" else role
            records[name] = self._cells[role].all(block.column(positions[role]), RECORD[name])
        records["time"] = (
            self.times.parse_all(block.column(positions["time"])) if "time" in positions else np.nan
        )
        if len(self._cells["rating"]) > _MAX_REMEMBERED_RATINGS:
            self._cells["rating"].clear()
        return records

    def doubts(self) -> list[str]:
        """Choices that were made for the user, and that they should check."""
        doubts = [*about_columns(self.table, self.columns, self._options), *self._doubts.values()]
        if self.times.excel:
            doubts.append(f"{self.table.label}: the times were read as a spreadsheet's day numbers.")
        elif self.times.small:
            doubts.append(
                f"{self.table.label}: the times are small numbers, and were read as seconds in 1970."
            )
        return doubts

    def _check_one_domain(self, block: Block, wanted: np.ndarray) -> None:
        cells = block.column(self.columns.positions["domain"])
        self._own_domains |= {cells[index].strip() for index in np.flatnonzero(wanted).tolist()}
        if len(self._own_domains) > 1:
            raise ReadError(
                f"{self.table.label} names several domains in a column of its own, and {self._domain}= would "
                f"mix their items. Leave out {self._domain}=, or skip that column with --columns."
            )

    def _problem(self, line: int, cells: list[str]) -> str | None:
        """What is wrong with a row that gave no rating, or None if it is not meant to give one."""
        width, positions = filled_width(cells), self.columns.positions
        numbers = any(map(is_number, cells))
        data = (numbers and width == self.columns.width) or (
            width > 1 and len(cells) > 2 and _NUMBERED.fullmatch(cells[0].strip())
        )
        if not width or (_REMARK.match("".join(cells)) and not data):
            return None
        if width > 2 and [*map(normal, cells[:width])] == [*map(normal, (self.columns.header or [])[:width])]:
            return None
        found = {} if numbers else candidates(cells, REQUIRED_ROLES)
        if len(found) == len(REQUIRED_ROLES):
            if all(positions[role] in found[role] for role in found):
                return None
            raise ReadError(
                f"{self.table.place(line)}: a second header puts the columns in another order. "
                "Split the file there, and give the parts as separate sources."
            )
        if width > self.columns.width:
            return (
                f"the row has {width} cells where {self.columns.width} are expected, the last "
                f"{quoted(cells[width - 1])}; a cell that holds the separator needs quotes"
            )
        if len(cells) < 3:
            return f"the row {quoted((self.table.separator or ',').join(cells))} lacks a user, item or rating"
        for role, at in sorted(positions.items(), key=lambda entry: entry[0] != "rating"):
            cell = cells[at] if at < len(cells) else ""
            try:
                (self.times.parse if role == "time" else self._cells[role].parse)(cell)
            except InvalidValue as error:
                return str(error) if "--" in str(error) else f"{error}{_HINTS.get(role, '')}"
        return "the row cannot be read"
