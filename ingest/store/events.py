"""Adding and reading the events of single users. A write is on disk when its function returns."""

import time
from collections.abc import Sequence
from contextlib import nullcontext
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection, Engine, func, select

from ingest import fields as rules
from ingest.codes import EVENT_RECORD, NO_ID, Codes
from ingest.identity import distinct_events
from ingest.schema import NO_TIME, events, items, kinds, users
from ingest.store import bulk
from ingest.store.domains import RowDomains, save_domain
from ingest.store.keys import Keys
from ingest.store.merge import Counts
from ingest.store.state import changing
from ingest.store.writer import Writer


class NewEvent(NamedTuple):
    """No `domain` means `default`, else the only one. `time` is in Unix seconds, and now if left out."""

    user: str
    item: str
    kind: str | None = None
    time: float | None = None
    quantity: float | None = None
    id: str | None = None
    domain: str | None = None


class StoredEvent(NamedTuple):
    user: str
    item: str
    kind: str
    time: float | None
    quantity: float
    id: str | None
    domain: str
    title: str | None


def put_events(engine: Engine, batch: Sequence[NewEvent]) -> Counts:
    """Add events, all or nothing, creating their users, items and domains.

    Equal rows without an id add their quantities, as in a file. Raises `InvalidValue`, with the index of
    the row to blame.
    """
    if not batch:
        return Counts()
    with changing(engine) as change:
        domains, codes, now = RowDomains(change), Codes(), time.time()
        records = np.empty(len(batch), EVENT_RECORD)
        for index, given in enumerate(batch):
            with rules.blaming("events", index):
                event_id = rules.clean_event_id(given.id)
                records[index] = (
                    codes.user[rules.clean_id(given.user, "user")],
                    codes.item[rules.clean_id(given.item, "item")],
                    codes.kind[rules.clean_kind(given.kind)],
                    codes.event_id[event_id] if event_id else NO_ID,
                    rules.clean_quantity(given.quantity),
                    rules.clean_time(now if given.time is None else given.time),
                    index,
                    codes.domain[domains.of(given.domain)],
                    # An id that comes again is a second delivery, so it is as if from another file.
                    index if event_id else -1,
                )
        for name in codes.domain:
            save_domain(change, name, None, domains.stored.get(name))
        writer = Writer(change)
        writer.write(Keys(codes, lambda: nullcontext(change)).events(distinct_events(records)))
        added = writer.finish().events.added
        return Counts(added=added, repeated=len(batch) - added)


def user_events(
    engine: Engine, user: str, *, domain: str | None = None, limit: int | None = None, offset: int = 0
) -> list[StoredEvent]:
    """A user's events, the latest first. Empty for an unknown user."""
    if not rules.storable(user + (domain or "")):
        return []
    key = select(users.c.user_key).where(users.c.user_id == user).scalar_subquery()
    query = (
        select(
            *(items.c.item_id, kinds.c.name, func.nullif(events.c.time, NO_TIME), events.c.quantity),
            *(events.c.event_id, items.c.domain, items.c.title),
        )
        .join_from(events, items, items.c.item_key == events.c.item_key)
        .join(kinds, kinds.c.kind_key == events.c.kind_key)
        .where(events.c.user_key == key)
        .order_by(events.c.time.desc(), events.c.number.desc())
        .limit(limit)
        .offset(min(offset, 2**31 - 1))
    )
    if domain is not None:
        # The concatenation keeps the planner from starting at the domain's items instead of the user.
        query = query.where(items.c.domain + "" == domain)
    with engine.connect() as connection:
        return [StoredEvent(user, *row) for row in connection.execute(query)]


def user_kinds(engine: Engine, user: str) -> dict[str, int]:
    """How many events of each kind a user has, the commonest first."""
    if not rules.storable(user):
        return {}
    key = select(users.c.user_key).where(users.c.user_id == user).scalar_subquery()
    query = (
        select(kinds.c.name, func.count())
        .join_from(events, kinds, kinds.c.kind_key == events.c.kind_key)
        .where(events.c.user_key == key)
        .group_by(kinds.c.name)
        .order_by(func.count().desc(), kinds.c.name)
    )
    with engine.connect() as connection:
        return dict(connection.execute(query).all())


def event_ids(connection: Connection, rows: np.ndarray) -> np.ndarray:
    """The id, or None, of each of these stored `bulk.EVENT`s."""
    condition = f"{bulk.among('user_key', np.unique(rows['user']))} AND event_id IS NOT NULL"
    query = f"SELECT number, event_id FROM rankfill_events WHERE {condition}"
    found: dict[int, str] = dict(connection.exec_driver_sql(query).all())
    return np.array(list(map(found.get, rows["number"].tolist())), object)
