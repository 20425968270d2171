"""What a block of new ratings or events changes in the stored ones. Nothing here writes."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np
from sqlalchemy import Connection, Row, select, text

from ingest.identity import first_alike
from ingest.schema import NO_TIME, events
from ingest.store import bulk

_PAIR = np.dtype([("user", "i4"), ("item", "i4")])


@dataclass
class Counts:
    """`repeated` counts ratings that gave way to a later one in their batch, and events that came before."""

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


@dataclass(frozen=True)
class Plan:
    """Rows to add, and ratings that take the place of those `replaced`.

    `others` has a stored row for each domain in which one of these users has any of the same sort.
    """

    counts: Counts
    added: np.ndarray
    others: np.ndarray
    updated: np.ndarray = field(default_factory=lambda: np.empty(0, bulk.ROW))
    replaced: np.ndarray = field(default_factory=lambda: np.empty(0, bulk.ROW))
    ids: np.ndarray | None = None
    """For events: each added one's id, or None."""
    outrun: Collection[tuple[int, int]] = ()
    """For events whose id is taken: the key of their user, and of the user who has the id."""


@dataclass(frozen=True)
class RatingBlock:
    """`bulk.ROW`s whose `user` is an index into `users`, and whose `item` is a key.

    No rating replaces one that is known to be later. One with no time always replaces a different one, and
    gets the time `now` if that is given.
    """

    users: Sequence[str]
    rows: np.ndarray
    now: float | None = None

    def plan(self, connection: Connection, user_keys: np.ndarray, known: np.ndarray) -> Plan:
        """`user_keys` has a key for each of `users`, and `known` those that were stored before."""
        users, times = user_keys[self.rows["user"]], self.rows["time"]
        pairs = pair_codes(users, self.rows["item"])
        kept = latest(pairs, times if self.now is None else np.nan_to_num(times, nan=self.now))
        # `take` and `compress` copy whole records, several times as fast as indexing does.
        rows, pairs = self.rows.take(kept), pairs[kept]
        rows["user"] = users[kept]
        stored = bulk.select_ratings(connection, bulk.among("user_key", known)) if len(known) else rows[:0]
        found, changed, old = _compare(rows, pairs, stored)
        if self.now is not None:
            rows["time"][np.isnan(rows["time"])] = self.now
        added, updated = rows.compress(~found), rows.compress(changed)
        unchanged = len(rows) - len(added) - len(updated)
        counts = Counts(len(added), len(updated), unchanged, len(self.rows) - len(rows))
        return Plan(counts, added, stored, updated, old.compress(changed))


def _compare(rows: np.ndarray, pairs: np.ndarray, stored: np.ndarray) -> tuple[np.ndarray, ...]:
    """Masks of the rows whose pair is stored and of those that change it, and each one's stored row."""
    if not len(stored):
        return np.zeros(len(rows), bool), np.zeros(len(rows), bool), rows
    stored_pairs = pair_codes(stored["user"], stored["item"])
    order = np.argsort(stored_pairs, kind="stable")
    match = order[np.searchsorted(stored_pairs[order], pairs).clip(max=len(stored) - 1)]
    found, old = stored_pairs[match] == pairs, stored.take(match)
    differs = (rows["value"] != old["value"]) | (~np.isnan(rows["time"]) & (rows["time"] != old["time"]))
    return found, found & differs & ~(rows["time"] < old["time"]), old


@dataclass(frozen=True)
class EventBlock:
    """Distinct `bulk.EVENT`s in the order of their arrival, whose `user` is an index into `users`.

    `ids` has each one's id or None, and `domains` are those of their items.
    """

    users: Sequence[str]
    rows: np.ndarray
    ids: np.ndarray
    domains: Collection[str]

    def plan(self, connection: Connection, user_keys: np.ndarray, known: np.ndarray) -> Plan:
        """As for ratings. The added events are numbered from 0, and sorted as the table is."""
        rows, named = self.rows.copy(), self.ids.astype(bool)
        rows["user"] = user_keys[rows["user"]]
        times = np.nan_to_num(rows["time"], nan=NO_TIME)
        new = np.ones(len(rows), bool)
        outrun: set[tuple[int, int]] = set()
        if named.any() and (
            taken := {row[0]: row[1] for row in with_ids(connection, self.ids[named].tolist())}
        ):
            owners = np.array([taken.get(own, 0) for own in self.ids.tolist()])
            new = owners == 0
            outrun = set(zip(rows["user"][~new].tolist(), owners[~new].tolist(), strict=True))
        if len(known) and len(plain := times[~named]):
            span = f"time BETWEEN {plain.min() - 1:.0f} AND {plain.max() + 1:.0f}"
            condition = f"{bulk.among('user_key', known)} AND {span} AND event_id IS NULL"
            stored = bulk.select_events(connection, condition)
            both = [np.append(stored[name], rows[name][~named]) for name in ("user", "item", "kind", "time")]
            new[~named] = first_alike(both)[len(stored) :] >= len(stored)
        rows["number"] = np.cumsum(new) - 1
        order = np.lexsort((times, rows["user"]))
        order = order[new[order]]
        counts = Counts(added=len(order), repeated=len(rows) - len(order))
        others = _one_event_each(connection, known, self.domains if len(order) else ())
        return Plan(counts, rows.take(order), others, ids=self.ids[order], outrun=outrun)


def with_ids(connection: Connection, ids: Sequence[str]) -> list[Row]:
    """The `event_id`, `user_key` and `revision` of the stored events that have one of these ids."""
    found: list[Row] = []
    query = select(*events.c["event_id", "user_key", "revision"])
    with bulk.by_index(connection):
        # A first load has none to find.
        if len(ids) < 20_000 or connection.scalar(query.where(events.c.event_id.is_not(None)).limit(1)):
            for part in bulk.chunks(ids):
                found += connection.execute(query.where(events.c.event_id.in_(part)))
    return found


def _one_event_each(connection: Connection, user_keys: np.ndarray, domains: Collection[str]) -> np.ndarray:
    """The user and item of each user's latest event in each of the domains."""
    found: list[tuple[int, ...]] = []
    for domain in domains if len(user_keys) else ():
        query = text(
            "SELECT user_key, (SELECT item_key FROM rankfill_events e WHERE e.user_key = u.user_key"
            " AND (SELECT domain FROM rankfill_items i WHERE i.item_key = e.item_key) = :domain"
            f" ORDER BY e.time DESC LIMIT 1) FROM rankfill_users u WHERE {bulk.among('user_key', user_keys)}"
        )
        found += [tuple(row) for row in connection.execute(query, {"domain": domain}) if row[1]]
    return np.array(found, _PAIR)


Block = RatingBlock | EventBlock
