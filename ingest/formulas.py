"""Keeping users' text from running as a formula when a CSV file is opened in a spreadsheet."""

import re

GUARDED_STARTS = ("=", "+", "-", "@", "'")

# Besides the comma, the separators on which a spreadsheet may split an unquoted cell into a formula.
_NEEDS_QUOTES = re.compile('[",;\t\r\n]')


def guard(text: str) -> str:
    """The text for a CSV cell. The quote itself is guarded too, so that `unguard` is exact."""
    return "'" + text if text.startswith(GUARDED_STARTS) else text


def enclose(text: str, separator: str = ",") -> str:
    """The text in quotes if any reader could split it. The `csv` module minds only its own dialect."""
    return '"' + text.replace('"', '""') + '"' if separator in text or _NEEDS_QUOTES.search(text) else text


def text_cell(text: str) -> str:
    """A user's text as it stands between the commas of a CSV file."""
    return enclose(guard(text))


def unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and text[1:].startswith(GUARDED_STARTS) else text
