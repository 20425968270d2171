"""What was understood of a table's columns."""

import shlex
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from ingest.options import EVENT_ONLY_ROLES, ReadOptions
from ingest.readers.files import ReadError
from models.data.events import DEFAULT_KIND

EXAMPLE = "--columns user,item,rating,time, with - for a column to skip"
_EXPORTS = ("domain,user,item,rating,time", "domain,user,item,kind,time,quantity,id")


class UnclearColumns(ReadError):
    """A table whose columns could not be told."""


@dataclass
class Columns:
    """`positions` maps roles to columns. The data starts on `first_line`, in rows of up to `width` cells.

    The rows are ratings if a column has that role, and events if there is a `kind` for those that name none.
    `time_parts` are the month and day where the time column is a year, and `clock` is the time of day.
    A `guessed_time` is one that no name asked for, so that its bad cells stop no rating. The same
    goes for the gaps in an item file's `guessed_key`.
    """

    positions: dict[str, int]
    width: int
    first_line: int
    header: list[str] | None
    kind: str | None = None
    orders: bool = False
    time_parts: list[int] = field(default_factory=list)
    clock: int | None = None
    guessed_time: bool = False
    guessed_key: bool = False
    notes: list[str] = field(default_factory=list)

    @property
    def exported(self) -> bool:
        return ",".join(self.header or ()) in _EXPORTS

    def describe(self, without: Collection[str] = ()) -> dict[str, str | int]:
        """For each role, its column's name, or its number from 1."""
        names = self.header or []
        ordered = sorted((at, role) for role, at in self.positions.items() if role not in without)
        found = {role: names[at] if at < len(names) and names[at] else at + 1 for at, role in ordered}
        if parts := [names[at] for at in (*self.time_parts, self.clock) if at is not None]:
            found["time"] = " + ".join([str(found["time"]), *parts])
        return found


def stated_kind(positions: Mapping[str, int], options: ReadOptions) -> str | None:
    """`Columns.kind` for columns that are given by their order."""
    events = "rating" not in positions or positions.keys() & set(EVENT_ONLY_ROLES)
    return options.events or DEFAULT_KIND if events else None


def option(role: str, name: str, flag: str = "--columns") -> str:
    """The option that gives a column a role, ready for a shell. Names match without their punctuation."""
    plain = "".join(letter if letter.isprintable() and letter != "," else " " for letter in name[:200])
    return f"{flag} {shlex.quote(f'{role}={plain}')}"
