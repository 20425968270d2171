"""Ids are kept as written, so say when two were probably meant to be one, or one to be many."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterator
from itertools import islice

from ingest.fields import quoted

Stored = Callable[[str, list[str]], Collection[str]]
"""Which of some ids the database has. Its first argument is "user" or "item"."""

_ROUNDED = re.compile(r"\d[.,]\d+E\+\d\d")
_POINT_ZERO = re.compile(r"(-?\d+)[.,]0+")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\xad"))
_ODD_SPACES = dict.fromkeys(map(ord, "\xa0\u2007\u2009\u202f\u3000"), " ")
_ERRORS = ("#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!")
_LOOKED_UP = 300
_CURE = "With --tidy-ids they are one."


def tidy(text: str) -> str:
    """An id without what spreadsheets and web pages add: `.0`, no-break spaces and invisible marks."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_INVISIBLE | _ODD_SPACES).strip()
    return whole[1] if (whole := _POINT_ZERO.fullmatch(text)) else text


def about_ids(what: str, ids: Collection[str], stored: Stored) -> Iterator[str]:
    odd = [text for text in ids if not text.isascii() or "." in text or "," in text]
    untidy = {twin: text for text in odd if (twin := tidy(text)) != text and twin}
    squeezed = {text.replace(" ", ""): untidy[text] for text in untidy if " " in text}
    if twin := next((twin for twin in (*untidy, *squeezed) if twin in ids), ""):
        text, cure = (untidy[twin], _CURE) if twin in untidy else (squeezed[twin], "Correct the file.")
        yield f"The ids {twin[:60]!a} and {text[:60]!a} look alike, but were kept as two {what}s. {cure}"
    elif untidy and (twin := min(stored(what, list(islice(untidy, _LOOKED_UP))), default="")):
        text = untidy[twin][:60]
        yield f"The {what} id {text!a} looks like the stored {twin[:60]!a}, but is another. {_CURE}"
    whole = [f"{text}.0" for text in islice(ids, _LOOKED_UP) if text.isdecimal() and text not in untidy]
    if whole and (twin := min(stored(what, whole), default="")):
        yield (
            f"The {what} id {twin[:-2]!a} looks like the stored {twin!a}, but is another. To join them, "
            "load the earlier file with --tidy-ids into a new database."
        )
    if error := next((text for text in _ERRORS if text in ids), None):
        yield f"A spreadsheet's error, {error}, was read as the id of one {what}. Correct those cells."
    if rounded := next(filter(_ROUNDED.fullmatch, odd), None):
        yield f"A spreadsheet has rounded long {what} ids, as in {quoted(rounded)}. Export them as text."
