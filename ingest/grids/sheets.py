"""Matrices as delimited text, with or without a row of column names and columns of labels."""

import codecs
import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

import numpy as np

from ingest.fields import InvalidValue, quoted
from ingest.formulas import enclose, guard
from ingest.grids.labels import GAPS, is_header, label_columns, title_rows
from ingest.readers.files import File, ReadError
from ingest.readers.grid import Grid, read_grid
from ingest.readers.numbers import is_number, parse_number

_MARKED = ("utf-32-le", "utf-32-be", "utf-8", "utf-16-le", "utf-16-be", "gb18030")


@dataclass(frozen=True)
class Layout:
    """What a file had around its numbers, to write back. The header includes the cells over the labels."""

    header: list[str] | None = None
    labels: dict[int, list[str]] = field(default_factory=dict)
    """The columns that are no data, by their position."""
    separator: str = ","
    decimal: str = "."
    encoding: str = "utf-8"
    byte_order_mark: bool = False

    @property
    def names(self) -> tuple[list[str] | None, list[str] | None]:
        """Those of the rows and of the columns of numbers."""
        columns = self.header and [name for at, name in enumerate(self.header) if at not in self.labels]
        return next(iter(self.labels.values()), None), columns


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
    start = title_rows(grid.rows)
    rows, lines = grid.rows[start:], grid.lines[start:]
    if not rows:
        raise ReadError(f"{path} is empty. Give a matrix with one row a line, and empty cells for gaps.")
    if header is None:
        header = len(rows) > 1 and is_header(rows)
    names, given_names = (rows[0], grid.untrimmed[start]) if header else (None, None)
    rows, lines, given = rows[header:], lines[header:], grid.untrimmed[start + header :]
    if not rows:
        raise ReadError(f"{path} has a header and no rows. Leave out --header if its one line is data.")
    if names and given_names and not any(row[-1] for row in [names, *rows]):
        # Every line ends with a separator.
        names, given_names, rows = names[:-1], given_names[:-1], [row[:-1] for row in rows]
    width = len(rows[0])
    if names is not None and given_names is not None and len(names) == width - 1:
        # R leaves out the corner cell.
        names, given_names = ["", *names], ["", *given_names]
    for row, line in zip([names or rows[0], *rows], [lines[0] - header, *lines], strict=True):
        if len(row) != width:
            raise ReadError(
                f"{path}, line {line}: {len(row)} cells, but line {lines[0]} has {width}. "
                "Give every row all its cells, and leave the gaps empty."
            )
    carried = {at: [row[at] for row in given] for at in label_columns(names, rows, labels)}
    if len(carried) == width:
        raise ReadError(f"{path} has only labels and no column of numbers. Check --separator and --decimal.")
    values = [
        [_number(cell, grid, path, line) for at, cell in enumerate(row) if at not in carried]
        for row, line in zip(rows, lines, strict=True)
    ]
    kept = grid.separator if grid.separator in (",", ";", "\t", "|") else ","
    mark = "," if grid.decimal == "," and kept != "," else "."
    coding = _coding(path, grid.encoding) if names or carried else ("utf-8", False)
    return np.array(values), Layout(given_names, carried, kept or ",", mark, *coding)


def _coding(path: Path, encoding: str | None) -> tuple[str, bool]:
    """What writes the names back with the same bytes, even if the encoding was guessed wrongly."""
    start = File.at(path).start(4)
    marked = next((name for name in _MARKED if start.startswith("\ufeff".encode(name))), None)
    return marked or encoding or "utf-8", bool(marked)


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


def without_rounding_error(values: np.ndarray) -> np.ndarray:
    """An exact fit's values, with 4 for 3.9999999999999214: those next to a far shorter number become it."""
    short = values.copy()
    for column, largest in zip(short.T, np.abs(values).max(axis=0).tolist(), strict=True):
        if largest:
            places = 7 - math.floor(math.log10(largest))
            rounded = np.array([round(value, places) + 0.0 for value in column.tolist()])
            column[:] = np.where(np.abs(rounded - column) <= 1e-10 * largest, rounded, column)
    return short


def write_sheet(file: IO[bytes], values: np.ndarray, layout: Layout) -> None:
    """In the layout's encoding, with every number written so that it reads back the same."""
    encoder = codecs.getincrementalencoder(layout.encoding)()

    def name(text: str) -> str:
        # A quote already makes it text, and another would be added at every pass.
        bare = text.strip()
        plain = is_number(bare) or bare in GAPS or bare.startswith("'") or guard(bare) == bare
        return enclose(text if plain else "'" + text, layout.separator)

    def write(cells: list[str]) -> None:
        file.write(encoder.encode(layout.separator.join(cells) + "\n"))

    file.write(encoder.encode("\ufeff") if layout.byte_order_mark else b"")
    if layout.header is not None:
        write([name(text) for text in layout.header])
    for index, row in enumerate(values):
        cells = [repr(value).removesuffix(".0").replace(".", layout.decimal) for value in row.tolist()]
        for at, labels in sorted(layout.labels.items()):
            cells.insert(at, name(labels[index]))
        write(cells)
