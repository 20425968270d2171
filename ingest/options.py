"""What a user can say about their files. Imports nothing heavy, so that `--help` stays quick."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ingest.fields import MAX_RATING, InvalidValue, clean_id, clean_kind, is_domain, quoted
from models.errors import UsageError

RATING_ROLES = ("user", "item", "rating", "time", "domain")
EVENT_ONLY_ROLES = ("kind", "quantity", "id")
ROLES = (*RATING_ROLES, *EVENT_ONLY_ROLES)
ITEM_ROLES = ("item", "title", "description", "tags", "hidden", "domain")
REQUIRED_ROLES = ROLES[:3]
DATE_ORDERS = ("dmy", "mdy", "ymd")
SPACES = " "
"""The separator that stands for any run of spaces and tabs."""
GAPS = "  "
"""Stands for two or more spaces: aligned columns whose cells hold single ones."""

SEPARATOR_NAMES = {",": "comma", ";": "semicolon", "\t": "tab", "|": "pipe", SPACES: "spaces", GAPS: "gaps"}


@dataclass(frozen=True)
class ReadOptions:
    """Whatever is left out is worked out from each file.

    `columns` maps a role to a position or to a name in the header. `scales` maps a domain, or None for
    every domain, to its lowest and highest rating. `items` holds `[DOMAIN=]PATH` texts. `sample` asks for the
    generated ratings even where a file called `sample` would win over that SOURCE.

    `events` says that the files hold events, and gives the kind of rows that name none, or "" to leave that
    to the file. `user` is the one person whose export a file is. `wide` says that each row of a table is one
    of the "users" or "items".
    """

    items: tuple[str, ...] = ()
    columns: Mapping[str, int | str] = field(default_factory=dict)
    scales: Mapping[str | None, tuple[float, float]] = field(default_factory=dict)
    skip_bad: bool = False
    no_rating: tuple[str, ...] = ()
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    sheet: str | None = None
    data_dir: Path | None = None
    sample: bool = False
    events: str | None = None
    user: str | None = None
    wide: str | None = None
    tidy_ids: bool = False
    item_columns: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._check_roles()
        if self.wide not in (None, "users", "items"):
            raise UsageError(f"--wide says what the rows are, users or items, not {quoted(self.wide)}.")
        if self.date_order not in (None, *DATE_ORDERS):
            raise UsageError(f"--date-order is dmy, mdy or ymd, not {quoted(self.date_order)}.")
        if self.decimal not in (None, ".", ","):
            raise UsageError(f"--decimal is '.' or ',', not {quoted(self.decimal)}.")
        if self.separator is not None and (not self.separator or set(self.separator) & set('"\r\n')):
            raise UsageError("--separator cannot be empty, a quote or a line end. Try ',', tab or spaces.")
        if self.encoding is not None:
            try:
                "a".encode(codecs.lookup(self.encoding).name)
            except (LookupError, ValueError):
                raise UsageError(
                    f"Unknown --encoding {quoted(self.encoding)}. Try utf-8, utf-16, cp1252 or gb18030."
                ) from None

    def _check_roles(self) -> None:
        try:
            clean_kind(self.events)
            if self.user is not None:
                clean_id(self.user, "user")
        except InvalidValue as error:
            raise UsageError(f"Check --events and --user: {error}.") from None
        if self.events is not None and "rating" in self.columns:
            raise UsageError("With --events there is no rating. In --columns, skip it or call it quantity.")
        if self.user is not None and "user" in self.columns:
            raise UsageError(
                "--user names the one user, and --columns a column of users. Give one of the two."
            )
        ordered = any(isinstance(place, int) for place in self.columns.values())
        if ordered and "user" not in self.columns and self.user is None:
            raise UsageError("--columns lacks user. For one person's export, say whose with --user ID.")


def parse_separator(text: str) -> str:
    names = {name: separator for separator, name in SEPARATOR_NAMES.items()} | {"space": SPACES, r"\t": "\t"}
    return names.get(text.lower(), text)


def parse_columns(text: str) -> dict[str, int | str]:
    """`item,user,-,rating` gives positions, and `user=reviewer,item=asin,rating=overall` names."""
    columns: dict[str, int | str] = {}
    for position, part in enumerate(text.split(",")):
        role, named, name = (piece.strip() for piece in part.partition("="))
        role = {"timestamp": "time"}.get(role.lower(), role.lower())
        if role == "-" and not named:
            continue
        if role not in ROLES or (named and not name):
            raise UsageError(
                f"--columns cannot take {quoted(part)}. List the file's columns in order, each one of "
                f"{', '.join(ROLES)} or - to skip it, as in item,user,rating,time."
            )
        if role in columns:
            raise UsageError(f"--columns names {role} twice.")
        columns[role] = name if named else position
    by_name = [isinstance(place, str) for place in columns.values()]
    if any(by_name) and not all(by_name):
        raise UsageError("--columns takes either an order, as in item,user,rating, or ROLE=NAME for each.")
    if not any(by_name) and "item" not in columns:
        raise UsageError("--columns lacks item. An example: item,user,rating,time.")
    return columns


def parse_item_columns(text: str) -> dict[str, str]:
    """`item=id,title=label` names columns of an item file."""
    pairs = [[piece.strip() for piece in part.partition("=")] for part in text.split(",")]
    if not all(role.lower() in ITEM_ROLES and name for role, _, name in pairs):
        raise UsageError(
            f"--item-columns takes ROLE=NAME, as in item=id, for any of {', '.join(ITEM_ROLES)}."
        )
    return {role.lower(): name for role, _, name in pairs}


def parse_scales(texts: list[str]) -> dict[str | None, tuple[float, float]]:
    """Scales from `[DOMAIN=]LO:HI` texts."""
    scales: dict[str | None, tuple[float, float]] = {}
    for text in texts:
        domain, named, bounds = text.rpartition("=")
        try:
            low, high = (float(part) for part in bounds.split(":"))
        except ValueError:
            low = high = 0
        if not -MAX_RATING <= low < high <= MAX_RATING or (named and not is_domain(domain)):
            raise UsageError(
                f"--scale takes the lowest and highest rating, as in 1:5 or book=0:10, not {quoted(text)}."
            )
        if scales.setdefault(domain or None, (low, high)) != (low, high):
            raise UsageError(f"--scale gives two scales for {domain or 'every domain'}.")
    return scales
