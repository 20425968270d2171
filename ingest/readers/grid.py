"""A whole file as rows of cells, for the matrices of `complete`."""

from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from ingest.fields import InvalidValue
from ingest.options import ReadOptions
from ingest.readers.blocks import Row
from ingest.readers.files import File, ReadError
from ingest.readers.numbers import decimal_mark, is_number, parse_number
from ingest.readers.tables import open_table

_BLANK = [""]


@dataclass(frozen=True)
class Grid:
    """Trimmed cells and each row's line. Blank lines and comments are gone; rows of empty cells stay."""

    rows: list[list[str]]
    lines: list[int]
    separator: str | None
    encoding: str | None
    decimal: str | None
    untrimmed: list[list[str]]

    def number(self, text: str) -> float | None:
        """The number in a cell, or None if it holds none or could be read in two ways."""
        try:
            return parse_number(text, self.decimal)
        except InvalidValue:
            return None


def _numeric_share(rows: list[Row]) -> float:
    cells = [cell for _, row in rows for cell in row[:50] if cell]
    return sum(map(is_number, cells)) / max(len(cells), 1)


def _is_remark(cells: list[str]) -> bool:
    """A first row that starts with #, other than a corner cell or a spreadsheet's gap."""
    marked = cells[0].startswith("#") and cells[0].upper() not in ("#", "#N/A")
    return marked and not any(map(is_number, cells[1:]))


def read_grid(
    path: Path | str, encoding: str | None = None, separator: str | None = None, decimal: str | None = None
) -> Grid:
    options = ReadOptions(encoding=encoding, separator=separator, decimal=decimal)
    found: list[Row] = []
    untrimmed: dict[int, list[str]] = {}
    with ExitStack() as stack:
        table = open_table(File.at(Path(path)), options, _numeric_share, stack)
        for block in table.blocks():
            for line, reason in block.broken:
                raise ReadError(f"{table.place(line)}: {reason}. Correct that line.")
            for line, given in block:
                cells, untrimmed[line] = [cell.strip() for cell in given] or [""], list(given) or [""]
                if found or not (cells == _BLANK or _is_remark(cells)):
                    found.append((line, cells))
    while found and found[-1][1] == _BLANK:
        found.pop()
    # In a single column, a blank line is an empty cell.
    if any(len(cells) > 1 for _, cells in found):
        found = [row for row in found if row[1] != _BLANK]
    rows, lines = [cells for _, cells in found], [line for line, _ in found]
    decimal = decimal or decimal_mark((cell for row in rows[:300] for cell in row[:300]), table.separator)
    return Grid(rows, lines, table.separator, table.encoding, decimal, [untrimmed[line] for line in lines])
