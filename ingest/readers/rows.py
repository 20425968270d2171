"""From a table's cells to records. Each distinct cell is checked once, and only odd rows one by one."""

import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ingest.codes import Codes
from ingest.fields import DEFAULT_DOMAIN, InvalidValue, clean_domain, clean_id, quoted
from ingest.formulas import unguard
from ingest.options import REQUIRED_ROLES, ReadOptions
from ingest.readers.blocks import Block, Table, filled_width
from ingest.readers.files import ReadError
from ingest.readers.ids import tidy
from ingest.readers.layout import Columns
from ingest.readers.names import candidates, normal
from ingest.readers.numbers import is_number
from ingest.readers.parse_warnings import about_columns, about_rows
from ingest.readers.row_times import RowTimes

BadRow = Callable[[str, str], None]
"""Told a bad row's place and what is wrong with it. It may raise."""

BAD = -9
"""The code of a cell that cannot be read."""
_HINTS = {
    "rating": "; if it means not rated, declare it with --no-rating",
    "time": "; --columns can leave the times out",
}
_MAX_REMEMBERED_NUMBERS = 100_000
_REMARK = re.compile(r"\s*(?:#|%|//|-- )|[-=+|:\s]*$|\(\d+ rows?\)$")
_NUMBERED = re.compile(r"#[^\s\d]*\d\S*")


class Remembered(dict[str, float]):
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


class RowReader(ABC):
    """What ratings and events share. `domain` is for rows that name none, or for all if it is `forced`.

    `skipped` counts the rows that were sound but gave no record, by the reason.
    """

    RECORD: np.dtype
    NUMBER: tuple[str, str]
    """The role of the record's number, and its field."""

    def __init__(
        self,
        table: Table,
        columns: Columns,
        options: ReadOptions,
        codes: Codes,
        domain: str | None,
        forced: bool,
    ) -> None:
        self.table, self.columns, self._options, self._codes = table, columns, options, codes
        self._domain, self._forced = domain or DEFAULT_DOMAIN, forced
        self._own_domains: set[str] = set()
        self.skipped: Counter[str] = Counter()
        self._doubts: dict[str, str] = {}
        self._exported = columns.exported and table.format == "text"
        self._times = RowTimes(table, columns, options)
        self._cells = {
            "user": Remembered(self._user, BAD),
            "item": Remembered(lambda cell: codes.item[self._id(cell, "item")], BAD),
            "domain": Remembered(lambda cell: codes.domain[self._domain_of(cell)], BAD),
        }
        self._prepare()

    @abstractmethod
    def _prepare(self) -> None:
        """Add the parsers of the other roles to `_cells`."""

    @abstractmethod
    def _faulty(self, block: Block, records: np.ndarray) -> np.ndarray:
        """A mask of the rows with a fault in one of those roles."""

    @abstractmethod
    def _kept(self, block: Block, records: np.ndarray, sound: np.ndarray) -> np.ndarray:
        """A mask of the sound rows that give a record. The others are counted in `skipped`."""

    def _meant(self, records: np.ndarray) -> np.ndarray:
        """A mask of the rows that should give a record."""
        return records["line"] >= self.columns.first_line

    def _head(self, role: str) -> list[str]:
        at = self.columns.positions.get(role)
        rows = (cells for line, cells in self.table.head if line >= self.columns.first_line)
        return [] if at is None else [cells[at] for cells in rows if at < len(cells)]

    def _text(self, cell: str) -> str:
        return unguard(cell.strip()) if self._exported else cell.strip()

    def _user(self, cell: str) -> int:
        return self._codes.user[self._id(cell, "user")]

    def _id(self, cell: str, what: str) -> str:
        spans = "\n" in cell and self.table.separator and cell.count(self.table.separator) > 1
        if spans and not self._exported:
            raise InvalidValue(f"the {what} id {quoted(cell)} spans several rows: a quote is out of place")
        return clean_id(tidy(self._text(cell)) if self._options.tidy_ids else self._text(cell), what)

    def _domain_of(self, cell: str) -> str:
        name = self._text(cell)
        return self._domain if self._forced or not name else clean_domain(name)

    def records(self, bad_row: BadRow) -> Iterator[np.ndarray]:
        """The table's records in file order, a block at a time."""
        for block in self.table.blocks():
            records = self._parse(block)
            wanted = self._meant(records)
            odd = np.isinf(records["time"]) | block.wider_than(self.columns.width)
            odd |= np.minimum(np.minimum(records["user"], records["item"]), records["domain"]) == BAD
            odd |= self._faulty(block, records)
            problems = [problem for problem in block.broken if problem[0] >= self.columns.first_line]
            for index in np.flatnonzero(odd & wanted).tolist():
                if reason := self._problem(block, index):
                    problems.append((block.lines[index], reason))
            for line, reason in sorted(problems):
                bad_row(self.table.place(line), reason)
            wanted &= ~odd
            if self._forced and "domain" in self.columns.positions:
                self._check_one_domain(block, wanted)
            wanted = self._kept(block, records, wanted)
            for kind, doubt in about_rows(self.table, self.columns, block, wanted):
                self._doubts.setdefault(kind, doubt)
            yield records if wanted.all() else records.compress(wanted)

    def _parse(self, block: Block) -> np.ndarray:
        positions, (number, field) = self.columns.positions, self.NUMBER
        records = np.zeros(len(block), self.RECORD)
        lines = block.lines
        records["line"] = np.arange(lines.start, lines.stop) if isinstance(lines, range) else lines
        for role, known in self._cells.items():
            name = field if role == number else role
            if role in positions:
                records[name] = known.all(block.column(positions[role]), self.RECORD[name])
            else:
                records[name] = known[self._options.user or "" if role == "user" else ""]
        records["time"] = self._times.of(block)
        for role in self._cells.keys() & {number, "id"}:
            if len(self._cells[role]) > _MAX_REMEMBERED_NUMBERS:
                self._cells[role].clear()
        return records

    def describe(self) -> dict[str, str | int]:
        return self.columns.describe(without=self.columns.positions.keys() - {"time", *self._cells})

    def doubts(self) -> list[str]:
        """Choices that were made for the user, and that they should check."""
        columns = about_columns(self.table, self.columns, self._options)
        return [
            *self.table.notes,
            *self.columns.notes,
            *columns,
            *self._doubts.values(),
            *self._times.doubts(),
        ]

    def _check_one_domain(self, block: Block, wanted: np.ndarray) -> None:
        cells = block.column(self.columns.positions["domain"])
        self._own_domains |= {cells[index].strip() for index in np.flatnonzero(wanted).tolist()}
        if len(self._own_domains) > 1:
            raise ReadError(
                f"{self.table.label} names several domains in a column of its own, and {self._domain}= would "
                f"mix their items. Leave out {self._domain}=, or skip that column with --columns."
            )

    def _problem(self, block: Block, index: int) -> str | None:
        """What is wrong with a row that gave no record, or None if it is not meant to give one."""
        line, cells = block.lines[index], block.row(index)
        width, positions = filled_width(cells), self.columns.positions
        numbers = any(map(is_number, cells))
        data = (numbers and width == self.columns.width) or (
            width > 1 and len(cells) > 2 and _NUMBERED.fullmatch(cells[0].strip())
        )
        if not width or (_REMARK.match("".join(cells)) and not data):
            return None
        if width > 1 and [*map(normal, cells[:width])] == [*map(normal, (self.columns.header or [])[:width])]:
            return None
        needed = [role for role in REQUIRED_ROLES if role in positions and role in self._cells]
        found = {} if numbers else candidates(cells, needed)
        if len(found) == len(needed) > 1:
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
        if lacking := [role for role in needed if positions[role] >= len(cells)]:
            row = quoted((self.table.separator or ",").join(cells))
            return f"the row {row} lacks its {' or '.join(lacking)}"
        for role, at in sorted(positions.items(), key=lambda entry: entry[0] != "rating"):
            try:
                if role == "time":
                    self._times.check(cells)
                elif role in self._cells:
                    self._cells[role].parse(cells[at] if at < len(cells) else "")
            except InvalidValue as error:
                return str(error) if "--" in str(error) else f"{error}{_HINTS.get(role, '')}"
        return self._other_fault(cells)

    def _other_fault(self, cells: list[str]) -> str:
        return "the row cannot be read"
