"""Where a table's rows start, and whether they have a header. `roles` and `order` then read the columns."""

from ingest.fields import quoted
from ingest.options import RATING_ROLES, REQUIRED_ROLES, ReadOptions
from ingest.readers.blocks import Row, Table, filled_width, usual_width
from ingest.readers.files import EmptyFile, ReadError
from ingest.readers.headerless import by_position
from ingest.readers.layout import EXAMPLE, Columns, stated_kind
from ingest.readers.names import candidates, normal, ranked
from ingest.readers.numbers import is_number
from ingest.readers.roles import assign_roles

_HEADER_WITHIN = 50


def rating_likeness(rows: list[Row]) -> float:
    """How much some rows look like ratings or events: 2 or more with a header, else up to 1."""
    named = max((len(candidates(cells, RATING_ROLES)) for _, cells in rows[:_HEADER_WITHIN]), default=0)
    if named >= 2:
        return named
    plain = sum(len(cells) > 2 and is_number(cells[2]) for _, cells in rows)
    other = sum(len(cells) > 2 and any(map(is_number, cells[:20])) for _, cells in rows)
    return (plain + other) / max(2 * len(rows), 1)


def find_columns(table: Table, options: ReadOptions) -> Columns:
    if not table.head:
        raise EmptyFile(f"{table.label} is empty. It needs rows with a user, an item and perhaps a rating.")
    given = {role: at for role, at in options.columns.items() if isinstance(at, int)}
    names = {role: name for role, name in options.columns.items() if isinstance(name, str)}
    index = 0 if table.named else _header_index(table.head, names, bool(given))
    if index is not None:
        line, header = table.head[index]
        if given:
            columns = Columns(given, len(header), line + 1, header, stated_kind(given, options))
        else:
            header = _with_row_names(table, line, header)
            columns = _from_header(table, line + 1, header, names, options)
        # Rows of data above a header are the first of several files that were joined.
        data = (number for number, cells in table.head[:index] if _is_data(cells, columns.positions))
        columns.first_line = next(data, line + 1)
        return _checked(table, columns)
    for comment in reversed(table.comments):
        fits = not given and filled_width(comment) == usual_width(table.head)
        if fits and (_names_all(comment, names) or (not names and _names_pair(comment))):
            return _from_header(table, 0, comment, names, options)
    if names:
        wanted = ", ".join(map(quoted, names.values()))
        raise ReadError(
            f"{table.label} has no header with {wanted}. Give the order instead, as in {EXAMPLE}."
        )
    return _checked(table, by_position(table, given, options))


def _names_all(cells: list[str], names: dict[str, str]) -> bool:
    if names:
        return {normal(name) for name in names.values()} <= set(map(normal, cells))
    return len(candidates(cells, REQUIRED_ROLES)) == len(REQUIRED_ROLES)


def _names_pair(cells: list[str]) -> bool:
    return len(cells) != 3 and len(candidates(cells, ("user", "item"))) == 2


def _header_index(head: list[Row], names: dict[str, str], ordered: bool) -> int | None:
    """The first row that names every column needed, else the row above the data that names the most."""
    top = [cells for _, cells in head[:_HEADER_WITHIN]]
    complete = next((index for index, cells in enumerate(top) if _names_all(cells, names)), None)
    if complete is not None or names:
        return complete
    best, most, width = None, 0, usual_width(head)
    for index, cells in enumerate(top):
        if len(cells) > 2 and any(map(is_number, cells)):
            break
        named = len(candidates(cells, RATING_ROLES))
        if filled_width(cells) >= width and not ordered:
            hinted = (next(iter(ranked(cells, role)), None) for role in (*RATING_ROLES, "quantity"))
            named = max(named, len(set(hinted) - {None}))
        if filled_width(cells) > 1 and named > max(most, 1):
            best, most = index, named
    return best


def _from_header(
    table: Table, first_line: int, header: list[str], names: dict[str, str], options: ReadOptions
) -> Columns:
    positions = named_positions(table, first_line - 1, header, names, "--columns")
    return assign_roles(table, Columns(positions, len(header), first_line, header), options)


def named_positions(
    table: Table, line: int, header: list[str], names: dict[str, str], flag: str
) -> dict[str, int]:
    """Where the columns stand that the user named with this option."""
    positions = {}
    for role, name in names.items():
        exact = [at for at, cell in enumerate(header) if cell == name]
        found = exact or [at for at, cell in enumerate(header) if normal(cell) == normal(name)]
        if len(found) != 1 and not (found and role not in REQUIRED_ROLES):
            place = table.label if table.named else table.place(max(line, 1))
            listed = ", ".join(quoted(name, 30) for name in header[:30])
            raise ReadError(f"{place}: {flag} names {quoted(name)}, but the columns are {listed}.")
        positions[role] = found[0]
    return positions


def _with_row_names(table: Table, line: int, header: list[str]) -> list[str]:
    """R writes a column of row numbers that its header leaves out."""
    rows = [cells for number, cells in table.head if number > line]
    numbered = [cells[0] for cells in rows] == [str(number + 1) for number in range(len(rows))]
    if len(rows) < 2 or not numbered or any(filled_width(cells) != len(header) + 1 for cells in rows):
        return header
    return ["", *header]


def _is_data(cells: list[str], positions: dict[str, int]) -> bool:
    needed = ["".join(cells[positions[role] :][:1]) for role in REQUIRED_ROLES if role in positions]
    return len(needed) == len(REQUIRED_ROLES) and all(needed) and is_number(needed[2])


def _checked(table: Table, columns: Columns) -> Columns:
    widest = max(len(cells) for _, cells in table.head)
    for role in REQUIRED_ROLES:
        if columns.positions.get(role, 0) >= widest:
            raise ReadError(
                f"--columns puts the {role} in column {columns.positions[role] + 1}, "
                f"but {table.label} has only {widest}."
            )
    return columns
