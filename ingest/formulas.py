"""Keeping users' text from running as a formula when a CSV file is opened in a spreadsheet."""

GUARDED_STARTS = ("=", "+", "-", "@", "'")


def guard(text: str) -> str:
    """The text for a CSV cell. The quote itself is guarded too, so that `unguard` is exact."""
    return "'" + text if text.startswith(GUARDED_STARTS) else text


def unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and text[1:].startswith(GUARDED_STARTS) else text
