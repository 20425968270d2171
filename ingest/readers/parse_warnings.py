"""Readings that are most likely right, but that the user should check. Each becomes a warning."""

from collections.abc import Iterator

import numpy as np

from ingest.fields import quoted
from ingest.options import REQUIRED_ROLES, ReadOptions
from ingest.readers.blocks import Block, EvenBlock, Table
from ingest.readers.encoding import GUESSED
from ingest.readers.layout import Columns
from ingest.readers.names import candidates
from ingest.readers.numbers import is_number


def about_encoding(table: Table, options: ReadOptions) -> Iterator[str]:
    if table.encoding in GUESSED and not options.encoding:
        words = [cell for _, cells in table.head for cell in cells if not cell.isascii()]
        if words:
            yield (
                f"{table.label} is not UTF-8 and was read as {table.encoding}, which gives text such as "
                f"{quoted(words[0])}. If that is wrong, add --encoding."
            )


def about_columns(table: Table, columns: Columns, options: ReadOptions) -> Iterator[str]:
    if columns.header:
        named = candidates(columns.header, REQUIRED_ROLES) if options.columns else {}
        for role, at in columns.positions.items():
            if other := next((name for name, own in named.items() if name != role and at in own), None):
                yield f"{table.label}: --columns takes the {role} from a column whose name says {other}."
        return
    if above := [row for row in table.head if row[0] < columns.first_line]:
        yield f"{table.place(above[-1][0])} was taken for a title: {quoted(' '.join(above[-1][1]))}."
    if not (options.columns or columns.kind) and columns.width > len(columns.positions):
        yield f"{table.label} has no header, and only its first four columns were read. See --columns."
    line, first = table.head[0]
    if first == ["0", "1", "2"] and all(cells[0] != "0" for _, cells in table.head[1:]):
        yield f"{table.place(line)}: 0,1,2 was read as a rating. If it is pandas' header, remove it."


def about_rows(table: Table, columns: Columns, block: Block, kept: np.ndarray) -> Iterator[tuple[str, str]]:
    """Each doubt about the rows that gave ratings, after a word for its kind."""
    if table.format != "text" or isinstance(block, EvenBlock):
        return
    for line, text in block.comments:
        if _is_row(text, table, columns):
            yield (
                "comment",
                f"{table.place(line)}: {quoted(text)} was taken for a comment, as is any line that starts "
                "so. If it is a rating, put its first cell in quotes.",
            )
    first_is_id = 0 in (columns.positions.get("user"), columns.positions["item"])
    several_lines = not isinstance(block.lines, range)
    for (line, cells), is_kept in zip(block, kept.tolist(), strict=True):
        if is_kept and first_is_id and cells[0].startswith("#"):
            yield (
                "hash",
                f"{table.place(line)}: {quoted(cells[0])} was read as an id. Comments start with '# '.",
            )
        if (
            is_kept
            and several_lines
            and any(_holds_row(cell, table, columns) for cell in cells if "\n" in cell)
        ):
            yield (
                "quote",
                f"{table.place(line)}: a quoted cell holds what look like more rows. Check its quotes.",
            )


def _holds_row(cell: str, table: Table, columns: Columns) -> bool:
    return any(_is_row(line, table, columns) for line in cell.splitlines()[1:])


def _is_row(line: str, table: Table, columns: Columns) -> bool:
    row, at = line.split(table.separator), columns.positions.get("rating")
    if at is None:
        return len(row) == columns.width > 2
    return len(row) >= max(columns.width, at + 1) and is_number(row[at])
