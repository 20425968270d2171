"""Item files: each item's title, tags and whether it is hidden."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from ingest.fields import InvalidValue, clean_domain, clean_id, clean_tags, clean_title, quoted
from ingest.readers.blocks import Row, Table, filled_width
from ingest.readers.files import EmptyFile, ReadError
from ingest.readers.names import candidates, normal
from ingest.readers.numbers import is_number
from ingest.readers.ratings import BadRow

_ROLES = ("item", "title", "tags", "hidden", "domain")
_HEADER_WITHIN = 50
_NO_TAGS = "(no genres listed)"
_NESTED = re.compile(r"\0\{|\[\s*(?:\[\s*|\{\s*)[\"']")
# How pandas saves a column of Python lists or NumPy arrays.
_STRING = "'[^']*'|\"[^\"]*\""
_PRINTED_LIST = re.compile(rf"\[\s*(?:(?:{_STRING})[,\s]*)+\]")
_TRUTH = dict.fromkeys(("1", "true", "yes", "y"), True) | dict.fromkeys(("", "0", "false", "no", "n"), False)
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


def _named(cells: list[str]) -> dict[str, int]:
    """The roles that a header names, or nothing if it is not the header of an item file."""
    found = {role: at[0] for role, at in candidates(cells, _ROLES).items()}
    plain_ids = [at for at, cell in enumerate(cells) if normal(cell) == "id"]
    if plain_ids and not normal(cells[found.get("item", 0)]).endswith(("id", "item", "isbn", "asin")):
        if "item" in found:
            found.setdefault("title", found["item"])
        found["item"] = plain_ids[0]
    elif plain_ids:
        found.setdefault("item", plain_ids[0])
    return found if "item" in found and found.keys() & {"title", "tags", "hidden"} else {}


def item_likeness(rows: list[Row]) -> float:
    if named := max((len(_named(cells)) for _, cells in rows[:_HEADER_WITHIN]), default=0):
        return named
    return sum(
        len(cells) > 1 and " " not in cells[0] and not re.search("[,;|\t]", cells[0]) for _, cells in rows
    ) / (len(rows) + 1)


class ItemReader:
    """One item file. With no header, its columns are item, title and tags."""

    def __init__(self, table: Table, name: str) -> None:
        if not table.head:
            raise EmptyFile(f"{table.label} is empty. An item file needs the columns item and title or tags.")
        self.table = table
        self.header: list[str] | None = None
        line, first = table.head[0]
        self._flags = len(first) == _FIRST_GENRE + len(_GENRES) and set(first[_FIRST_GENRE:]) <= {"0", "1"}
        self._netflix = name.lower().startswith("movie_titles") and is_number(first[0])
        for number, cells in table.head[:_HEADER_WITHIN]:
            if positions := _named(cells):
                self.header, self.positions = cells, positions
                self._first_line, self._width = number + 1, len(cells)
                return
        self._first_line, self._width = line, max(filled_width(cells) for _, cells in table.head)
        self.positions = {"item": 0, "title": 1} | ({"tags": 2} if self._width > 2 else {})
        named = table.named or (
            not any(map(is_number, first)) and candidates(first, (*_ROLES, "user", "rating"))
        )
        numeric = all(is_number(cells[2]) for _, cells in table.head if len(cells) > 2) and self._width > 2
        if not (self._flags or self._netflix) and (named or numeric or not 2 <= self._width <= 3):
            raise ReadError(
                f"{table.place(max(line, 1))}: {quoted(', '.join(first), 100)} does not look like the "
                "start of an item file. Give it a header that names the columns item and title or tags."
            )

    def describe(self) -> dict[str, str | int]:
        if self._flags or self._netflix:
            return (
                {"item": 1, "title": 2, "tags": "the genre flags"} if self._flags else {"item": 1, "title": 3}
            )
        return {role: self.header[at] if self.header else at + 1 for role, at in self.positions.items()}

    def items(self, bad_row: BadRow) -> Iterator[tuple[str | None, str, dict[str, Any]]]:
        """Each row's domain if it names one, its item's id, and the fields that the file has."""
        for block in self.table.blocks():
            for line, reason in block.broken:
                bad_row(self.table.place(line), reason)
            for line, raw in block:
                cells = [cell.strip() for cell in raw]
                remark = filled_width(cells) < 2 and "".join(cells)[:1] in ("", "#")
                if line < self._first_line or remark or cells == self.header:
                    continue
                try:
                    yield self._item(cells)
                except InvalidValue as error:
                    bad_row(self.table.place(line), str(error))

    def _item(self, cells: list[str]) -> tuple[str | None, str, dict[str, Any]]:
        if self._netflix:
            return None, clean_id(cells[0], "item"), {"title": clean_title(", ".join(cells[2:]))}
        if filled_width(cells) > self._width:
            raise InvalidValue(
                f"the row has {filled_width(cells)} cells where {self._width} are expected; "
                "a cell that holds the separator needs quotes"
            )
        given = {role: cells[at] if at < len(cells) else "" for role, at in self.positions.items()}
        fields: dict[str, Any] = {}
        if "title" in given:
            fields["title"] = clean_title(given["title"])
        if "tags" in given:
            flagged = (
                genre for genre, flag in zip(_GENRES, cells[_FIRST_GENRE:], strict=False) if flag == "1"
            )
            tags = list(flagged) if self._flags else self._tags(given["tags"])
            fields["tags"] = clean_tags(tag for tag in tags if tag != _NO_TAGS)
        if "hidden" in given:
            if given["hidden"].lower() not in _TRUTH:
                raise InvalidValue(f"hidden is true or false, not {quoted(given['hidden'])}")
            fields["hidden"] = _TRUTH[given["hidden"].lower()]
        domain = clean_domain(given["domain"]) if given.get("domain") else None
        return domain, clean_id(given["item"], "item"), fields

    def _tags(self, cell: str) -> list[str]:
        if _NESTED.match(cell):
            raise InvalidValue(f"the tags {quoted(cell.lstrip(chr(0)))} are not a plain list of words")
        if cell.lstrip("\0").startswith("["):
            with suppress(ValueError, RecursionError):
                listed = json.loads(cell.lstrip("\0"), parse_int=str, parse_float=str)
                if all(isinstance(tag, str) for tag in listed):
                    return list(listed)
            if _PRINTED_LIST.fullmatch(cell):
                return [tag[1:-1] for tag in re.findall(_STRING, cell)]
        if self.header and self.header[self.positions["tags"]].endswith(":token_seq"):
            return cell.split()
        return cell.split(next((mark for mark in "|;," if mark in cell), "|"))
