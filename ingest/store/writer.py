"""Storing ratings and events under the write lock, a block of users at a time. Every write ends here."""

from collections.abc import Mapping, Sequence

import numpy as np
from sqlalchemy import Connection, select

from ingest.schema import users
from ingest.store import bulk
from ingest.store.merge import Block, Plan
from ingest.store.recent import Newest
from ingest.store.state import Change
from ingest.store.tally import Tally


class Writer:
    """Keeps every count and revision in step. Call `finish` after the last block.

    A `bulk_load` marks all users as changed at once, and leaves its events out of the index by arrival.
    """

    def __init__(self, change: Change, *, bulk_load: bool = False) -> None:
        self.change, self._bulk_load = change, bulk_load
        self.tally, self.newest = Tally(change.connection), Newest()

    def write(self, block: Block) -> None:
        change, connection = self.change, self.change.connection
        keys = find_users(connection, block.users)
        known, new = keys[keys > 0], np.flatnonzero(keys == 0)
        keys[new] = change.take("user_key", len(new))
        plan = block.plan(connection, keys, known)
        self.tally.add(plan)
        if not (plan.counts.added or plan.counts.updated):
            return
        revision = change.touch_data()
        create_users(change, arrivals(block, plan, keys, new))
        if plan.ids is None:
            bulk.insert_ratings(connection, plan.added)
            bulk.replace_ratings(connection, plan.updated)
        else:
            plan.added["number"] += change.take("event_number", len(plan.added))[0]
            bulk.insert_events(connection, plan.added, plan.ids, None if self._bulk_load else revision)
        self.newest.add(plan.added)
        if self._bulk_load:
            change.touch_everyone()
        elif len(touched := np.intersect1d(known, np.append(plan.added["user"], plan.updated["user"]))):
            condition = bulk.among("user_key", touched)
            connection.exec_driver_sql(f"UPDATE rankfill_users SET revision = {revision} WHERE {condition}")

    def finish(self) -> Tally:
        self.tally.save(self.change)
        self.newest.save(self.change)
        return self.tally


def find_users(connection: Connection, ids: Sequence[str]) -> np.ndarray:
    """Each user's key, or 0."""
    keys: dict[str, int] = {}
    query = select(users.c.user_id, users.c.user_key)
    # A first load has none to find.
    if len(ids) < 100 or connection.scalar(query.limit(1)) is not None:
        for part in bulk.chunks(ids):
            keys.update(connection.execute(query.where(users.c.user_id.in_(part))).all())
    return np.array([keys.get(user, 0) for user in ids], np.int32)


def arrivals(block: Block, plan: Plan, keys: np.ndarray, new: np.ndarray) -> dict[str, int]:
    """The id and key of those `new` users who get a row: an event's id may be another user's already."""
    new = new[np.isin(keys[new], plan.added["user"])]
    return {block.users[at]: key for at, key in zip(new.tolist(), keys[new].tolist(), strict=True)}


def create_users(change: Change, keys: Mapping[str, int]) -> None:
    revision = change.touch_data()
    rows = [(key, user, revision, revision) for user, key in keys.items()]
    bulk.insert_rows(change.connection, users, "user_key, user_id, revision, created_revision", rows)
