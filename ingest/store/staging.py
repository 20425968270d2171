"""A bulk load on PostgreSQL that takes the write lock only at its end, so that live writes go on.

Until then its transaction only inserts, and only rows that no other writer can want: ratings under a `batch`
of their own, events under numbers that it has reserved, and those of new users under reserved keys. New items
are committed at once as pending, so that a live write for the same id gets the same key.

It plans against a snapshot. Then it takes back the rows of the users whom live writes have touched since, and
stages those again from a new snapshot, until few are left. The last of them it stores under the lock, as any
write would, and deletes the ratings that its own replace. It is as if it had come after all those writes.
"""

import math
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager

import numpy as np
from sqlalchemy import Connection, Engine, delete, select

from ingest.database import snapshot, writing
from ingest.schema import items, users
from ingest.store import bulk
from ingest.store.items import admit_pending
from ingest.store.merge import Block, EventBlock, with_ids
from ingest.store.recent import Newest
from ingest.store.state import Change, changing, read_state
from ingest.store.tally import Tally
from ingest.store.writer import Writer, arrivals, create_users, find_users

FEW_USERS = 2
"""So many touched users are left to the step under the lock."""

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


class Stage:
    """Call `write` for each block, then `catch_up`, and `settle` under the lock. Close it at the end.

    `connection` is that of `one_load`, and `blocks_of` gives the rows of some users again.
    """

    def __init__(
        self, engine: Engine, connection: Connection, blocks_of: Callable[[Collection[str]], Iterable[Block]]
    ) -> None:
        self._engine, self._connection, self._blocks_of = engine, connection, blocks_of
        self._snapshot = ExitStack()
        self._past = self._snapshot.enter_context(snapshot(engine))
        self._seen = read_state(self._past)
        self._batch = self._seen.data_revision + 1
        self._own_events = f"revision IS NULL AND number > {self._seen.last_event_number}"
        self._tally, self._newest = Tally(connection), Newest()
        self._known: dict[str, int] = {}
        self._reserved: dict[str, int] = {}
        self._arrivals: dict[str, int] = {}
        #: Pairs of a staged user and a stored one without whom the first's plan does not hold.
        self._relied_on: set[tuple[int, int]] = set()
        #: By user, the addresses of the ratings to delete, by which that is fastest.
        self._replaced: dict[int, str] = {}

    def close(self) -> None:
        self._snapshot.close()

    def write(self, block: Block) -> None:
        keys = find_users(self._past, block.users)
        known, new = keys[keys > 0], np.flatnonzero(keys == 0)
        self._known.update((user, key) for user, key in zip(block.users, keys.tolist(), strict=True) if key)
        new_ids = [block.users[at] for at in new.tolist()]
        unreserved = [user for user in new_ids if user not in self._reserved]
        with changing(self._engine) as change:
            reserved = change.take("user_key", len(unreserved)).tolist()
            numbers = change.take("event_number", len(block.rows) if isinstance(block, EventBlock) else 0)
        self._reserved.update(zip(unreserved, reserved, strict=True))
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
        if len(rows):
            found = self._past.exec_driver_sql(
                """SELECT user_key, string_agg('"' || r.ctid || '"', ',') FROM rankfill_ratings r"""
                " JOIN unnest(%b::int[], %b::int[]) AS old(user_key, item_key) USING (user_key, item_key)"
                f" WHERE r.{bulk.among('user_key', np.unique(rows['user']))} GROUP BY user_key",
                (rows["user"].tolist(), rows["item"].tolist()),
            )
            self._replaced.update(found.all())

    def catch_up(self) -> None:
        """Stage the touched users again, for as long as that gains on the live writes."""
        before = math.inf
        while True:
            with ExitStack() as opened:
                # Before asking who was touched, so that no write falls between the two.
                now = opened.enter_context(snapshot(self._engine))
                state = read_state(now)
                contested = self._contested()
                if not FEW_USERS < len(contested) < before:
                    return
                blocks = self._take_back(contested)
                self._snapshot.close()
                self._snapshot, self._past, self._seen = opened.pop_all(), now, state
            for block in blocks:
                self.write(block)
            before = len(contested)

    def settle(self, change: Change) -> Writer:
        """Returns a writer to `finish`."""
        admit_pending(change)
        blocks = self._take_back(self._contested())
        with bulk.by_index(self._connection):
            for part in bulk.chunks(list(self._replaced.values())):
                statement = "DELETE FROM rankfill_ratings WHERE ctid = ANY(%s::tid[])"
                self._connection.exec_driver_sql(statement, ("{" + ",".join(part) + "}",))
        if self._tally.ratings.added or self._tally.ratings.updated or self._tally.events.added:
            change.touch_everyone()
            create_users(change, self._arrivals)
        writer = Writer(change, bulk_load=True)
        writer.tally, writer.newest = self._tally, self._newest
        for block in blocks:
            writer.write(block)
        return writer

    def _take_back(self, contested: dict[str, int]) -> list[Block]:
        """Undo all that was staged for these users, and return their blocks."""
        if not contested:
            return []
        blocks, keys = list(self._blocks_of(contested)), np.array(list(contested.values()))
        for block in blocks:
            own = np.array([contested[user] for user in block.users], np.int32)
            known = own[[user in self._known for user in block.users]]
            self._tally.add(block.plan(self._past, own, known), -1)
        self._newest.drop(keys)
        theirs, run = bulk.among("user_key", keys), self._connection.exec_driver_sql
        with bulk.by_index(self._connection):
            run(f"DELETE FROM rankfill_ratings WHERE {theirs} AND batch = {self._batch}")
            run(f"DELETE FROM rankfill_events WHERE {theirs} AND {self._own_events}")
        for user, key in contested.items():
            for staged in (self._known, self._reserved, self._arrivals):
                staged.pop(user, None)
            self._replaced.pop(key, None)
        gone = set(contested.values())
        self._relied_on = {pair for pair in self._relied_on if pair[0] not in gone}
        return blocks

    def _contested(self) -> dict[str, int]:
        """The id and staged key of each user whose plan no longer holds."""
        query = select(users.c.user_id, users.c.user_key).where(users.c.revision > self._seen.data_revision)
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
        live = f"{bulk.among('user_key', touched)} AND number > {self._seen.last_event_number}"
        query = f"SELECT event_id FROM rankfill_events WHERE {live} AND revision IS NOT NULL"
        with bulk.by_index(self._connection):
            ids = list(filter(None, self._connection.exec_driver_sql(query).scalars()))
        return {row.user_key for row in with_ids(self._connection, ids) if row.revision is None}
