"""Matrices as delimited text, with or without a row of column names and a column of row names."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np

from ingest.fields import InvalidValue, quoted
from ingest.formulas import enclose, guard
from ingest.readers.files import ReadError
from ingest.readers.grid import Grid, read_grid
from ingest.readers.numbers import is_number, parse_number

GAPS = frozenset({"", "nan", "na", "n/a", "#n/a", "null", "none", "<na>", "?", "-"})
_CORNER = re.compile(
    r"((user|item|row|sample|customer|movie)s?)?[ _]?(id|name|index)?|date|time|unnamed: 0", re.I
)
"""What stands over a column of row names."""


@dataclass(frozen=True)
class Layout:
    """What a file had around its numbers, to write back. The header includes the corner cell."""

    header: list[str] | None = None
    labels: list[str] | None = None
    separator: str = ","
    decimal: str = "."


def read_sheet(
    path: Path,
    *,
    header: bool | None = None,
    labels: bool | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
) -> tuple[np.ndarray, Layout]:
    """The numbers, with NaN in the gaps. `header` and `labels` are found out unless they are given."""
    grid = read_grid(path, encoding, separator, decimal)
    start = _title_rows(grid.rows)
    rows, lines = grid.rows[start:], grid.lines[start:]
    if not rows:
        raise ReadError(f"{path} is empty. Give a matrix with one row a line, and empty cells for gaps.")
    if header is None:
        header = len(rows) > 1 and _is_header(rows)
    names = rows[0] if header else None
    rows, lines = rows[header:], lines[header:]
    if not rows:
        raise ReadError(f"{path} has a header and no rows. Leave out --header if its one line is data.")
    if names and not any(row[-1] for row in [names, *rows]):
        # Every line ends with a separator.
        names, rows = names[:-1], [row[:-1] for row in rows]
    width = len(rows[0])
    if names is not None and len(names) == width - 1:
        # R leaves out the corner cell.
        names = ["", *names]
    if labels is None:
        labels = width > 1 and (
            _are_names([row[0] for row in rows]) or bool(names and _CORNER.fullmatch(names[0]))
        )
    for row, line in zip([names or rows[0], *rows], [lines[0] - header, *lines], strict=True):
        if len(row) != width:
            raise ReadError(
                f"{path}, line {line}: {len(row)} cells, but line {lines[0]} has {width}. "
                "Give every row all its cells, and leave the gaps empty."
            )
    values = [
        [_number(cell, grid, path, line) for cell in row[labels:]]
        for row, line in zip(rows, lines, strict=True)
    ]
    kept = grid.separator if grid.separator in (",", ";", "\t", "|") else ","
    mark = "," if grid.decimal == "," and kept != "," else "."
    return np.array(values), Layout(names, [row[0] for row in rows] if labels else None, kept or ",", mark)


def _title_rows(rows: list[list[str]]) -> int:
    """How many rows stand above the table. One that is as wide as the table is a title only over a header."""
    start = next((at for at, row in enumerate(rows) if any(row[1:])), 0)
    above = rows[:start]
    if above and _are_names(rows[start][1:]):
        return start
    return next((at for at, row in enumerate(above) if len(row) > 1 or not _is_text(row[0])), start)


def _is_text(cell: str) -> bool:
    return cell.lower() not in GAPS and not is_number(cell) and any(map(str.isalpha, cell))


def _are_names(cells: list[str]) -> bool:
    """A stray word among numbers is a mistake to report, and no name."""
    filled = [cell for cell in cells if cell.lower() not in GAPS]
    dated = sum(cell[:4].isdecimal() and cell[4:5] in ("-", "/") for cell in filled)
    return 2 * (sum(map(_is_text, filled)) + dated) > len(filled)


def _is_header(rows: list[list[str]]) -> bool:
    corner, *names = rows[0]
    over_labels = _CORNER.fullmatch(corner) and (corner or _are_names([row[0] for row in rows[1:]]))
    return bool(over_labels) or _are_names(names or [corner]) or _counts_columns(rows)


def _counts_columns(rows: list[list[str]]) -> bool:
    """Whether the first row is the 0, 1, 2, … that pandas writes for columns with no names."""
    indexed = not rows[0][0]
    names = rows[0][indexed:]
    if names != [str(index) for index in range(len(names))]:
        return False
    if indexed:
        return [row[0] for row in rows[1:]] == [str(index) for index in range(len(rows) - 1)]
    # A column with a gap is written as floats, so a row of data would not be plain integers.
    return len(names) > 2 and all("." in cell or not cell for row in rows[1:] for cell in row)


def _number(cell: str, grid: Grid, path: Path, line: int) -> float:
    if cell.lower() in GAPS:
        return math.nan
    try:
        value = parse_number(cell, grid.decimal)
    except InvalidValue as error:
        raise ReadError(f"{path}, line {line}: {error}.") from None
    if value is None or not math.isfinite(value):
        raise ReadError(
            f"{path}, line {line}: {quoted(cell)} is not a finite number. Empty the cell to make it a gap, "
            "or give --header or --labels if it is a name."
        )
    return value


def write_sheet(file: IO[bytes], values: np.ndarray, layout: Layout) -> None:
    """UTF-8, with every number written so that it reads back the same."""

    def name(text: str) -> str:
        return enclose(text if is_number(text) else guard(text), layout.separator)

    def write(cells: list[str]) -> None:
        file.write((layout.separator.join(cells) + "\n").encode())

    if layout.header is not None:
        write([name(text) for text in layout.header])
    for index, row in enumerate(values):
        cells = [repr(value).removesuffix(".0").replace(".", layout.decimal) for value in row.tolist()]
        write(cells if layout.labels is None else [name(layout.labels[index]), *cells])
