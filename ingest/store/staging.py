"""A bulk load on PostgreSQL that takes the write lock only at its end, so that live writes go on.

Until then its transaction only inserts, and only rows that no other writer can want: ratings under a `batch`
of their own, events under numbers that it has reserved, and those of new users under reserved keys. New items
are committed at once as pending, so that a live write for the same id gets the same key.

It plans against one snapshot. Under the lock it takes back the rows of the few users whom live writes have
touched since, stores those users again as any write would, and deletes the ratings that its own replace.
The result is as if the whole load had come after all those writes.
"""

from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager

import numpy as np
from sqlalchemy import Connection, Engine, delete, select

from ingest.database import snapshot, writing
from ingest.schema import items, users
from ingest.store import bulk
from ingest.store.items import admit_pending
from ingest.store.merge import Block, with_ids
from ingest.store.recent import Newest
from ingest.store.state import Change, changing, read_state
from ingest.store.tally import Tally
from ingest.store.writer import Writer, arrivals, create_users, find_users

# The table's own id keeps two installations in one database, each in its schema, from sharing a lock.
_ONE_LOAD = "SELECT pg_advisory_xact_lock(hashtext('rankfill load'), 'rankfill_ratings'::regclass::int)"


@contextmanager
def one_load(engine: Engine) -> Iterator[Connection]:
    """The transaction of a bulk load. They take turns, and each clears up after one that was killed."""
    with writing(engine) as connection:
        connection.exec_driver_sql(_ONE_LOAD)
        with changing(engine) as change:
            change.connection.execute(delete(items).filter_by(revision=0))
        yield connection


@contextmanager
def staging(engine: Engine, connection: Connection) -> Iterator["Stage"]:
    """`connection` is that of `one_load`."""
    with snapshot(engine) as past:
        yield Stage(engine, connection, past)


class Stage:
    """Call `write` for each block, and then `settle` under the lock."""

    def __init__(self, engine: Engine, connection: Connection, past: Connection) -> None:
        self._engine, self._connection, self._past = engine, connection, past
        self._start = read_state(past)
        self._batch = self._start.data_revision + 1
        self._tally, self._newest = Tally(connection), Newest()
        self._known: dict[str, int] = {}
        self._reserved: dict[str, int] = {}
        self._arrivals: dict[str, int] = {}
        self._relied_on: set[tuple[int, int]] = set()
        self._replaced: list[str] = []

    def write(self, block: Block) -> None:
        keys = find_users(self._past, block.users)
        known, new = keys[keys > 0], np.flatnonzero(keys == 0)
        self._known.update((user, key) for user, key in zip(block.users, keys.tolist(), strict=True) if key)
        new_ids = [block.users[at] for at in new.tolist()]
        unreserved = [user for user in new_ids if user not in self._reserved]
        with changing(self._engine) as change:
            self._reserved.update(
                zip(unreserved, change.take("user_key", len(unreserved)).tolist(), strict=True)
            )
            numbers = change.take("event_number", len(block.rows) * (block.rows.dtype == bulk.EVENT))
        keys[new] = [self._reserved[user] for user in new_ids]
        plan = block.plan(self._past, keys, known)
        if plan.ids is None:
            bulk.insert_ratings(self._connection, np.concatenate([plan.added, plan.updated]), self._batch)
            self._note_replaced(plan.replaced)
        else:
            plan.added["number"] += numbers[0]
            bulk.insert_events(self._connection, plan.added, plan.ids, None)
        self._relied_on.update(plan.outrun, ((key, key) for key in known.tolist()))
        self._arrivals |= arrivals(block, plan, keys, new)
        self._tally.add(plan)
        self._newest.add(plan.added)

    def _note_replaced(self, rows: np.ndarray) -> None:
        """Their addresses, by which they are deleted fastest. The snapshot keeps those from being reused."""
        if len(rows):
            found = self._past.exec_driver_sql(
                "SELECT array_agg(r.ctid)::text FROM rankfill_ratings r JOIN unnest(%b::int[], %b::int[])"
                " AS replaced(user_key, item_key) USING (user_key, item_key)",
                (rows["user"].tolist(), rows["item"].tolist()),
            )
            self._replaced.append(found.scalar_one())

    def settle(self, change: Change, blocks_of: Callable[[Collection[str]], Iterable[Block]]) -> Writer:
        """Returns a writer to `finish`. `blocks_of` gives the rows of some users a second time."""
        admit_pending(change)
        contested = self._contested()
        keys = np.array([0, *contested.values()])
        blocks = list(blocks_of(contested)) if contested else []
        for block in blocks:
            own = np.array([contested[user] for user in block.users], np.int32)
            known = own[[user in self._known for user in block.users]]
            self._tally.add(block.plan(self._past, own, known), -1)
        self._newest.drop(keys)
        theirs, run = bulk.among("user_key", keys), self._connection.exec_driver_sql
        run(f"DELETE FROM rankfill_ratings WHERE {theirs} AND batch = {self._batch}")
        run(f"DELETE FROM rankfill_events WHERE {theirs} AND {self._staged_events()}")
        for addresses in self._replaced:
            run(f"DELETE FROM rankfill_ratings WHERE ctid = ANY(%s::tid[]) AND NOT {theirs}", (addresses,))
        if self._tally.ratings.added or self._tally.ratings.updated or self._tally.events.added:
            change.touch_everyone()
            create_users(change, {user: key for user, key in self._arrivals.items() if user not in contested})
        writer = Writer(change, bulk_load=True)
        writer.tally, writer.newest = self._tally, self._newest
        for block in blocks:
            writer.write(block)
        return writer

    def _staged_events(self) -> str:
        return f"revision IS NULL AND number > {self._start.last_event_number}"

    def _contested(self) -> dict[str, int]:
        """The id and staged key of each user whose plan no longer holds."""
        query = select(users.c.user_id, users.c.user_key).where(users.c.revision > self._start.data_revision)
        touched: dict[str, int] = dict(self._connection.execute(query).all())
        stale = self._erased() | self._outrun(np.array([0, *touched.values()]))
        staged = (self._known | self._reserved).items()
        return {user: key for user, key in staged if user in touched or key in stale}

    def _erased(self) -> set[int]:
        """The users who have gone since, and those whose event had its id taken by one who has."""
        if not self._relied_on:
            return set()
        present = bulk.select_rows(self._connection, users, np.dtype([("user", "i4")]), "TRUE")["user"]
        own, other = np.array(list(self._relied_on)).T
        return set(own[~np.isin(other, present)].tolist())

    def _outrun(self, touched: np.ndarray) -> set[int]:
        """The users of staged events whose ids a live write has stored since, perhaps for someone else."""
        live = f"{bulk.among('user_key', touched)} AND number > {self._start.last_event_number}"
        query = f"SELECT event_id FROM rankfill_events WHERE {live} AND revision IS NOT NULL"
        ids = list(filter(None, self._connection.exec_driver_sql(query).scalars()))
        return {row.user_key for row in with_ids(self._connection, ids) if row.revision is None}
