"""Which ratings and events are held out. The choice rests on ids, times and the seed."""

import warnings
from dataclasses import dataclass

import numpy as np

from models.data.feedback import Feedback
from models.data.hashing import mix
from models.errors import RankfillError, UsageError
from models.lists.model import Order

DEFAULT_SIZES = {"holdout": 0.2, "kfold": 5, "time": 0.2, "cold": 0.2, "items": 0.2, "last": 0}
MOST_FOLDS = 100
MOST_TIED = 0.1
"""The share of a time split's test rows that may be as old as a training row."""
_MOST, _NEARLY_ALL = 0.9, 0.99


@dataclass(frozen=True)
class Split:
    """A kind of split and its size: the number of folds for `kfold`, else the share held out."""

    kind: str
    size: float

    @classmethod
    def parse(cls, text: str) -> "Split":
        kind, colon, number = text.strip().lower().partition(":")
        if kind not in DEFAULT_SIZES:
            known = "holdout:0.2, kfold:5, time:0.2, last, cold:0.2 or items:0.2"
            raise UsageError(f"Unknown split {text!r}. Use {known}.")
        if kind == "last":
            if colon:
                raise UsageError(f"--split {text}: last takes no number. It holds out one item of each user.")
            return cls(kind, 0)
        try:
            size = float(number) if colon else float(DEFAULT_SIZES[kind])
        except ValueError:
            size = np.nan
        if kind == "kfold" and not (2 <= size <= MOST_FOLDS and size.is_integer()):
            raise UsageError(f"--split {text}: give 2 to {MOST_FOLDS} folds, as in kfold:5.")
        if kind != "kfold" and not 0 < size < 1:
            raise UsageError(f"--split {text}: give a share between 0 and 1, as in {kind}:0.2.")
        return cls(kind, size)

    def __str__(self) -> str:
        return self.kind if self.kind == "last" else f"{self.kind}:{self.size:g}"

    @property
    def order(self) -> Order:
        """What lists are to be trained for, so that their validation asks what this split asks."""
        return "time" if self.kind == "time" else "last" if self.kind == "last" else "random"

    def held_out(self, data: Feedback, seed: int = 0) -> list[np.ndarray]:
        """For each fold, its test rows, in the order of the input.

        At random, all that a user did with an item stays on one side: a view would give away the purchase.
        """
        users, items = data.catalog.hashes
        salt = mix(np.array([(seed + 1) % 2**64], np.uint64))
        if self.kind == "cold":
            return [self._whole(data.user, mix(users ^ salt), "users")]
        if self.kind == "items":
            return [self._whole(data.item, mix(items ^ salt), "items")]
        hashes = mix(mix(users ^ salt)[data.user] ^ items[data.item])
        if self.kind == "last":
            return [_last_items(data, hashes)]
        if self.kind == "time":
            dated = _dated(data, "A time split")
            dated = dated[np.lexsort((hashes[dated], -data.time[dated]))]
            return [np.sort(dated[: self._count_in_time(data.time[dated], data.noun)])]
        pairs, place = np.unique(hashes, return_inverse=True)
        what = "pairs of user and item" if len(data.events) else "ratings"
        if self.kind == "kfold":
            folds = int(self.size)
            self._need(folds, len(pairs), what)
            return [np.flatnonzero(place % folds == fold) for fold in range(folds)]
        return [np.flatnonzero(place < self._count(len(pairs), what))]

    def _whole(self, owners: np.ndarray, hashes: np.ndarray, what: str) -> np.ndarray:
        """All the rows of a share of the users, or of the items."""
        present = np.unique(owners)
        chosen = present[np.argsort(hashes[present])[: self._count(len(present), what)]]
        return np.flatnonzero(np.isin(owners, chosen))

    def _count_in_time(self, times: np.ndarray, noun: str) -> int:
        """How many of the descending times to hold out. A cut through a large tie would be a random split."""
        total = len(times)
        count = self._count(total, noun)
        later, tied = int(np.sum(times > times[count])), int(np.sum(times == times[count]))
        if count - later <= MOST_TIED * count:
            return count
        edges = [edge for edge in (later, later + tied) if 0 < edge < total]
        cause = f"{tied:,} of the {total:,} dated {noun} have one and the same time"
        # To halve either side, or to double the test, would make it another experiment.
        near = [edge for edge in edges if count <= 2 * edge <= 4 * count and 2 * edge <= total + count]
        if not near:
            shares = "".join(f"--split time:{edge / total:.6g} or " for edge in edges)
            warnings.warn(
                f"The split {self} is not a split in time: {cause}, so "
                f"{(count - later) / count:.0%} of the test {noun} were drawn from those at random. "
                f"Check the time column, or use {shares}--split holdout:{self.size:g}.",
                stacklevel=3,
            )
            return count
        moved = min(near, key=lambda edge: abs(edge - count))
        warnings.warn(
            f"The split {self} holds out {moved / total:.1%}, because {cause} and stay on one side.",
            stacklevel=3,
        )
        return moved

    def _count(self, total: int, what: str) -> int:
        self._need(2, total, what)
        return min(max(round(self.size * total), 1), total - 1)

    def _need(self, least: int, total: int, what: str) -> None:
        if total < least:
            raise RankfillError(
                f"The split {self} needs at least {least} {what}, and the data has {total}. "
                "Add more, or name a test file with --test."
            )


def order_of(train: Feedback, test: Feedback, users: np.ndarray) -> Order:
    """What a given test asks: the time to come, each user's next items, or neither.

    `users` has the training position of each test user. A few rows out of place change nothing.
    """
    dated, known = ~np.isnan(test.time), ~np.isnan(train.time)
    if not (dated.any() and known.any()) or np.ptp(train.time[known]) == 0:
        return "random"
    if np.mean(test.time[dated] >= np.quantile(train.time[known], _NEARLY_ALL)) >= _MOST:
        return "time"
    # The extra entry is the one that an unknown user picks.
    latest = np.full(train.catalog.shape[0] + 1, np.nan)
    np.fmax.at(latest, train.user, train.time)
    gaps = test.time - latest[users[test.user]]
    gaps = gaps[~np.isnan(gaps)]
    return "last" if np.any(gaps > 0) and np.mean(gaps >= 0) >= _MOST else "random"


def _last_items(data: Feedback, hashes: np.ndarray) -> np.ndarray:
    """The closing run of rows on one item, of each user who did something before it.

    At equal times, ratings are shuffled, and events come after them in the order of their arrival.
    """
    _dated(data, "--split last")
    is_event = np.arange(len(data)) >= len(data.ratings)
    rows = np.lexsort(
        (np.where(is_event, np.uint64(0), hashes), is_event, np.fmax(data.time, -np.inf), data.user)
    )
    user, item = data.user[rows], data.item[rows]
    first = np.append(True, user[1:] != user[:-1])
    starts = first | np.append(True, item[1:] != item[:-1])
    opens = first[starts]
    held = (np.append(opens[1:], True) & ~opens)[np.cumsum(starts) - 1] & ~np.isnan(data.time[rows])
    if not held.any():
        raise RankfillError("--split last needs a user with two items or more. Use --split holdout:0.2.")
    return np.sort(rows[held])


def _dated(data: Feedback, split: str) -> np.ndarray:
    """The rows that have a time."""
    if np.isnan(data.time).all():
        raise RankfillError(
            f"{split} needs the time of each row, and these {data.noun} have none. "
            "Name the time column with --columns, or use --split holdout:0.2."
        )
    return np.flatnonzero(~np.isnan(data.time))
