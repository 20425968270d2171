"""Ratings and events as they are read, with numbers standing for their ids."""

from dataclasses import dataclass, field

import numpy as np

RECORD = np.dtype(
    [
        *[("user", "i4"), ("item", "i4"), ("value", "f8"), ("time", "f8")],
        *[("line", "i8"), ("domain", "i4"), ("file", "i4")],
    ]
)
"""A rating: its user, item and domain as `Codes`, its time or NaN, and where it came from."""

EVENT_RECORD = np.dtype(
    [
        *[("user", "i4"), ("item", "i4"), ("kind", "i4"), ("id", "i4"), ("quantity", "f8"), ("time", "f8")],
        *[("line", "i8"), ("domain", "i4"), ("file", "i4")],
    ]
)
"""An event, likewise. Its `id` is `NO_ID` if it has none, and its quantity is positive."""
NO_ID = -1


class Numbering(dict[str, int]):
    """Numbers texts in the order in which they are first asked for."""

    def __missing__(self, text: str) -> int:
        self[text] = len(self)
        return self[text]


@dataclass
class Codes:
    """The numbers that stand for texts in `RECORD`s. Items of different domains may share one."""

    user: Numbering = field(default_factory=Numbering)
    item: Numbering = field(default_factory=Numbering)
    domain: Numbering = field(default_factory=Numbering)
    kind: Numbering = field(default_factory=Numbering)
    event_id: Numbering = field(default_factory=Numbering)
