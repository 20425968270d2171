"""Merging new ratings into the stored ones, a block of users at a time. Files and requests both end here."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from sqlalchemy import select

from ingest.schema import users
from ingest.store import bulk
from ingest.store.state import Change
from ingest.store.tally import Tally


@dataclass
class Counts:
    """`repeated` counts the ratings that gave way to a later one for the same pair in the same batch."""

    added: int = 0
    updated: int = 0
    unchanged: int = 0
    repeated: int = 0


def pair_codes(user: np.ndarray, item: np.ndarray) -> np.ndarray:
    """One integer for each pair, ordered by user and then item."""
    return user.astype(np.int64) << 32 | item


def latest(pairs: np.ndarray, time: np.ndarray | None) -> np.ndarray:
    """The index of each pair's latest rating, in pair order: the latest by time, then the last given."""
    order = np.argsort(pairs)
    ordered = pairs[order]
    last = np.append(ordered[1:] != ordered[:-1], True)[: len(pairs)]
    if not last.all():
        # Only the repeated pairs need the slower sort on three keys.
        repeated = ~last | np.roll(~last, 1)
        rows = order[repeated]
        when = np.zeros(len(rows)) if time is None else np.nan_to_num(time[rows], nan=-np.inf)
        order[repeated] = rows[np.lexsort((rows, when, pairs[rows]))]
    return order[last]


class Merger:
    """Writes ratings and keeps every count and revision in step. Call `finish` after the last block.

    With `now`, the ratings are a user's word at this moment: each replaces the stored one, and one with no
    time gets that time. Without it they are history, and never replace a rating that is known to be later.
    """

    def __init__(self, change: Change, *, now: float | None = None) -> None:
        self.change = change
        self.counts = Counts()
        self._now = now
        self._tally = Tally(change.connection)

    def merge(self, user_ids: Sequence[str], rows: np.ndarray) -> None:
        """Merge `bulk.ROW`s whose `user` is an index into `user_ids`, and whose `item` is a key."""
        connection = self.change.connection
        user_keys, known = self._user_keys(user_ids)
        rows["user"] = user_keys[rows["user"]]
        pairs = pair_codes(rows["user"], rows["item"])
        times = rows["time"] if self._now is None else np.nan_to_num(rows["time"], nan=self._now)
        kept = latest(pairs, times)
        self.counts.repeated += len(rows) - len(kept)
        # `take` and `compress` copy whole records, several times as fast as indexing does.
        rows, pairs = rows.take(kept), pairs[kept]

        stored = bulk.select_ratings(connection, bulk.among("user_key", known)) if len(known) else rows[:0]
        new, changed = self._compare(rows, pairs, stored)
        if self._now is not None:
            rows["time"][np.isnan(rows["time"])] = self._now
        added = rows.compress(new)
        bulk.insert_ratings(connection, added)
        bulk.replace_ratings(connection, rows.compress(changed))

        self.counts.added += len(added)
        self.counts.updated += int(changed.sum())
        self.counts.unchanged += int((~new & ~changed).sum())
        touched = np.intersect1d(known, rows["user"][new | changed]) if len(known) else known
        if len(touched):
            revision, condition = self.change.touch_data(), bulk.among("user_key", touched)
            connection.exec_driver_sql(f"UPDATE rankfill_users SET revision = {revision} WHERE {condition}")
        if len(added):
            self._tally.count(added, stored, +1)

    def _user_keys(self, ids: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
        """Each user's key, creating those that are new, and the keys of those that were not."""
        keys: dict[str, int] = {}
        if self.change.before.last_user_key:
            for part in bulk.chunks(ids):
                query = select(users.c.user_id, users.c.user_key).where(users.c.user_id.in_(part))
                keys.update(self.change.connection.execute(query).all())
        known = np.array(list(keys.values()), np.int32)
        if new := [user for user in ids if user not in keys]:
            keys.update(zip(new, self.change.new_user_keys(len(new)), strict=True))
            revision = self.change.touch_data()
            bulk.insert_rows(
                self.change.connection, users, [(keys[user], user, revision, revision) for user in new]
            )
        return np.array([keys[user] for user in ids], np.int32), known

    def _compare(self, rows: np.ndarray, pairs: np.ndarray, stored: np.ndarray) -> tuple[np.ndarray, ...]:
        """Masks of the rows that are new, and of those that change a stored rating."""
        if not len(stored):
            return np.ones(len(rows), bool), np.zeros(len(rows), bool)
        stored_pairs = pair_codes(stored["user"], stored["item"])
        order = np.argsort(stored_pairs, kind="stable")
        match = order[np.searchsorted(stored_pairs[order], pairs).clip(max=len(stored) - 1)]
        found, old = stored_pairs[match] == pairs, stored.take(match)
        differs = (rows["value"] != old["value"]) | (~np.isnan(rows["time"]) & (rows["time"] != old["time"]))
        if self._now is None:
            differs &= ~(rows["time"] < old["time"])
        return ~found, found & differs

    def finish(self) -> Counts:
        self._tally.save()
        return self.counts
