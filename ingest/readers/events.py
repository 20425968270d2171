"""A table's rows as events."""

import math
import re
import unicodedata

import numpy as np

from ingest.codes import EVENT_RECORD, NO_ID
from ingest.fields import InvalidValue, clean_event_id, clean_kind, clean_quantity, quoted
from ingest.readers.blocks import Block
from ingest.readers.evidence import RATING_KINDS
from ingest.readers.files import ReadError
from ingest.readers.names import normal
from ingest.readers.numbers import decimal_mark, parse_number, with_minus_first
from ingest.readers.rows import BAD, Remembered, RowReader
from ingest.readers.times import MISSING
from models.data.events import NEGATIVE_KINDS

_MAX_KINDS = 200
_GUEST = -1
_NOBODY = ("", r"\N")
_NULLS = ("NULL", "null", "NaN", "nan", "NA", "N/A", "None", "(not set)", "undefined")
_RULE = re.compile(r"[-=+:]{3,}|\(\d+ rows?\)|#.*")


class EventReader(RowReader):
    RECORD = EVENT_RECORD
    NUMBER = ("quantity", "quantity")

    def _prepare(self) -> None:
        self._decimal = self._options.decimal or decimal_mark(self._head("quantity"), self.table.separator)
        names = self.columns.header or []
        self._names = {
            role: normal(names[at]) for role, at in self.columns.positions.items() if at < len(names)
        }
        # Among numbers, NULL is no one. Among names it could be someone, and ids are kept as written.
        users = [cell for cell in self._head("user") if cell not in (*_NOBODY, *_NULLS)]
        numbered = all(re.search(r"\d", cell) for cell in users) and not self.columns.exported
        self._nobody = (*_NOBODY, *_NULLS) if numbered else ("",) if self.columns.exported else _NOBODY
        self._odd_items: set[int] = set()
        self._cells |= {
            "item": Remembered(self._item, BAD),
            "kind": Remembered(self._kind, BAD),
            "quantity": Remembered(self._quantity, math.nan),
            "id": Remembered(self._event_id, BAD),
        }

    def _user(self, cell: str) -> int:
        return _GUEST if cell.strip() in self._nobody else super()._user(cell)

    def _item(self, cell: str) -> int:
        code = self._codes.item[text := self._id(cell, "item")]
        if _RULE.fullmatch(text) or (text[0].isalpha() and normal(text) in self._names.values()):
            self._odd_items.add(code)
        return code

    def _kind(self, cell: str) -> int:
        text = self._text(cell) if self.columns.exported else unicodedata.normalize("NFKC", cell).strip()
        return self._codes.kind[clean_kind(text or self.columns.kind)]

    def _quantity(self, cell: str) -> float:
        """It keeps its sign, and may be 0, until the row's kind is known."""
        if cell.strip().lower() in MISSING:
            return 1.0
        value = parse_number(with_minus_first(cell.strip()), self._decimal)
        if value is None:
            raise InvalidValue(f"the quantity {quoted(cell.strip())} is not a number")
        return value and math.copysign(clean_quantity(abs(value)), value)

    def _event_id(self, cell: str) -> int:
        text = clean_event_id(self._text(cell))
        missing = text is None or (text in _NULLS and not self.columns.exported)
        return NO_ID if missing else self._codes.event_id[text or ""]

    def _faulty(self, block: Block, records: np.ndarray) -> np.ndarray:
        faulty = np.isnan(records["quantity"]) | (np.minimum(records["kind"], records["id"]) == BAD)
        if (negative := records["quantity"] < 0).any():
            faulty |= negative & ~self._of_kinds(records, {"purchase", *NEGATIVE_KINDS})
        if (guests := records["user"] == _GUEST).any():
            faulty |= guests & block.lacking(self.columns.positions["user"])
        # With no number in a row, nothing else tells a second header or a table's rule from an event.
        for index in np.flatnonzero(np.isin(records["item"], list(self._odd_items))).tolist():
            cells = [cell.strip() for cell in block.row(index) if cell.strip()]
            header = set(self._names.values()) <= set(map(normal, cells))
            faulty[index] |= (header and bool(self._names)) or all(map(_RULE.fullmatch, cells))
        return faulty

    def _other_fault(self, cells: list[str]) -> str:
        if at := [self.columns.positions[role] for role in self.columns.positions.keys() & {"quantity"}]:
            cell = "".join(cells[at[0] :][:1]).strip()
            if self._cells["quantity"][cell] < 0:
                return f"the quantity {quoted(cell)} is negative, as only that of a purchase or return can be"
        return super()._other_fault(cells)

    def _of_kinds(self, records: np.ndarray, kinds: set[str]) -> np.ndarray:
        return np.isin(records["kind"], [code for kind, code in self._codes.kind.items() if kind in kinds])

    def _kept(self, block: Block, records: np.ndarray, sound: np.ndarray) -> np.ndarray:
        if len(self._codes.kind) > _MAX_KINDS and not self.columns.exported:
            raise ReadError(
                f"{self.table.label} names more than {_MAX_KINDS} kinds. A kind is a word such as view or "
                "purchase; if the column means something else, leave it out with --columns."
            )
        if (negative := sound & (records["quantity"] < 0)).any():
            records["kind"][negative & self._of_kinds(records, {"purchase"})] = self._codes.kind["return"]
            records["quantity"] = np.abs(records["quantity"])
        if "rating" in self.columns.positions:
            # Giving one star shows no interest. The rating speaks for such a row.
            sound = sound & ~self._of_kinds(records, set(filter(RATING_KINDS.fullmatch, self._codes.kind)))
        guests, nothing = records["user"] == _GUEST, records["quantity"] == 0
        self.skipped["no user"] += int((sound & guests).sum())
        self.skipped["a quantity of 0"] += int((sound & nothing & ~guests).sum())
        return sound & ~guests & ~nothing

    def doubts(self) -> list[str]:
        doubts = super().doubts()
        for reason, count in (+self.skipped).items():
            note = f"{self.table.label}: skipped {count:,} row{'s' * (count > 1)} with {reason}."
            if reason == "no user":
                name = quoted(self.columns.describe()["user"])
                note += f" To keep guests, give them an id in column {name}, or name another with --columns."
            doubts.append(note)
        return doubts
