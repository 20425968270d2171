"""Adding, reading and removing the ratings of single users. A write is on disk when its function returns."""

import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from sqlalchemy import Engine, delete, select, update

from ingest.fields import InvalidValue, blaming, clean_id, clean_rating, clean_time, storable
from ingest.scales import Spread
from ingest.schema import events, items, ratings, recent, users
from ingest.store import bulk
from ingest.store.catalog import find_items
from ingest.store.domains import RowDomains, StoredDomain, save_domain
from ingest.store.items import item_keys
from ingest.store.merge import Counts, RatingBlock
from ingest.store.recent import RATING
from ingest.store.state import Change, changing
from ingest.store.tally import Tally
from ingest.store.writer import Writer, find_users


class NewRating(NamedTuple):
    """No `domain` means `default`, else the only one. `time` is in Unix seconds, and now if left out."""

    user: str
    item: str
    rating: float
    domain: str | None = None
    time: float | None = None


class StoredRating(NamedTuple):
    user: str
    item: str
    rating: float
    domain: str
    time: float | None
    title: str | None


def put_ratings(engine: Engine, batch: Sequence[NewRating]) -> Counts:
    """Add or replace ratings, all or nothing, creating their users, items and domains.

    One that is dated before the stored rating changes nothing. Raises `InvalidValue`, with
    the index of the row to blame.
    """
    if not batch:
        return Counts()
    with changing(engine) as change:
        domains = RowDomains(change)
        rows = np.empty(len(batch), bulk.ROW)
        user_codes: dict[str, int] = {}
        by_domain: dict[str, dict[int, str]] = {}
        for index, given in enumerate(batch):
            with blaming("ratings", index):
                domain = domains.of(given.domain)
                user = user_codes.setdefault(clean_id(given.user, "user"), len(user_codes))
                by_domain.setdefault(domain, {})[index] = clean_id(given.item, "item")
                rows[index] = (user, 0, clean_rating(given.rating), clean_time(given.time))
        for domain, ids in by_domain.items():
            at = np.array(list(ids))
            _fit_scale(change, domain, domains.stored.get(domain), rows["value"][at], at)
            rows["item"][at] = item_keys(change, domain, list(ids.values()))
        writer = Writer(change)
        writer.write(RatingBlock(list(user_codes), rows, now=round(time.time(), 3)))
        return writer.finish().ratings


def _fit_scale(
    change: Change, name: str, stored: StoredDomain | None, values: np.ndarray, rows: np.ndarray
) -> None:
    spread = Spread()
    spread.add(values)
    scale = spread.scale(stored.binding_scale, stored.ratings) if stored else spread.scale()
    if len(refused := np.flatnonzero(scale.outside(values))):
        raise InvalidValue(scale.refusal(values[refused[0]]), int(rows[refused[0]]))
    save_domain(change, name, scale, stored)


def user_ratings(
    engine: Engine, user: str, *, domain: str | None = None, limit: int | None = None, offset: int = 0
) -> list[StoredRating]:
    """A user's ratings, the latest first. Empty for an unknown user."""
    if not storable(user + (domain or "")):
        return []
    query = (
        select(
            users.c.user_id, items.c.item_id, ratings.c.rating, items.c.domain, ratings.c.time, items.c.title
        )
        .join_from(users, ratings, ratings.c.user_key == users.c.user_key)
        .join(items, items.c.item_key == ratings.c.item_key)
        .where(users.c.user_id == user)
        .order_by(ratings.c.time.desc().nulls_last(), ratings.c.item_key)
        .limit(limit)
        .offset(min(offset, 2**31 - 1))
    )
    if domain is not None:
        # The concatenation keeps the planner from starting at the domain's items instead of the user.
        query = query.where(items.c.domain + "" == domain)
    with engine.connect() as connection:
        return [StoredRating(*row) for row in connection.execute(query)]


def delete_rating(engine: Engine, user: str, domain: str, item: str) -> bool:
    """Remove one rating, and a user who then has nothing left. Returns whether there was one."""
    if not storable(user + domain + item):
        return False
    with changing(engine) as change:
        connection = change.connection
        found = find_items(connection, domain, [item]).get(item)
        (key,) = find_users(connection, [user]).tolist()
        rows = bulk.select_ratings(connection, f"user_key = {key}")
        if found is None or not (going := rows["item"] == found.key).any():
            return False
        pair = {"user_key": key, "item_key": found.key}
        connection.execute(delete(ratings).filter_by(**pair))
        connection.execute(delete(recent).filter_by(**pair, kind_key=RATING))
        revision, own = change.touch_data(), users.c.user_key == key
        if going.all() and not connection.scalar(select(events.c.number).filter_by(user_key=key).limit(1)):
            connection.execute(delete(users).where(own))
        else:
            connection.execute(update(users).where(own).values(revision=revision))
        tally = Tally(connection)
        tally.count(rows[going], rows[~going], -1)
        tally.save(change)
        return True
