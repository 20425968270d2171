"""Where a table's ratings start, and which column holds what. Where that is in doubt, say so."""

import re
from collections import Counter
from dataclasses import dataclass, replace

from ingest.fields import quoted
from ingest.options import REQUIRED_ROLES, ROLES, ReadOptions
from ingest.readers.blocks import Row, Table, filled_width
from ingest.readers.files import EmptyFile, ReadError
from ingest.readers.names import candidates, normal
from ingest.readers.numbers import is_number
from ingest.readers.order import contradiction

EXPORT_HEADER = ["domain", "user", "item", "rating", "time"]
_HEADER_WITHIN = 50
_EXAMPLE = "--columns user,item,rating,time, with - for a column to skip"


@dataclass(frozen=True)
class Columns:
    """`positions` maps roles to columns. The data starts on `first_line`, in rows of up to `width` cells."""

    positions: dict[str, int]
    width: int
    first_line: int
    header: list[str] | None

    def describe(self) -> dict[str, str | int]:
        """For each role, its column's name, or its number from 1."""
        names = self.header or []
        ordered = sorted(self.positions.items(), key=lambda entry: entry[1])
        return {role: names[at] if at < len(names) and names[at] else at + 1 for role, at in ordered}


def rating_likeness(rows: list[Row]) -> float:
    """How much some rows look like ratings: 2 or more with a header, else up to 1."""
    named = max((len(candidates(cells, ROLES)) for _, cells in rows[:_HEADER_WITHIN]), default=0)
    if named >= 2:
        return named
    plain = sum(len(cells) > 2 and is_number(cells[2]) for _, cells in rows)
    other = sum(len(cells) > 2 and any(map(is_number, cells[:20])) for _, cells in rows)
    return (plain + other) / max(2 * len(rows), 1)


def find_columns(table: Table, options: ReadOptions) -> Columns:
    if not table.head:
        raise EmptyFile(f"{table.label} is empty. It needs rows with a user, an item and a rating.")
    given = {role: at for role, at in options.columns.items() if isinstance(at, int)}
    names = {role: name for role, name in options.columns.items() if isinstance(name, str)}
    index = 0 if table.named else _header_index(table.head, names)
    if index is not None:
        line, header = table.head[index]
        positions = given or _named_positions(table, line, header, names)
        # Rows of data above a header are the first of several files that were joined.
        data = (number for number, cells in table.head[:index] if _is_data(cells, positions))
        columns = Columns(positions, len(header), next(data, line + 1), header)
        return _checked(table, columns if given else _after_row_names(table, columns))
    for comment in reversed(table.comments):
        width = _usual_width(table.head)
        if not given and filled_width(comment) == width and _names_all(comment, names):
            return Columns(_named_positions(table, 1, comment, names), width, 0, comment)
    if names:
        wanted = ", ".join(map(quoted, names.values()))
        raise ReadError(
            f"{table.label} has no header with {wanted}. Give the order instead, as in {_EXAMPLE}."
        )
    return _checked(table, _by_position(table, given))


def _names_all(cells: list[str], names: dict[str, str]) -> bool:
    if names:
        return {normal(name) for name in names.values()} <= set(map(normal, cells))
    return len(candidates(cells, REQUIRED_ROLES)) == len(REQUIRED_ROLES)


def _header_index(head: list[Row], names: dict[str, str]) -> int | None:
    """The first row that names every column needed, else a row above the data that names some."""
    top = [cells for _, cells in head[:_HEADER_WITHIN]]
    complete = next((index for index, cells in enumerate(top) if _names_all(cells, names)), None)
    if complete is not None or names:
        return complete
    for index, cells in enumerate(top):
        if len(cells) > 2 and any(map(is_number, cells)):
            break
        if filled_width(cells) > 1 and len(candidates(cells, ROLES)) > 1:
            return index
    return None


def _named_positions(table: Table, line: int, header: list[str], names: dict[str, str]) -> dict[str, int]:
    place = table.label if table.named else table.place(line)
    listed = ", ".join(quoted(name, 30) for name in header[:30])
    found = candidates(header, ROLES)
    for role, name in names.items():
        exact = [at for at, cell in enumerate(header) if cell == name]
        found[role] = exact or [at for at, cell in enumerate(header) if normal(cell) == normal(name)]
        if not found[role]:
            raise ReadError(f"{place}: --columns names {quoted(name)}, but the columns are {listed}.")
    taken = {found[role][0] for role in names}
    found = {role: at for role, at in found.items() if role in names or at[0] not in taken}
    if missing := [role for role in REQUIRED_ROLES if role not in found]:
        cure = f"Name it with --columns {missing[0]}=NAME, or give the order, as in {_EXAMPLE}."
        if filled_width(header) < 3:
            cure = "Each row needs a user, an item and a rating."
        raise ReadError(f"{place}: there is no {' or '.join(missing)} column among {listed}. {cure}")
    for role in REQUIRED_ROLES:
        if len(found[role]) > 1:
            rivals = " and ".join(quoted(header[at]) for at in found[role])
            raise ReadError(
                f"{place}: both {rivals} could be the {role}. "
                f"Choose with --columns {role}=NAME, or give the order, as in {_EXAMPLE}."
            )
    return {role: at[0] for role, at in found.items()}


def _after_row_names(table: Table, columns: Columns) -> Columns:
    """R writes a column of row numbers that its header leaves out."""
    rows = [cells for line, cells in table.head if line >= columns.first_line]
    numbered = [cells[0] for cells in rows] == [str(number + 1) for number in range(len(rows))]
    if len(rows) < 2 or not numbered or any(filled_width(cells) != columns.width + 1 for cells in rows):
        return columns
    positions = {role: at + 1 for role, at in columns.positions.items()}
    return replace(
        columns, positions=positions, width=columns.width + 1, header=["", *(columns.header or [])]
    )


def _is_data(cells: list[str], positions: dict[str, int]) -> bool:
    needed = [cells[positions[role]] if positions[role] < len(cells) else "" for role in REQUIRED_ROLES]
    return all(needed) and is_number(needed[2])


def _usual_width(rows: list[Row]) -> int:
    widths = Counter(filled_width(cells) for _, cells in rows)
    return max(widths, key=lambda width: (width > 2, widths[width], width))


def _by_position(table: Table, given: dict[str, int]) -> Columns:
    """The columns of a table with no header that we know."""
    width = _usual_width(table.head)
    if width < 3:
        line, cells = table.head[0]
        raise ReadError(
            f"{table.place(line)}: found {width} column{'s' * (width != 1)} in "
            f"{quoted(' | '.join(cells))}, but each row needs a user, an item and a rating. If the columns "
            "are there, name their --separator."
        )
    start = next(index for index, (_, cells) in enumerate(table.head) if not _is_title(cells, width))
    rows = table.head[start:]
    if not given and any(filled_width(cells) == 4 for _, cells in rows):
        width = max(width, 4)
    positions = given or {role: at for at, role in enumerate(ROLES[: min(width, 4)])}
    width = max(width, max(positions.values()) + 1) if given else width
    line, first = rows[0]
    if _is_unknown_header(first, rows[1:], positions):
        if given:
            return Columns(positions, max(width, len(first)), line + 1, first)
        raise ReadError(
            f"{table.place(line)}: {quoted(', '.join(first), 100)} is neither a rating nor a header with "
            f"names such as user, item and rating. Say which column is which, as in {_EXAMPLE}."
        )
    if not given and (doubt := contradiction([cells for _, cells in rows], width)):
        reason, order = doubt
        raise ReadError(
            f"{table.label} has no header, so its columns should be user, item, rating, time; but {reason}. "
            f"Give their order, as in --columns {order}."
        )
    return Columns(positions, width, line, None)


def _is_title(cells: list[str], width: int) -> bool:
    filled = [cell for cell in cells if cell]
    wordy = filled[0].endswith(":") or not re.search(r"\d", "".join(filled))
    return filled_width(cells) != width and (len(filled) == 1 or (len(cells) != width and wordy))


def _is_unknown_header(first: list[str], rest: list[Row], positions: dict[str, int]) -> bool:
    """A first row of words that occur nowhere below. Any other it is a rating, good or bad."""
    ids = [at for role, at in positions.items() if role in ("user", "item") and at < len(first)]
    recurs = any(cells[at : at + 1] == [first[at]] for _, cells in rest for at in ids)
    rating = "".join(first[positions["rating"] :][:1])
    # What pandas writes for columns that have no names, after an index or not.
    numbered = first[not first[0] :] == [str(number) for number in range(len(first) - (not first[0]))]
    if numbered and len(first) > 3:
        return True
    worded = bool(rating) and not any(map(is_number, first))
    return worded and not recurs


def _checked(table: Table, columns: Columns) -> Columns:
    widest = max(len(cells) for _, cells in table.head)
    for role in REQUIRED_ROLES:
        if columns.positions[role] >= widest:
            raise ReadError(
                f"--columns puts the {role} in column {columns.positions[role] + 1}, "
                f"but {table.label} has only {widest}."
            )
    return columns
