"""What the values in a table's first rows show about its columns."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cache, cached_property

from ingest.fields import InvalidValue
from ingest.readers.blocks import HEAD_ROWS, Block, Table
from ingest.readers.names import words
from ingest.readers.numbers import EITHER, is_number, parse_number
from ingest.readers.times import MISSING, is_clock, is_instant
from ingest.readers.verdicts import Verdicts

HIGHEST_USUAL_RATING = 100
_ROWS = 10_000
_MOSTLY = 0.8
_BEHAVIOUR = re.compile(
    r"\b(?:(?:page|product)?view|click|(?:addto)?cart|basket|purchase?|buy|bought|order|checkout|transaction"
    r"|play|watch|listen|read|(?:dis)?like|fav(?:ou?rite)?|wish(?:list)?|bookmark|share|follow|download"
    r"|return|refund|hide|pv|visit|save)(?:s|e?d|ing)?\b|浏览|点击|购买|收藏|加购"
)
RATING_KINDS = re.compile(r"(?:\w+[ _])?(?:rate|rated|rating|review|reviewed)")


def is_behaviour(kind: str) -> bool:
    return len(kind) < 40 and bool(_BEHAVIOUR.search(words(kind)))


class Evidence:
    """The rows from `first_line` on. Unless `deep`, only those of the table's head, which cost no read."""

    def __init__(self, table: Table, first_line: int, deep: bool) -> None:
        self._table, self._first_line = table, first_line
        self._deep = deep and len(table.head) == HEAD_ROWS
        self.column = cache(self._column)
        self.ratings = cache(self._ratings)

    @cached_property
    def _blocks(self) -> list[Block]:
        if not self._deep:
            return [Block([line for line, _ in self._table.head], [cells for _, cells in self._table.head])]
        blocks: list[Block] = []
        for block in self._table.blocks():
            blocks.append(block)
            if sum(map(len, blocks)) >= _ROWS:
                break
        return blocks

    def _column(self, at: int) -> list[str]:
        """Trimmed cells, empty where a value is missing."""
        rows = (row for block in self._blocks for row in zip(block.lines, block.column(at), strict=True))
        cells = [cell.strip() for line, cell in rows if line >= self._first_line]
        return ["" if cell.lower() in MISSING else cell for cell in cells[:_ROWS]]

    def filled(self, at: int, most: int = HEAD_ROWS) -> list[str]:
        return [cell for cell in self.column(at) if cell][:most]

    def _ratings(self, at: int) -> list[float]:
        """The column's values, if it mostly holds numbers or verdicts."""
        cells = self.filled(at)
        verdicts, values = Verdicts(cells), []
        for cell in cells:
            with suppress(InvalidValue):
                values.append(parse_number(cell, EITHER) if is_number(cell) else verdicts.parse(cell))
        found = [value for value in values if value is not None]
        return found if len(found) >= _MOSTLY * len(cells) else []

    def could_rate(self, at: int) -> bool:
        """Do its values lie on a scale that people rate on?"""
        values = self.ratings(at)
        return bool(values) and sum(abs(value) > HIGHEST_USUAL_RATING for value in values) <= len(values) / 20

    def has_signs(self, at: int) -> bool:
        """Does it say that it holds ratings, as `★★★` and `4 out of 5` do?"""
        said = re.compile(r"[★⭐👍👎]|star|out of|like|thumb", re.IGNORECASE)
        return self.could_rate(at) and _mostly([bool(said.search(cell)) for cell in self.filled(at)])

    def has_averages(self, at: int) -> bool:
        """Do its values fall between the whole and half steps that people give?"""
        return 2 * sum(value % 0.5 != 0 for value in self.ratings(at)) > len(self.ratings(at))

    def has_counts(self, at: int) -> bool:
        """Whole numbers with a long tail, as plays and clicks have."""
        values = sorted(self.ratings(at))
        whole = bool(values) and values[0] >= 0 and all(value.is_integer() for value in values)
        large = {value for value in values if value > HIGHEST_USUAL_RATING}
        return whole and len(large) > 1 and values[-1] > min(5 * values[len(values) // 2], 1000)

    def has_dates(self, at: int) -> bool:
        return _mostly([is_instant(cell) for cell in self.filled(at, 50)])

    def has_clocks(self, at: int) -> bool:
        return _mostly([is_clock(cell) for cell in self.filled(at, 50)])

    def has_behaviour(self, at: int) -> bool:
        """A few words, of which a fair part say what people do: `view`, `add_to_cart`."""
        cells = self.filled(at)
        kinds = set(cells)
        return 0 < len(kinds) <= 50 and 3 * sum(map(is_behaviour, kinds)) >= len(kinds)

    def distinct(self, *columns: int) -> int:
        return len({row for row in self._rows(columns) if all(row)})

    def repeats(self, *columns: int) -> int:
        """The rows whose values in these columns came before."""
        return sum(map(all, self._rows(columns))) - self.distinct(*columns)

    def constant_for(self, at: int, key: int, least: int = 2) -> bool:
        """Does it vary, yet never for one value of `key`? At least `least` repeats must bear that out."""
        return self.repeats(key, at) >= least and self.distinct(at) > 1 and self._follows(at, key)

    def _follows(self, at: int, key: int) -> bool:
        keys = len({row[0] for row in self._rows((key, at)) if all(row)})
        return self.distinct(key, at) - keys <= self.repeats(key, at) / 100

    def splits(self, fine: int, coarse: int) -> bool:
        """Does `fine` tell apart things that `coarse` merges, as songs do an artist's?"""
        return self.distinct(fine) > self.distinct(coarse) and self._follows(coarse, fine)

    def _rows(self, columns: Sequence[int]) -> "zip[tuple[str, ...]]":
        return zip(*map(self.column, columns), strict=True)


def _mostly(marks: list[bool]) -> bool:
    return bool(marks) and sum(marks) >= _MOSTLY * len(marks)
