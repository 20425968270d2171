"""Folders whose files are not one domain each, but the ratings, events and items of the same things."""

import re
from contextlib import ExitStack
from dataclasses import replace

from ingest.folders import Contents, Part, listed, stem
from ingest.options import ReadOptions
from ingest.readers.columns import rating_likeness
from ingest.readers.files import ReadError
from ingest.readers.item_columns import item_header, item_likeness
from ingest.readers.layout import UnclearColumns
from ingest.readers.names import candidates, ranked
from ingest.readers.wide import in_rows

_KINDS = "view|click|purchase|play|cart|return|dislike|like"
_CONTENT = re.compile(
    rf"(?:{_KINDS}|rating|review|event|interaction|order|transaction|log|item|user|product|feature|detail)s?"
    r"|history|activity|feedback|info|meta|metadata|data|catalog|catalogue|train|test",
    re.IGNORECASE,
)


def regroup(label: str, contents: Contents, options: ReadOptions) -> Contents:
    """Sort the files by what they hold. A folder with nothing but ratings keeps a domain for each file."""
    if not any(part.domain for part in contents.ratings):
        return contents
    held = [(part, _content(part, options)) for part in contents.ratings]
    rated = [part for part, content in held if content == "ratings"]
    logs = [part for part, content in held if content == "events"]
    if len(rated) == len(held) or not (rated or logs):
        return contents
    # Equal ids in two files of ratings are different items, whatever else lies beside them.
    distinct = len({_subject(part) for part in rated}) == len({part.domain for part in rated})
    subjects = {_subject(part) if distinct else part.domain for part in rated} | set(map(_subject, logs))
    only = next(iter(subjects - {None})) if len(subjects - {None}) == 1 else None
    parts = [replace(part, domain=_subject(part) or only) if distinct else part for part in rated]
    parts += [replace(part, domain=_subject(part) or only, kind=_kind(part)) for part in logs]
    items = [part for part, content in held if content == "items"]
    items = [replace(part, domain=_subject(part) if _subject(part) in subjects else None) for part in items]
    if others := [part.name for part, content in held if content == "users"]:
        contents.notes.append(f"{label}: did not read {listed(others)}, which describes users.")
    return Contents(parts, contents.items + items, contents.notes)


def _content(part: Part, options: ReadOptions) -> str:
    """A file that is in doubt counts as ratings, whose reader will say what is wrong with it."""
    with ExitStack() as stack:
        try:
            table = part.table(options, rating_likeness, stack)
            if options.wide or not table.head:
                return "ratings"
            first = table.head[0][1]
            if candidates(first, ("title", "tags")) and not ranked(first, "user") and options.user is None:
                described = item_header(part.table(options, item_likeness, stack), {}, lambda ids: 0)
                if described:
                    return "items"
            try:
                return "ratings" if "rating" in in_rows(table, options)[1].positions else "events"
            except UnclearColumns:
                if candidates(first, ("user",)) and not ranked(first, "item"):
                    return "users"
                return (
                    "items"
                    if not ranked(first, "user") and item_header(table, {}, lambda ids: 0)
                    else "ratings"
                )
        except ReadError:
            return "ratings"


def _subject(part: Part) -> str | None:
    """What a file's name says beyond its content: `book` for `book_history`."""
    return (
        "_".join(word for word in re.split("[-_]", part.domain or "") if not _CONTENT.fullmatch(word)) or None
    )


def _kind(part: Part) -> str | None:
    named = re.search(rf"(?<![a-z])({_KINDS})s?$", stem(part).lower())
    return named[1] if named else None
