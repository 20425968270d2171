"""Tables with a row for each user and a column for each item, or the other way round, such as a survey's."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

from ingest.fields import quoted
from ingest.options import REQUIRED_ROLES, ReadOptions
from ingest.readers import names
from ingest.readers.blocks import Block, Table, filled_width, head_of, in_blocks
from ingest.readers.columns import find_columns
from ingest.readers.evidence import Evidence
from ingest.readers.files import ReadError
from ingest.readers.layout import Columns, UnclearColumns
from ingest.readers.numbers import is_number
from ingest.readers.times import MISSING

_NO_OPINIONS = ("age", "year", "id", "count")
_FEWEST_COLUMNS = 3


def in_rows(table: Table, options: ReadOptions) -> tuple[Table, Columns]:
    """The table with one rating or event in each row, and its columns."""
    said = options.columns or options.user or options.events is not None
    if not table.head or (said and not options.wide):
        return table, find_columns(table, options)
    first = _first_row(table)[1]
    if not options.wide:
        usual = len(names.candidates(first, REQUIRED_ROLES)) == len(REQUIRED_ROLES)
        try:
            columns = find_columns(table, options)
            if usual or not (_may_be_titles(columns, first) and _Shape.of(table).is_likely()):
                return table, columns
        except UnclearColumns:
            if not _Shape.of(table).is_likely():
                raise
    shape = _Shape.of(table)
    if not shape.rated:
        raise ReadError(f"{table.label} has no columns of ratings, as --wide expects. Leave that option out.")
    if not (options.wide or shape.header):
        raise ReadError(shape.advice())
    table = shape.unpivoted(options)
    return table, find_columns(table, replace(options, columns={}))


def _may_be_titles(columns: Columns, first: list[str]) -> bool:
    """`Toy Story` can pass for the name of a column of items, and `user,101,102,103` for a rating."""
    if not columns.header:
        return not first[0] or bool(names.candidates(first[:1], ("user", "item")))
    ids = [(columns.header[columns.positions[role]], role) for role in ("user", "item")]
    return any(not (names.is_key(name) or names.candidates([name], (role,))) for name, role in ids)


def _first_row(table: Table) -> tuple[int, list[str]]:
    """The first row that is no title."""
    widest = max(filled_width(cells) for _, cells in table.head)
    filled = (row for row in table.head if filled_width(row[1]) > 1 and 2 * len(row[1]) > widest)
    first, second = next(filled, table.head[0]), next(filled, None)
    # A sparser row of words above the names groups the columns.
    worded = second and not any(map(is_number, first[1] + second[1]))
    return second if second and worded and first[1].count("") > max(second[1].count(""), 1) else first


@dataclass
class _Shape:
    """`label` is the column that names each row, and `rated` are those that hold ratings."""

    table: Table
    header: list[str] | None
    first_line: int
    values: Evidence
    width: int
    label: int | None = None
    time: int | None = None
    rated: tuple[int, ...] = ()

    @classmethod
    def of(cls, table: Table) -> "_Shape":
        line, first = _first_row(table)
        below = Evidence(table, line + 1, deep=False)
        width = max(filled_width(cells) for _, cells in table.head)
        if table.named or _is_header(first, below):
            # R leaves the corner out.
            header = [""] * (len(first) == width - 1) + first
            shape = cls(table, header + [""] * (width - len(header)), line + 1, below, width)
        else:
            shape = cls(table, None, line, Evidence(table, line, deep=False), width)
        shape._sort_columns()
        return shape

    def _name(self, at: int) -> str:
        return self.header[at] if self.header else ""

    def _sort_columns(self) -> None:
        values, columns = self.values, range(self.width)
        rows = len(values.column(0))
        dated = (at for at in columns[:5] if names.rank(self._name(at), "time") is not None)
        self.time = next(filter(values.has_dates, dated), None)
        texts = [at for at in columns[:8] if values.filled(at, 1) and not values.could_rate(at)]
        labels = [
            at for at in dict.fromkeys([*texts, 0]) if at != self.time and values.repeats(at) <= rows / 10
        ]
        named = [at for at in labels if _side(self._name(at))]
        numbers = values.ratings(0)
        numbered = len(numbers) == rows and all(b == a + 1 for a, b in pairwise(numbers))
        self.label = next(iter(named or [at for at in labels if at in texts or numbered]), None)
        self.rated = tuple(
            at
            for at in columns
            if at not in (self.label, self.time)
            and (values.could_rate(at) or not values.filled(at, 1))
            and (not self.header or (self._name(at) and names.normal(self._name(at)) not in _NO_OPINIONS))
            and not names.is_total(self._name(at))
        )

    def is_likely(self) -> bool:
        filled = [at for at in self.rated if self.values.filled(at, 1)]
        # Small ids look like ratings too, so a table with no names needs more columns than a long one has.
        worded = self.header and self.label is not None and not self.values.ratings(self.label)
        known = worded or self.time is not None or (self.label is not None and _side(self._name(self.label)))
        titles = [self._name(at) for at in self.rated if self.header]
        roles = [at for at in names.candidates(titles, ("user", "rating")).values() if len(at) == 1]
        measures = [name for name in titles if names.is_measure(name) and names.words(name).count(" ") < 2]
        enough = len(filled) >= (_FEWEST_COLUMNS if known else 5) and len(self.rated) + 2 >= 0.7 * self.width
        return enough and not roles and 5 * len(measures) <= len(titles) and len(self.values.column(0)) > 1

    def advice(self) -> str:
        """What to add for a matrix with no names."""
        seen = sorted({value for at in self.rated[1:] for value in self.values.ratings(at)}, key=abs)
        code = f" --no-rating {seen[-1]:g}" if len(seen) > 2 and abs(seen[-1]) > 3 * abs(seen[-2]) else ""
        return (
            f"{self.table.label} looks like a matrix of ratings with no header. If each row is a user, add "
            f"--wide users{code}; if each is an item, --wide items{code}. Rows and columns then get numbers "
            "from 1, and a first column that counts each row's ratings is left out."
        )

    def _counts_ratings(self, blanks: set[str]) -> bool:
        """Is the first column the number of ratings in its row, as in the Jester files?"""
        rows = list(zip(*map(self.values.column, range(self.width)), strict=True))
        tallies = ((row[0], sum(cell.removesuffix(".00") not in blanks for cell in row[1:])) for row in rows)
        return len(rows) > 2 and all(first == str(count) for first, count in tallies)

    def unpivoted(self, options: ReadOptions) -> Table:
        table, blanks = self.table, {"", *options.no_rating}
        if not self.header and self._counts_ratings(blanks):
            self.label, self.rated = None, tuple(range(1, self.width))
        titles = [self._name(at) or str(number) for number, at in enumerate(self.rated, 1)]
        corner = _side(self._name(self.label)) if self.label is not None else None
        people = all(
            re.match(r"(?:user|rater|person|critic|judge|reviewer)", title.lower()) for title in titles
        )
        side = options.wide or corner or ("items" if people else "users")
        columns = list(zip(self.rated, _without_question(titles), strict=True))

        timed = ["time"] * (self.time is not None)

        def rows() -> Iterator[tuple[int, list[str] | str]]:
            yield 0, [*(("user", "item") if side == "users" else ("item", "user")), "rating", *timed]
            number = 0
            for block in table.blocks():
                yield from block.broken
                for line, cells in self._data(block, notes):
                    number += 1
                    if filled_width(cells) > self.width:
                        yield line, f"the row has {filled_width(cells)} cells where {self.width} are expected"
                        continue
                    cells = cells + [""] * (self.width - len(cells))
                    label = str(number) if self.label is None else cells[self.label]
                    time = "" if self.time is None else cells[self.time]
                    filled = ((title, cells[at]) for at, title in columns)
                    yield from ((line, [label, title, cell, time]) for title, cell in filled if _given(cell))

        def blocks() -> Iterator[Block]:
            return in_blocks(rows())

        notes = [*table.notes, *self._notes(side, stated=bool(options.wide))]
        kind = "wide table" if table.format == "text" else f"{table.format}, wide table"
        kind += f" of {side} in rows (--wide {_other(side)} swaps them)"
        return replace(table, format=kind, blocks=blocks, head=head_of(blocks()), named=True, notes=notes)

    def _data(self, block: Block, notes: list[str]) -> Iterator[tuple[int, list[str]]]:
        for line, cells in block:
            if line > self.first_line and names.is_total("".join(cells[:1])):
                note = f"{self.table.place(line)} was taken for a row of totals, and left out."
                notes += [note] * (note not in notes)
            elif line >= self.first_line and filled_width(cells) and cells != self.header:
                yield line, cells

    def _notes(self, side: str, stated: bool) -> Iterator[str]:
        if not stated:
            yield (
                f"{self.table.label} is a wide table: its rows were taken for {side}, and its columns for "
                f"{_other(side)}. --wide {_other(side)} swaps them."
            )
        used = (*self.rated, self.label, self.time)
        if left := [quoted(self._name(at) or at + 1, 30) for at in range(self.width) if at not in used]:
            yield f"{self.table.label}: left out column {', '.join(left[:8])}, which holds no ratings."


def _is_header(first: list[str], below: Evidence) -> bool:
    cells = [cell for cell in first[1:] if _given(cell)]
    if any(
        not is_number(cell) and cell not in below.column(at) for at, cell in enumerate(first) if at and cell
    ):
        return any(not is_number(cell) for cell in cells)
    # Numbers name the columns if all differ, below a corner that is blank or says what the rows are.
    return len(set(cells)) == len(first) - 1 and (not first[0] or _side(first[0]) is not None)


def _given(cell: str) -> bool:
    return cell.strip().lower() not in MISSING


def _side(name: str) -> str | None:
    if names.rank(name, "user") is not None:
        return "users"
    return "items" if names.rank(name, "item") is not None else None


def _other(side: str) -> str:
    return "items" if side == "users" else "users"


def _without_question(titles: list[str]) -> list[str]:
    """A form names its columns as in `How do you rate these? [Emma]`."""
    question = titles[0][: titles[0].find("[") + 1]
    if question and all(title.startswith(question) and title.endswith("]") for title in titles):
        return [title[len(question) : -1] for title in titles]
    return titles
