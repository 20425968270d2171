"""Where an item file's rows start, and which of its columns holds what."""

import re
from collections.abc import Callable, Collection, Mapping

from ingest.fields import quoted
from ingest.options import ITEM_ROLES
from ingest.readers import names
from ingest.readers.blocks import Row, Table, filled_width
from ingest.readers.columns import named_positions
from ingest.readers.evidence import Evidence
from ingest.readers.files import EmptyFile, ReadError
from ingest.readers.layout import Columns, option
from ingest.readers.names import candidates, normal
from ingest.readers.numbers import is_number

Known = Callable[[Collection[str]], int]
"""How many of some ids are those of items with ratings or events."""

_HEADER_WITHIN = 50
_UNIT = re.compile(
    r"[(\[].*[)\]]|[$€£¥%#]|in \w+|usd|eur|gbp|chf|[mck]?[gm]|ml|l|lbs?|oz|pcs|units?|min(?:utes)?|years?"
    r"|text|string|str|int(?:eger)?|float|number|bool(?:ean)?|varchar|required|optional|y(?:es)?/no?",
    re.IGNORECASE,
)


def _named(cells: list[str]) -> dict[str, int]:
    """The roles that a header names, or nothing if it is not the header of an item file."""
    found = {role: at[0] for role, at in candidates(cells, ITEM_ROLES).items()}
    plain_ids = [at for at, cell in enumerate(cells) if normal(cell) == "id"]
    if plain_ids and not normal(cells[found.get("item", 0)]).endswith(("id", "item", "isbn", "asin")):
        if "item" in found:
            found.setdefault("title", found["item"])
        found["item"] = plain_ids[0]
    elif plain_ids:
        found.setdefault("item", plain_ids[0])
    described = found.keys() & {"title", "tags", "hidden"}
    if "item" not in found and not re.search(r"\d", "".join(cells[:1])):
        # In a file with no header, a title such as Toy Story must not pass for the name of a column.
        keys = [at for at, own in names.ranked(cells, "item").items() if own == names.HINTED]
        keys += [at for at, cell in enumerate(cells) if "title" in found and names.is_key(cell)]
        found |= {"item": keys[0]} if keys and keys[0] not in found.values() else {}
    if "item" in found and described:
        return found
    # Properties alone describe items too, but ratings and events that were named by mistake do not.
    usage = candidates(cells, ("user",)) or any(map(is_number, cells))
    return found if "item" in found and filled_width(cells) > 1 and not usage else {}


def item_likeness(rows: list[Row]) -> float:
    headers = (_named(cells) for _, cells in rows[:_HEADER_WITHIN])
    if named := max((len(found) for found in headers if len(found) > 1), default=0):
        return named
    plain = sum(
        len(cells) > 1 and " " not in cells[0] and not re.search("[,;|\t]", cells[0]) for _, cells in rows
    )
    return plain / (len(rows) + 1)


def item_header(table: Table, given: Mapping[str, str], known: Known) -> Columns | None:
    """The columns of an item file that has a header."""
    if not table.head:
        raise EmptyFile(f"{table.label} is empty. An item file needs the columns item and title or tags.")
    top = table.head[: 1 if table.named else _HEADER_WITHIN]
    wanted = set(map(normal, given.values()))
    found = [(line, cells, _named(cells)) for line, cells in top if wanted <= set(map(normal, cells))]
    # Only an exact name for the id may stand below other rows, which could be items with such titles.
    full = (row for row in found if row[2].keys() & {"title", "tags", "hidden"} and _names_id(row[1]))
    first = next((row for row in found if sum(map(bool, row[1])) > 1), None)
    header = next(full, first if first and (first[2] or given) else None)
    if header is None:
        if given:
            named_positions(table, *table.head[0], dict(given), "--item-columns")
        return None
    line, cells, positions = header
    stated = named_positions(table, line, cells, dict(given), "--item-columns")
    if "item" in stated and "item" in positions and names.is_label(cells[positions["item"]]):
        positions.setdefault("title", positions["item"])
    if "item" not in positions | stated:
        raise ReadError(f"{table.label} has no column of item ids. Name it with --item-columns item=NAME.")
    columns = Columns(positions | stated, len(cells), line + 1, cells)
    _pass_over_units(table, columns, known)
    if "item" not in stated:
        _choose_key(table, columns, known)
    return columns


def _names_id(cells: list[str]) -> bool:
    return bool(candidates(cells, ("item",))) or "id" in map(normal, cells)


def _choose_key(table: Table, columns: Columns, known: Known) -> None:
    """Of several columns that could name the items, take the one that matches the most of those in use."""
    header, named = columns.header or [], columns.positions["item"]
    keys = [*names.ranked(header, "item"), *(at for at, name in enumerate(header) if names.is_key(name))]
    keys = list(
        dict.fromkeys([named, *keys, *(at for role, at in columns.positions.items() if role == "title")])
    )
    if len(keys) == 1:
        return
    ids: dict[int, set[str]] = {at: set() for at in keys}
    for block in table.blocks():
        for at in keys:
            ids[at].update(map(str.strip, block.column(at)))
    for at in keys:
        ids[at] -= {"", header[at]}
    # A brand's or a category's id repeats, and with small numbers it would match by chance.
    unique = [at for at in keys if len(ids[at]) >= 0.9 * len(ids[named])]
    matches = {at: known(ids[at]) for at in unique}
    best = max(unique, key=matches.__getitem__)
    if matches[best] > 1.1 * matches[named]:
        columns.positions["item"], columns.guessed_key = best, True
        columns.notes.append(
            f"{table.label}: took {quoted(header[best])} for the item, which matches {matches[best]:,} items "
            f"in use where {quoted(header[named])} matches {matches[named]:,}. "
            f"{option('item', header[named], '--item-columns')} takes that instead."
        )


def _pass_over_units(table: Table, columns: Columns, known: Known) -> None:
    """A row of units or types may stand under the header. It has words where the rows below have digits."""
    rows = [row for row in table.head if row[0] >= columns.first_line]
    if len(rows) < 2 or re.search(r"\d", "".join(rows[0][1])) or not any(map(_UNIT.fullmatch, rows[0][1])):
        return
    (line, cells), below, key = (
        rows[0],
        Evidence(table, rows[0][0] + 1, deep=False),
        columns.positions["item"],
    )
    digits = (
        below.filled(at) and all(re.search(r"\d", text) for text in below.filled(at))
        for at, cell in enumerate(cells)
        if at == key or _UNIT.fullmatch(cell)
    )
    if any(digits) and not known(cells[key : key + 1]):
        columns.first_line = line + 1
        columns.notes.append(
            f"{table.place(line)}: {quoted(', '.join(cells), 100)} was taken for a row of units, and not for "
            "an item. If it is one, move it down."
        )
