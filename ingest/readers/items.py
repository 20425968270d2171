"""Item files: each item's title, description, tags and properties, and whether it is hidden."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from ingest import fields as valid
from ingest.fields import InvalidValue, quoted
from ingest.formulas import unguard
from ingest.options import ITEM_ROLES, ReadOptions
from ingest.readers.blocks import Row, Table, filled_width
from ingest.readers.files import ReadError
from ingest.readers.ids import tidy
from ingest.readers.item_columns import Known, item_header
from ingest.readers.layout import Columns
from ingest.readers.names import candidates, is_total
from ingest.readers.numbers import is_number
from ingest.readers.properties import TRUTH, PropertyColumn, written_list
from ingest.readers.rows import BadRow

_EXPORT_HEADER = ["domain", "item", "title", "description", "tags", "hidden", "properties"]
_NO_TAGS = "(no genres listed)"
_NESTED = re.compile(r"\0\{|\0?\[\s*(?:\[\s*|\{\s*)[\"']")
_HIDDEN = TRUTH | {"1": True, "0": False, "": False}
_INDEX = re.compile(r"|Unnamed: \d+|__index_level_\d+__")
# The flags that end each row of MovieLens 100K's u.item.
_GENRES = (
    *("unknown", "Action", "Adventure", "Animation", "Children's", "Comedy", "Crime", "Documentary", "Drama"),
    *(
        "Fantasy",
        "Film-Noir",
        "Horror",
        "Musical",
        "Mystery",
        "Romance",
        "Sci-Fi",
        "Thriller",
        "War",
        "Western",
    ),
)
_FIRST_GENRE = 5


class ItemReader:
    """One item file. With no header, its columns are item, title and tags.

    A description or a property never stops the read: `notes` name the cells that were cut or left out.
    """

    def __init__(self, table: Table, name: str, options: ReadOptions, known: Known) -> None:
        self.table, self._options = table, options
        columns = item_header(table, options.item_columns, known)
        first = table.head[0][1]
        flags = len(first) == _FIRST_GENRE + len(_GENRES) and set(first[_FIRST_GENRE:]) <= {"0", "1"}
        self._flags = flags and not columns
        self._netflix = name.lower().startswith("movie_titles") and is_number(first[0]) and not columns
        self._columns = columns or self._by_position()
        self._header = self._columns.header or []
        self._exported = self._header == _EXPORT_HEADER
        self._guarded = self._exported and table.format == "text"
        self._faults: dict[str, str] = {}
        self._fault_counts: Counter[str] = Counter()
        self._object = self._header.index("properties") if "properties" in self._header else None
        self._properties = self._property_names()

    def _by_position(self) -> Columns:
        table, (line, first) = self.table, self.table.head[0]
        width = max(filled_width(cells) for _, cells in table.head)
        roles = (*ITEM_ROLES, "user", "rating")
        named = table.named or (not any(map(is_number, first)) and candidates(first, roles))
        numeric = all(is_number(cells[2]) for _, cells in table.head if len(cells) > 2) and width > 2
        if not (self._flags or self._netflix) and (named or numeric or not 2 <= width <= 3):
            raise ReadError(
                f"{table.place(max(line, 1))}: {quoted(', '.join(first), 100)} does not look like the "
                "start of an item file. Give it a header that names the columns item and title or tags, "
                "or name the column of ids with --item-columns item=NAME."
            )
        return Columns({"item": 0, "title": 1} | ({"tags": 2} if width > 2 else {}), width, line, None)

    def _property_names(self) -> dict[int, str]:
        found: dict[str, int] = {}
        for at, written in enumerate(self._header):
            inner = self._object is not None and written.startswith("properties.")
            if at in (*self._columns.positions.values(), self._object) or _INDEX.fullmatch(written) or inner:
                continue
            try:
                name = valid.clean_property_name(re.sub(r":(?:token|float)(?:_seq)?$", "", written))
                valid.check_property_count(len(found) + 1)
                if found.setdefault(name, at) != at:
                    raise InvalidValue("an earlier column has that name")
            except InvalidValue as error:
                note = f"{self.table.label}: left out the column {quoted(written)}: {error}."
                self._fault("", note)
        return {at: name for name, at in found.items()}

    def describe(self) -> dict[str, str | int]:
        if self._flags or self._netflix:
            return (
                {"item": 1, "title": 2, "tags": "the genre flags"} if self._flags else {"item": 1, "title": 3}
            )
        names = list(self._properties.values()) + ["properties"] * (self._object is not None)
        return self._columns.describe() | ({"properties": " + ".join(names)} if names else {})

    def notes(self) -> list[str]:
        more = {key: f" The same goes for {n - 1:,} more." for key, n in self._fault_counts.items() if n > 1}
        return [*self._columns.notes, *(note + more.get(key, "") for key, note in self._faults.items())]

    def _fault(self, key: str, note: str) -> None:
        self._faults.setdefault(key, note)
        self._fault_counts[key] += 1

    def _rows(self, bad_row: BadRow) -> Iterator[Row]:
        for block in self.table.blocks():
            for line, reason in block.broken:
                bad_row(self.table.place(line), reason)
            for line, raw in block:
                cells = [cell.strip() for cell in raw]
                remark = filled_width(cells) < 2 and "".join(cells)[:1] in ("", "#")
                if not (line < self._columns.first_line or remark or cells == self._header):
                    cells += [""] * (self._columns.width - len(cells)) * (not self._netflix)
                    yield line, list(map(unguard, cells)) if self._guarded else cells

    def items(self, bad_row: BadRow) -> Iterator[tuple[str | None, str, dict[str, Any]]]:
        """Each row's domain if it names one, its item's id, and the fields that the file has."""
        found = []
        for line, cells in self._rows(bad_row):
            if self._is_total(cells):
                self._fault("total", f"{self.table.place(line)} was taken for a row of totals, and left out.")
                continue
            if self._columns.guessed_key and not cells[self._columns.positions["item"]]:
                self._fault("key", f"{self.table.place(line)} has no id in that column, and was left out.")
                continue
            try:
                found.append((line, cells, self._item(line, cells)))
            except InvalidValue as error:
                bad_row(self.table.place(line), str(error))
        for at, name in self._properties.items():
            column = PropertyColumn(name, [cells[at] for _, cells, _ in found], self._options.decimal)
            values: dict[str, Any] = {}
            for line, cells, (_, _, fields) in found:
                try:
                    if cells[at] not in values:
                        values[cells[at]] = column.value(cells[at])
                    fields["properties"][name] = values[cells[at]]
                except InvalidValue as error:
                    self._fault(name, f"{self.table.place(line)}: {error}, so that value was left out.")
        return (item for _, _, item in found)

    def _is_total(self, cells: list[str]) -> bool:
        """A word such as Total, and then only sums."""
        sums = [cell for cell in cells[1:] if cell] if self._properties else []
        return bool(sums) and all(map(is_number, sums)) and is_total(cells[0])

    def _item(self, line: int, cells: list[str]) -> tuple[str | None, str, dict[str, Any]]:
        if self._netflix:
            return None, valid.clean_id(cells[0], "item"), {"title": valid.clean_title(", ".join(cells[2:]))}
        if filled_width(cells) > self._columns.width:
            raise InvalidValue(
                f"the row has {filled_width(cells)} cells where {self._columns.width} are expected; "
                "a cell that holds the separator needs quotes"
            )
        given = {role: cells[at] for role, at in self._columns.positions.items()}
        fields: dict[str, Any] = {}
        if "title" in given:
            fields["title"] = valid.clean_title(given["title"])
        if "description" in given:
            fields["description"] = self._description(line, given["description"])
        if "tags" in given:
            flagged = (
                genre for genre, flag in zip(_GENRES, cells[_FIRST_GENRE:], strict=False) if flag == "1"
            )
            tags = list(flagged) if self._flags else self._tags(given["tags"])
            fields["tags"] = valid.clean_tags(tag for tag in tags if tag != _NO_TAGS or self._exported)
        if "hidden" in given:
            if given["hidden"].lower() not in _HIDDEN:
                raise InvalidValue(f"hidden is true or false, not {quoted(given['hidden'])}")
            fields["hidden"] = _HIDDEN[given["hidden"].lower()]
        if self._properties or self._object is not None:
            fields["properties"] = {} if self._object is None else self._listed(line, cells[self._object])
        domain = valid.clean_domain(given["domain"]) if given.get("domain") else None
        item = tidy(given["item"]) if self._options.tidy_ids else given["item"]
        return domain, valid.clean_id(item, "item"), fields

    def _description(self, line: int, cell: str) -> str | None:
        # Amazon's catalogues hold a list of paragraphs.
        listed = None if self._exported else written_list(cell)
        text = cell if listed is None else "\n".join(listed)
        try:
            return valid.clean_description(text)
        except InvalidValue as error:
            self._fault("description", f"{self.table.place(line)}: {error}, so only a part was kept.")
            return valid.clean_description(
                "".join(filter(valid.storable, text[: valid.MAX_DESCRIPTION_LENGTH]))
            )

    def _listed(self, line: int, cell: str) -> dict[str, Any]:
        """The properties in a JSON object, which have their types already."""
        try:
            listed = json.loads(cell.lstrip("\0") or "{}")
            if not isinstance(listed, dict):
                raise ValueError
            return valid.clean_properties(listed)
        except (InvalidValue, ValueError, RecursionError) as error:
            reason = error if isinstance(error, InvalidValue) else f"{quoted(cell)} is not a JSON object"
            self._fault("properties", f"{self.table.place(line)}: {reason}, so its properties were left out.")
            return {}

    def _tags(self, cell: str) -> list[str]:
        if (listed := written_list(cell)) is not None:
            return listed
        if _NESTED.match(cell) or cell.startswith("\0"):
            raise InvalidValue(f"the tags {quoted(cell.lstrip(chr(0)))} are not a plain list of words")
        if self._header and self._header[self._columns.positions["tags"]].endswith(":token_seq"):
            return cell.split()
        return cell.split(next((mark for mark in "|;," if mark in cell), "|"))
