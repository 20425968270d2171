"""Ratings and events as one log: all that each user did, in order."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from models.data.catalog import Catalog
from models.data.events import Events
from models.data.ratings import Ratings
from models.data.vocabulary import UNKNOWN

RATING = -1
"""The kind of a row that is a rating."""
ROWS_AT_ONCE = 1 << 19
"""Work that takes several arrays as long as a log is done on about so many rows at a time."""


def time_order(times: np.ndarray) -> np.ndarray | slice:
    """Rows oldest first, with unknown times before all. Ties keep their order. A slice if none moves."""
    if (times[1:] >= times[:-1]).all():
        return slice(None)
    return np.asarray(np.fmax(times, -np.inf).argsort(kind="stable"))


class Activity(NamedTuple):
    """One user's rows, oldest first. A stored user, a visitor and a test user all come to this.

    `time` is NaN where unknown, and `rating` is NaN for an event. `kind` is `RATING` or indexes `kinds`.
    """

    item: np.ndarray
    time: np.ndarray
    rating: np.ndarray
    kind: np.ndarray
    kinds: tuple[str, ...] = ()

    def take(self, rows: np.ndarray | slice) -> "Activity":
        return Activity(self.item[rows], self.time[rows], self.rating[rows], self.kind[rows], self.kinds)

    @classmethod
    def of_ratings(cls, items: np.ndarray, values: np.ndarray, times: np.ndarray | None = None) -> "Activity":
        """From one rating for each item, in any order. `UNKNOWN` items are passed over."""
        order = items.argsort()
        times = np.full(len(items), np.nan) if times is None else times
        return cls(items[order], times[order], values[order], np.full(len(items), RATING))._in_order()

    def with_events(
        self, items: np.ndarray, kind: np.ndarray, kinds: tuple[str, ...], times: np.ndarray
    ) -> "Activity":
        """These ratings and some events, which are given in the order of their arrival."""
        if not len(items):
            return self
        more = items, times, np.full(len(items), np.nan), kind
        if not len(self.item):
            return Activity(*more, kinds)._in_order()
        item, time, rating, kind = (np.concatenate(pair) for pair in zip(self[:4], more, strict=True))
        return Activity(item, time, rating, kind, kinds)._in_order()

    def _in_order(self) -> "Activity":
        ordered = self.take(time_order(self.time))
        known = ordered.item != UNKNOWN
        return ordered if known.all() else ordered.take(known)


NO_ACTIVITY = Activity(np.empty(0, np.intp), np.empty(0), np.empty(0), np.empty(0, np.intp))


@dataclass(frozen=True)
class Interactions:
    """Everyone's `Activity`, by user. `time` is None if no row has one."""

    catalog: Catalog
    user: np.ndarray
    item: np.ndarray
    time: np.ndarray | None
    rating: np.ndarray
    kind: np.ndarray
    kinds: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.user)

    @classmethod
    def of(cls, ratings: Ratings, events: Events | None = None) -> "Interactions":
        """Both in one catalog. At equal times, ratings come first, by item, and events keep their order."""
        events = Events.none(ratings.catalog) if events is None else events
        pairs = ratings.user.astype(np.int64) * ratings.catalog.shape[1] + ratings.item
        if np.any(pairs[1:] < pairs[:-1]):
            ratings = ratings.take(pairs.argsort())
        del pairs
        user, time = np.concatenate([ratings.user, events.user]), None
        if ratings.time is None and events.time is None:
            order = user.argsort(kind="stable")
        else:
            parts = [np.full(len(own), np.nan) if own.time is None else own.time for own in (ratings, events)]
            time = np.concatenate(parts)
            order = np.lexsort((np.fmax(time, -np.inf), user))
            time = time[order]
        item = np.concatenate([ratings.item, events.item])[order]
        rating = np.concatenate([ratings.value, np.full(len(events), np.nan)], dtype=np.float32)[order]
        kind = np.concatenate([np.full(len(ratings), RATING, np.int32), events.kind])[order]
        return cls(ratings.catalog, user[order], item, time, rating, kind, events.kinds)

    def take(self, rows: np.ndarray | slice) -> "Interactions":
        """The rows that a mask, a slice or ascending indices select."""
        time = None if self.time is None else self.time[rows]
        user, item, rating, kind = self.user[rows], self.item[rows], self.rating[rows], self.kind[rows]
        return Interactions(self.catalog, user, item, time, rating, kind, self.kinds)

    def pairs(self) -> np.ndarray:
        """Each row's user and item as one number, which sorts by user and then by item."""
        return np.asarray(self.user.astype(np.int64) * self.catalog.shape[1] + self.item)

    def parts(self) -> list["Interactions"]:
        """The rows in runs of whole users, each about `ROWS_AT_ONCE` long, with no copy. At least one."""
        inner = np.unique(self.starts[self.user[ROWS_AT_ONCE::ROWS_AT_ONCE]])
        return [self.take(slice(*run)) for run in pairwise([0, *inner[inner > 0].tolist(), len(self)])]

    def ratings(self) -> Ratings:
        """The rows that are ratings, without their times."""
        rated = self.kind == RATING
        return Ratings(
            self.catalog, self.user[rated], self.item[rated], self.rating[rated].astype(np.float64)
        )

    @cached_property
    def starts(self) -> np.ndarray:
        """Where each user's rows start, and where the last one's end."""
        return np.searchsorted(self.user, np.arange(self.catalog.shape[0] + 1, dtype=self.user.dtype))

    def activity(self, user: int) -> Activity:
        """The rows of the user at a position, which may be `UNKNOWN`."""
        return NO_ACTIVITY if user == UNKNOWN else self.rows(slice(*self.starts[user : user + 2]))

    def rows(self, rows: slice | np.ndarray) -> Activity:
        """Some of one user's rows."""
        item = self.item[rows]
        time = np.full(len(item), np.nan) if self.time is None else self.time[rows]
        return Activity(item, time, self.rating[rows].astype(np.float64), self.kind[rows], self.kinds)
