"""Listing, erasing and merging users. A write is on disk when its function returns."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from sqlalchemy import Engine, delete, func, select, update

from ingest.fields import clean_id, storable
from ingest.schema import events, ratings, recent, users
from ingest.store import bulk
from ingest.store.domains import read_domains
from ingest.store.events import event_ids
from ingest.store.merge import EventBlock, RatingBlock
from ingest.store.state import Change, changing
from ingest.store.tally import Tally
from ingest.store.writer import Writer, find_users


class Moved(NamedTuple):
    """How many the visitor had, including any that the account had already."""

    events: int = 0
    ratings: int = 0


def some_users(engine: Engine, limit: int = 10) -> list[str]:
    """The ids of the users that were stored first, to offer as examples."""
    with engine.connect() as connection:
        return list(connection.scalars(select(users.c.user_id).order_by(users.c.user_key).limit(limit)))


def first_revision(engine: Engine) -> int:
    """The data revision that brought the earliest user who is still stored, or 0."""
    with engine.connect() as connection:
        return connection.scalar(select(users.c.created_revision).order_by(users.c.user_key).limit(1)) or 0


def count_users(engine: Engine) -> int:
    with engine.connect() as connection:
        return connection.scalar(select(func.count()).select_from(users)) or 0


def user_pages(engine: Engine, size: int) -> Iterator[list[str]]:
    """Every user's id, a page at a time, with no transaction held open in between."""
    last = 0
    while True:
        query = select(users.c.user_key, users.c.user_id).where(users.c.user_key > last)
        with engine.connect() as connection:
            page = connection.execute(query.order_by(users.c.user_key).limit(size)).all()
        if not page:
            return
        last = page[-1].user_key
        yield [row.user_id for row in page]


def erase_user(engine: Engine, user: str) -> int:
    """Remove a user with their ratings and events. Returns how many those were: 0 for an unknown user."""
    if not storable(user):
        return 0
    with changing(engine) as change:
        (key,) = find_users(change.connection, [user]).tolist()
        if not key:
            return 0
        tally = Tally(change.connection)
        rated, logged = _history(change, key)
        _remove(change, tally, key, rated, logged)
        change.connection.execute(delete(recent).filter_by(user_key=key))
        tally.save(change)
        return len(rated) + len(logged)


def merge_users(engine: Engine, account: str, visitor: str) -> Moved:
    """Move a visitor's events and ratings to an account, which need not exist yet, and remove the visitor.

    Of two ratings for one item the later stays, and an event that both have is kept once.
    """
    account, visitor = clean_id(account, "user"), clean_id(visitor, "user")
    with changing(engine) as change:
        connection = change.connection
        (key,) = find_users(connection, [visitor]).tolist()
        if not key or account == visitor:
            return Moved()
        rated, logged = _history(change, key)
        logged = logged.take(np.argsort(logged["number"]))
        ids = event_ids(connection, logged) if len(logged) else np.empty(0, object)
        writer = Writer(change)
        _remove(change, writer.tally, key, rated, logged)
        rated["user"] = logged["user"] = 0
        if len(rated):
            writer.write(RatingBlock([account], rated))
        if len(logged):
            domains = [name for name, domain in read_domains(connection).items() if domain.events]
            writer.write(EventBlock([account], logged, ids, domains))
        # Not `finish`: the trends have counted these rows already.
        writer.tally.save(change)
        (new_key,) = find_users(connection, [account]).tolist()
        connection.execute(update(recent).filter_by(user_key=key).values(user_key=new_key))
        return Moved(len(logged), len(rated))


def _history(change: Change, key: int) -> tuple[np.ndarray, np.ndarray]:
    own = f"user_key = {key}"
    return bulk.select_ratings(change.connection, own), bulk.select_events(change.connection, own)


def _remove(change: Change, tally: Tally, key: int, *history: np.ndarray) -> None:
    for table in (ratings, events, users):
        change.connection.execute(delete(table).filter_by(user_key=key))
    for rows in history:
        tally.count(rows, rows[:0], -1)
    change.touch_data()
