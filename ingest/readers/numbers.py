"""Numbers as people write them, with a decimal point or a decimal comma."""

import re
from collections.abc import Iterable

from ingest.fields import InvalidValue, quoted

EITHER = ".,"
"""A point and a comma both mark decimals, and neither thousands."""

_PLAIN = re.compile(r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:[,' \xa0\u202f]\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:[.' \xa0\u202f]\d{3})+(?:,\d*)?"),
}
_WIDE = str.maketrans("−．，＋－", "-.,+-")


def is_number(text: str) -> bool:
    return bool(_PLAIN.fullmatch(text.strip().translate(_WIDE)))


def with_minus_first(text: str) -> str:
    """Accountants write -3 as `(3)` or `3-`."""
    return re.sub(r"^\((\d[\d.,]*)\)$|^(\d[\d.,]*)-$", r"-\1\2", text)


def decimal_mark(cells: Iterable[str], separator: str | None) -> str | None:
    """The decimal mark that these cells show, `EITHER`, or None if they leave it open."""
    marks = set()
    for cell in cells:
        if is_number(cell):
            marks |= {
                mark for mark, other in (".,", ",.") if mark in cell and not _GROUPED[other].fullmatch(cell)
            }
    if len(marks) == 1:
        return marks.pop()
    # Spreadsheets separate with semicolons where the comma is the decimal mark.
    return EITHER if separator == ";" and not marks else None


def parse_number(text: str, decimal: str | None = None) -> float | None:
    """The number in a cell, or None. Raises for one like 1,234 unless `decimal` settles it."""
    text = text.strip().translate(_WIDE)
    if decimal and decimal in _GROUPED and _GROUPED[decimal].fullmatch(text):
        return float(re.sub(rf"[^-+\d{decimal}]", "", text).replace(",", "."))
    if not _PLAIN.fullmatch(text):
        return None
    if decimal is None and "," in text and _GROUPED["."].fullmatch(text):
        raise InvalidValue(
            f"the comma in {quoted(text)} may mark decimals or thousands; "
            "say which with --decimal ',' or --decimal '.'"
        )
    return float(text.replace(",", "."))
