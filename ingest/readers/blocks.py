"""What every format is read into: blocks of rows whose cells are text, each row with its line number."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import islice
from typing import Any

import numpy as np

HEAD_ROWS = 300
BLOCK_ROWS = 20_000

Row = tuple[int, list[str]]
"""A line number and the cells that start on that line."""


@dataclass
class Block:
    """Rows of any widths.

    `broken` holds the lines that could not be split, each with the reason, and `comments` those passed over.
    """

    lines: Sequence[int]
    rows: list[list[str]]
    broken: list[tuple[int, str]] = field(default_factory=list)
    comments: list[tuple[int, str]] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.lines)

    def __iter__(self) -> Iterator[Row]:
        return ((line, self.row(index)) for index, line in enumerate(self.lines))

    def row(self, index: int) -> list[str]:
        return self.rows[index]

    def column(self, position: int) -> list[str]:
        """One cell of each row, empty where the row is too short."""
        return [row[position] if position < len(row) else "" for row in self.rows]

    def wider_than(self, width: int) -> np.ndarray:
        """A mask of the rows that hold something beyond this many cells."""
        wide = (len(row) > width and bool("".join(row[width:]).strip()) for row in self.rows)
        return np.fromiter(wide, bool, len(self))

    def lacking(self, position: int) -> np.ndarray:
        """A mask of the rows that end before this column."""
        short = np.zeros(len(self), bool)
        short[: len(self.rows)] = [len(row) <= position for row in self.rows]
        return short


class EvenBlock(Block):
    """Rows of one width in one flat list, with a spare cell after each. This is the fast path."""

    def __init__(self, lines: Sequence[int], cells: list[str], width: int) -> None:
        super().__init__(lines, [])
        self._cells, self._width = cells, width

    def row(self, index: int) -> list[str]:
        start = index * (self._width + 1)
        return self._cells[start : start + self._width]

    def column(self, position: int) -> list[str]:
        return self._cells[position :: self._width + 1] if position < self._width else [""] * len(self)

    def wider_than(self, width: int) -> np.ndarray:
        wide = np.zeros(len(self), bool)
        for position in range(width, self._width):
            wide |= np.fromiter(map(bool, map(str.strip, self.column(position))), bool, len(self))
        return wide

    def lacking(self, position: int) -> np.ndarray:
        return np.full(len(self), position >= self._width)


class LazyBlock(Block):
    """Columns that become text only when they are asked for: most of a wide file is never needed."""

    def __init__(self, lines: Sequence[int], width: int, texts: Callable[[int], list[str]]) -> None:
        super().__init__(lines, [])
        self._width, self._texts = width, cache(texts)

    def row(self, index: int) -> list[str]:
        return [self._texts(position)[index] for position in range(self._width)]

    def column(self, position: int) -> list[str]:
        return self._texts(position) if position < self._width else [""] * len(self)

    def wider_than(self, width: int) -> np.ndarray:
        return np.zeros(len(self), bool)


@dataclass
class Table:
    """An opened file. `blocks` reads it from the start each time.

    `named` says that the first row is a header for certain. `comments` are those above the first row.
    """

    label: str
    format: str
    blocks: Callable[[], Iterator[Block]]
    head: list[Row]
    encoding: str | None = None
    separator: str | None = None
    named: bool = False
    comments: list[list[str]] = field(default_factory=list)
    unit: str = "line"
    notes: list[str] = field(default_factory=list)

    def place(self, line: int) -> str:
        return f"{self.label}, {self.unit} {line}"


def head_of(blocks: Iterable[Block]) -> list[Row]:
    """The first rows that hold anything, with their cells trimmed."""
    rows = ((line, [cell.strip() for cell in cells]) for block in blocks for line, cells in block)
    return list(islice((row for row in rows if any(row[1])), HEAD_ROWS))


def in_blocks(rows: Iterable[tuple[int, list[str] | str]]) -> Iterator[Block]:
    """Blocks from numbered rows. A text in place of the cells says why that line is broken."""
    source = iter(rows)
    while part := list(islice(source, BLOCK_ROWS)):
        yield block_of(part)


def block_of(rows: Sequence[tuple[int, Any]]) -> Block:
    whole = [row for row in rows if not isinstance(row[1], str)]
    broken = [row for row in rows if isinstance(row[1], str)]
    return Block([line for line, _ in whole], [cells for _, cells in whole], broken)


def filled_width(cells: Sequence[str]) -> int:
    """The number of cells up to the last that holds anything."""
    return next((len(cells) - back for back, cell in enumerate(reversed(cells)) if cell.strip()), 0)


def usual_width(rows: list[Row]) -> int:
    widths = Counter(filled_width(cells) for _, cells in rows)
    # One stray wide row does not outweigh a file of pairs.
    return max(widths, key=lambda width: (width > 2 and 10 * widths[width] > widths[2], widths[width], width))
