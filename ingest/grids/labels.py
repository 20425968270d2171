"""Which cells of a sheet are names, and no data: a header, and columns of labels or ids."""

import re

from ingest.readers.numbers import is_number

GAPS = frozenset({"", "nan", "na", "n/a", "#n/a", "null", "none", "<na>", "?", "-"})
_CORNER = re.compile(
    r"((user|item|row|sample|customer|movie)s?)?[ _]?(id|name|index)?|date|time|unnamed: 0", re.I
)
"""What stands over a column of row names."""
_ID = re.compile(r"(?i:(.*[\W_])?(id|uuid|identifier)|id[\W_].*)|.*[a-z0-9]I[Dd]")
_PERHAPS_ID = re.compile(r".*id|(.*[\W_])?(no|nr|num|number|key|code|index)\.?|#", re.I)
"""Also fits `lipid` and `NO`, so the values have to look like ids too."""
_WHOLE = re.compile(r"\d+(\.0)?")


def title_rows(rows: list[list[str]]) -> int:
    """How many rows stand above the table. One that is as wide as the table is a title only over a header."""
    start = next((at for at, row in enumerate(rows) if any(row[1:])), 0)
    above = rows[:start]
    if above and _are_names(rows[start][1:]):
        return start
    return next((at for at, row in enumerate(above) if len(row) > 1 or not _is_text(row[0])), start)


def _is_text(cell: str) -> bool:
    return cell.lower() not in GAPS and not is_number(cell) and any(map(str.isalpha, cell))


def _are_names(cells: list[str]) -> bool:
    """A stray word among numbers is a mistake to report, and no name."""
    filled = [cell for cell in cells if cell.lower() not in GAPS]
    dated = sum(cell[:4].isdecimal() and cell[4:5] in ("-", "/") for cell in filled)
    return 2 * (sum(map(_is_text, filled)) + dated) > len(filled)


def is_header(rows: list[list[str]]) -> bool:
    corner, *names = rows[0]
    over_labels = (_CORNER.fullmatch(corner) or _ID.fullmatch(corner)) and (
        corner or _are_names([row[0] for row in rows[1:]])
    )
    return bool(over_labels) or _are_names(names or [corner]) or _counts_columns(rows)


def _counts_columns(rows: list[list[str]]) -> bool:
    """Whether the first row is the 0, 1, 2, … that pandas writes for columns with no names."""
    indexed = not rows[0][0]
    names = rows[0][indexed:]
    if names != [str(index) for index in range(len(names))]:
        return False
    if indexed:
        return [row[0] for row in rows[1:]] == [str(index) for index in range(len(rows) - 1)]
    # A column with a gap is written as floats, so a row of data would not be plain integers.
    return len(names) > 2 and all("." in cell or not cell for row in rows[1:] for cell in row)


def label_columns(names: list[str] | None, rows: list[list[str]], first: bool | None) -> list[int]:
    """The columns that are carried along. `first` says so of the first, and if false, of all."""
    if first is False or (len(rows[0]) < 2 and not first):
        return []
    columns = [list(cells) for cells in zip(*rows, strict=True)]
    first = first or _are_names(columns[0]) or bool(names and _CORNER.fullmatch(names[0]))
    named = enumerate(zip(names or [], columns, strict=False))
    found = {at for at, (name, cells) in named if _are_names(cells) or _are_ids(name, cells, not at)}
    return sorted(found | {0} if first else found)


def _are_ids(name: str, cells: list[str], leading: bool) -> bool:
    """Whole numbers under an id's name. Under a doubtful name they must also count up, or be long."""
    if not all(_WHOLE.fullmatch(cell) or cell.lower() in GAPS for cell in cells):
        return False
    if _ID.fullmatch(name):
        return True
    digits = [cell.removesuffix(".0") for cell in cells]
    if len(set(digits)) < max(len(digits), 3) or not all(map(str.isdecimal, digits)):
        return False
    lengths, numbers = set(map(len, digits)), list(map(int, digits))
    if _PERHAPS_ID.fullmatch(name):
        return max(numbers) - min(numbers) == len(numbers) - 1 or min(lengths) >= 6
    return (
        leading and len(lengths) == 1 and (min(lengths) >= 9 or any(one[0] == "0" != one for one in digits))
    )
