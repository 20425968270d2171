"""A table's rows as ratings."""

import math

import numpy as np

from ingest.codes import RECORD
from ingest.fields import InvalidValue, clean_rating, quoted
from ingest.readers.blocks import Block
from ingest.readers.numbers import EITHER, decimal_mark, parse_number
from ingest.readers.rows import Remembered, RowReader
from ingest.readers.times import MISSING
from ingest.readers.verdicts import Verdicts

_DECLARED, _BLANK = math.inf, -math.inf


class RatingReader(RowReader):
    RECORD = RECORD
    NUMBER = ("rating", "value")

    def _prepare(self) -> None:
        options, head = self._options, self._head("rating")
        self._decimal = options.decimal or decimal_mark(head, self.table.separator)
        self._declared = {text.strip().casefold() for text in options.no_rating}
        self._declared_values = {parse_number(text, EITHER) for text in options.no_rating} - {None}
        self._verdicts = Verdicts(cell for cell in head if cell.lower() not in MISSING)
        self._cells["rating"] = Remembered(self._rating, math.nan)

    def _rating(self, cell: str) -> float:
        text = cell.strip().casefold()
        if text in self._declared:
            return _DECLARED
        if text in MISSING:
            return _BLANK
        value = parse_number(cell, self._decimal)
        value = self._verdicts.parse(cell) if value is None else value
        if value is None:
            raise InvalidValue(f"the rating {quoted(cell.strip())} is not a number")
        return _DECLARED if value in self._declared_values else clean_rating(value)

    def _faulty(self, block: Block, records: np.ndarray) -> np.ndarray:
        faulty, blank = np.isnan(records["value"]), records["value"] == _BLANK
        if blank.any() and not self.columns.kind:
            # A file that was cut short also ends in a row with no rating.
            faulty |= blank & block.lacking(self.columns.positions["rating"])
        return faulty

    def _meant(self, records: np.ndarray) -> np.ndarray:
        meant = super()._meant(records)
        # Among events, a row with no rating is only an event, and is judged as one.
        return meant & (records["value"] != _BLANK) if self.columns.kind else meant

    def _kept(self, block: Block, records: np.ndarray, sound: np.ndarray) -> np.ndarray:
        self.skipped["declared"] += int((sound & (records["value"] == _DECLARED)).sum())
        self.skipped["blank"] += int((sound & (records["value"] == _BLANK)).sum())
        return sound & np.isfinite(records["value"])

    def doubts(self) -> list[str]:
        doubts = super().doubts()
        if count := self.skipped["blank"]:
            doubts.append(f"{self.table.label}: skipped {count:,} row{'s' * (count > 1)} with no rating.")
        if self._verdicts.words:
            doubts.append(f"{self.table.label}: the ratings are words, read as {self._verdicts.legend()}.")
        return doubts
