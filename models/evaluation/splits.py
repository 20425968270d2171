"""Which ratings are held out. The choice rests on ids and the seed, never on the order of the rows."""

import warnings
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from models.data.catalog import Catalog
from models.data.ratings import Ratings
from models.data.vocabulary import Vocabulary
from models.errors import RankfillError, UsageError

DEFAULT_SIZES = {"holdout": 0.2, "kfold": 5, "time": 0.2, "cold": 0.2}
MOST_FOLDS = 100
MOST_TIED = 0.1
"""The share of a time split's test ratings that may be as old as a training rating."""


@dataclass(frozen=True)
class Split:
    """A kind of split and its size: the number of folds for `kfold`, else the share held out."""

    kind: str
    size: float

    @classmethod
    def parse(cls, text: str) -> "Split":
        kind, colon, number = text.strip().lower().partition(":")
        if kind not in DEFAULT_SIZES:
            raise UsageError(f"Unknown split {text!r}. Use holdout:0.2, kfold:5, time:0.2 or cold:0.2.")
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
        return f"{self.kind}:{self.size:g}"

    def held_out(self, ratings: Ratings, seed: int = 0) -> list[np.ndarray]:
        """For each fold, the rows of its test ratings, in the order of the input."""
        users, items = ratings.catalog.hashes
        salted = _mix(users ^ _mix(np.array([(seed + 1) % 2**64], np.uint64)))
        if self.kind == "cold":
            present = np.unique(ratings.user)
            chosen = present[np.argsort(salted[present])[: self._count(len(present), "users")]]
            return [np.flatnonzero(np.isin(ratings.user, chosen))]
        shuffled = np.argsort(_mix(salted[ratings.user] ^ items[ratings.item]))
        if self.kind == "kfold":
            folds = int(self.size)
            self._need(folds, len(ratings), "ratings")
            return [np.sort(shuffled[fold::folds]) for fold in range(folds)]
        if self.kind == "time":
            rows, times = _latest_first(ratings, shuffled)
            return [np.sort(rows[: self._count_in_time(times)])]
        return [np.sort(shuffled[: self._count(len(shuffled), "ratings")])]

    def _count_in_time(self, times: np.ndarray) -> int:
        """How many of the descending times to hold out. A cut through a large tie would be a random split."""
        total = len(times)
        count = self._count(total, "ratings")
        later, tied = int(np.sum(times > times[count])), int(np.sum(times == times[count]))
        if count - later <= MOST_TIED * count:
            return count
        edges = [edge for edge in (later, later + tied) if 0 < edge < total]
        cause = f"{tied:,} of the {total:,} dated ratings have one and the same time"
        # To halve either side, or to double the test, would make it another experiment.
        near = [edge for edge in edges if count <= 2 * edge <= 4 * count and 2 * edge <= total + count]
        if not near:
            shares = "".join(f"--split time:{edge / total:.6g} or " for edge in edges)
            warnings.warn(
                f"The split {self} is not a split in time: {cause}, so "
                f"{(count - later) / count:.0%} of the test ratings were drawn from those at random. "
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
                "Add ratings, or name a test file with --test."
            )


def training_side(ratings: Ratings, test_rows: np.ndarray, stated: Collection[str] = ()) -> Ratings:
    """The other rows, as if the test rows had never been read.

    Users, items and domains that only the test rows mention leave the catalog, and each scale not in
    `stated` is inferred again. Items that an item file brought stay.
    """
    keep = np.ones(len(ratings), bool)
    keep[test_rows] = False
    train, old = ratings.take(keep), ratings.catalog
    trained = np.bincount(train.item, minlength=old.shape[1]) > 0
    stays = trained | (np.bincount(ratings.item, minlength=old.shape[1]) == 0)
    domains, train_domain = [], train.domain
    for index, domain in enumerate(old.domains):
        own = stays[old.columns(index)]
        values = train.value[train_domain == index]
        if len(values) == 0:
            own[:] = False
            continue
        own |= np.fromiter((item in domain.tags for item in domain.items), bool, len(own))
        domain = replace(domain, items=Vocabulary(domain.items[at] for at in np.flatnonzero(own).tolist()))
        if domain.name not in stated:
            domain = replace(domain, low=float(values.min()), high=float(values.max()))
        domains.append(domain)
    active = np.bincount(train.user, minlength=old.shape[0]) > 0
    catalog = Catalog(Vocabulary(old.users[at] for at in np.flatnonzero(active).tolist()), domains)
    user, item = (np.cumsum(kept, dtype=np.int32) - 1 for kept in (active, stays))
    time = None if train.time is None or np.isnan(train.time).all() else train.time
    return Ratings(catalog, user[train.user], item[train.item], train.value, time)


def _latest_first(ratings: Ratings, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows that have a time, and their times. Ties keep their shuffled order."""
    if ratings.time is None or np.isnan(ratings.time).all():
        raise RankfillError(
            "A time split needs the time of each rating, and these ratings have none. "
            "Name the time column with --columns, or use --split holdout:0.2."
        )
    dated = rows[~np.isnan(ratings.time[rows])]
    dated = dated[np.argsort(-ratings.time[dated], kind="stable")]
    return dated, ratings.time[dated]


def _mix(bits: np.ndarray) -> np.ndarray:
    """The SplitMix64 finalizer: every input bit reaches every output bit."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
