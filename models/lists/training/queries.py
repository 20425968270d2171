"""The questions that the ranker learns from: a history, and the rows that came after it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from models.data.clock import SITTING
from models.data.hashing import salted
from models.data.interactions import NO_ACTIVITY, Activity
from models.lists.training.cuts import Timeline

# Steps in a sitting are drawn from the first so many after a cut, while the trends at the cut still hold.
_EARLIEST_STEPS = 20_000
_STEPS_OF_ONE_USER = 12


class Query(NamedTuple):
    user: int
    activity: Activity
    now: float
    labels: np.ndarray
    """Rows of the timeline."""


class Queries:
    """Each kind comes in an order that is random but fixed by the ids, so any first few are a fair sample."""

    def __init__(
        self,
        line: Timeline,
        cut: float,
        until: float,
        shown: np.ndarray,
        wanted: np.ndarray,
        now: float,
        seed: int,
    ) -> None:
        """`until` is the next cut, `shown` marks the rows that show interest, and `wanted` the labels."""
        self._line, self._cut, self._until, self._wanted, self._now = line, cut, until, wanted, now
        rows = line.rows
        self._hashes = salted(rows.catalog.hashes[0], f"queries {seed} {cut}")
        self._after = line.when >= cut
        users = np.unique(rows.user[self._after & wanted])
        self._users = users[self._hashes[users].argsort()]
        self._past = np.bincount(rows.user[~self._after & shown], minlength=rows.catalog.shape[0])

    def _split(self, user: int) -> tuple[np.ndarray, np.ndarray]:
        own = np.arange(*self._line.rows.starts[user : user + 2])
        after = self._after[own]
        return own[~after], own[after & self._wanted[own]]

    def later(self) -> Iterator[Query]:
        """Users who were away at the cut, and all that they took after it."""
        line = self._line
        for user in self._users[self._past[self._users] > 0].tolist():
            before, labels = self._split(user)
            if line.order == "random" or line.when[before[-1]] < self._now - SITTING:
                yield Query(user, line.rows.rows(before), self._now, labels)

    def cold(self) -> Iterator[Query]:
        """Newcomers, and when they run out, other users taken for newcomers."""
        for user in self._users[(self._past[self._users] > 0).argsort(kind="stable")].tolist():
            yield Query(user, NO_ACTIVITY, self._now, self._split(user)[1])

    def next(self) -> Iterator[Query]:
        """Users in a sitting, and what they took at its next step."""
        rows, when = self._line.rows, self._line.when
        if self._line.order == "random":
            return
        at = np.flatnonzero(self._after & (when < self._until))
        at = at[(at > 0) & (rows.user[at] == rows.user[at - 1])]
        at = at[(when[at] > when[at - 1]) & (when[at] - when[at - 1] <= SITTING)]
        at = at[np.arange(len(at)) - np.searchsorted(rows.user[at], rows.user[at]) < _STEPS_OF_ONE_USER]
        at = at[np.lexsort((self._hashes[rows.user[at]], when[at]))[:_EARLIEST_STEPS]]
        for row in at[salted(self._hashes[rows.user[at]] + at.astype(np.uint64), "").argsort()].tolist():
            user = int(rows.user[row])
            start, stop = rows.starts[user : user + 2]
            step = np.arange(row, row + np.searchsorted(when[row:stop], when[row], "right"))
            yield Query(user, rows.rows(slice(start, row)), float(when[row - 1]), step[self._wanted[step]])
