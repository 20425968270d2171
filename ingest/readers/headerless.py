"""The columns of a table with no header that we know: the usual order, if the values allow it."""

import re

from ingest.fields import quoted
from ingest.options import RATING_ROLES, ReadOptions
from ingest.readers.blocks import Row, Table, filled_width, usual_width
from ingest.readers.evidence import Evidence
from ingest.readers.layout import EXAMPLE, Columns, UnclearColumns, stated_kind
from ingest.readers.numbers import is_number
from ingest.readers.order import contradiction
from ingest.readers.verdicts import Verdicts


def by_position(table: Table, given: dict[str, int], options: ReadOptions) -> Columns:
    width = usual_width(table.head)
    start = next(index for index, (_, cells) in enumerate(table.head) if not _is_title(cells, width))
    rows = table.head[start:]
    (line, first), values = rows[0], Evidence(table, rows[0][0], deep=False)
    if not given and width > 2 and any(filled_width(cells) == 4 for _, cells in rows):
        width = max(width, 4)
    if options.user is not None and not given:
        raise UnclearColumns(
            f"{table.label} has no header that names its items. Beside --user, give the order of its "
            "columns, as in --columns item,rating,time."
        )
    positions = given or _as_events(values, width, options.events is not None)
    if width < (min(len(positions), 2 + ("rating" in positions)) or 3):
        raise UnclearColumns(
            f"{table.place(line)}: found {width} column{'s' * (width != 1)} in {quoted(' | '.join(first))}, "
            "but a rating needs a user, an item and a value. If the columns are there, name their "
            "--separator. For users and the items that they took, add --events; for one person's ratings, "
            "--user ID --columns item,rating."
        )
    positions = positions or {role: at for at, role in enumerate(RATING_ROLES[: min(width, 4)])}
    width, kind = max(width, max(positions.values()) + 1), stated_kind(positions, options)
    if _is_unknown_header(first, rows[1:], positions):
        if given:
            return Columns(positions, max(width, len(first)), line + 1, first, kind)
        raise UnclearColumns(
            f"{table.place(line)}: {quoted(', '.join(first), 100)} is neither a rating nor a header with "
            f"names such as user, item and rating. Say which column is which, as in {EXAMPLE}."
        )
    columns = Columns(positions, width, line, None, kind)
    if given:
        return columns
    if kind:
        columns.notes.append(
            f"{table.label} has no header, and was read as events with --columns {_order(positions, width)}."
        )
    elif doubt := contradiction([cells for _, cells in rows], width, verdicts=bool(values.ratings(2))):
        reason, order = doubt
        raise UnclearColumns(
            f"{table.label} has no header, so its columns should be user, item, rating, time; but {reason}. "
            f"Give their order, as in --columns {order}."
        )
    elif values.has_counts(2):
        columns.notes.append(
            f"{table.label}: the third column was read as ratings, but looks like counts. If it counts plays "
            "or clicks, add --columns user,item,quantity."
        )
    return columns


def _as_events(values: Evidence, width: int, said: bool) -> dict[str, int]:
    """User and item, then a time and a kind in either order; or nothing, if a column could be a rating."""
    positions = {"user": 0, "item": 1}
    for at in range(2, min(width, 20)):
        if values.has_dates(at):
            positions.setdefault("time", at)
        elif values.has_behaviour(at) and (said or not values.ratings(at)):
            positions.setdefault("kind", at)
    others = (at for at in range(2, min(width, 20)) if at not in positions.values())
    if said or (positions.get("kind") in (2, 3) and not any(_has_stars(values, at) for at in others)):
        return positions
    # Any two words make a pair, so a pair must look like two ids.
    ids = all(re.search(r"\d", cell) and " " not in cell for at in (0, 1) for cell in values.filled(at))
    rates = width == 2 and (_has_stars(values, 1) or values.has_averages(1))
    return positions if len(positions) == width and (width > 2 or ids) and not rates else {}


def _has_stars(values: Evidence, at: int) -> bool:
    return max(values.ratings(at), default=11) <= 10


def _order(positions: dict[str, int], width: int) -> str:
    roles = {at: role for role, at in positions.items()}
    return ",".join(roles.get(at, "-") for at in range(width))


def _is_title(cells: list[str], width: int) -> bool:
    filled = [cell for cell in cells if cell]
    wordy = filled[0].endswith(":") or not re.search(r"\d", "".join(filled))
    return filled_width(cells) != width and (len(filled) == 1 or (len(cells) != width and wordy))


def _is_unknown_header(first: list[str], rest: list[Row], positions: dict[str, int]) -> bool:
    """A first row of words that occur nowhere below. Any other it is a rating, good or bad."""
    ids = [at for role, at in positions.items() if role in ("user", "item") and at < len(first)]
    recurs = any(cells[at : at + 1] == [first[at]] for _, cells in rest for at in ids)
    rating = "".join(first[positions.get("rating", 0) :][:1])
    # What pandas writes for columns that have no names, after an index or not.
    numbered = first[not first[0] :] == [str(number) for number in range(len(first) - (not first[0]))]
    if numbered and len(first) > 3:
        return True
    worded = bool(rating) and not any(map(is_number, first))
    if "rating" in positions:
        return worded and not recurs and Verdicts([rating]).parse(rating) is None
    # Events need no number, so only digits below a first row that has none set it apart.
    below = [re.search(r"\d", "".join(cells)) for _, cells in rest]
    return bool(below) and all(below) and not re.search(r"\d", "".join(first)) and not recurs
