"""Adding, reading and erasing the ratings of single users. A write is on disk when its function returns."""

import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection, Engine, delete, func, select, update

from ingest.fields import InvalidValue, clean_domain, clean_id, clean_rating, clean_time, quoted, storable
from ingest.scales import Spread
from ingest.schema import items, ratings, users
from ingest.store import bulk
from ingest.store.catalog import find_items, save_items
from ingest.store.domains import StoredDomain, implied_domain, in_use, read_domains, save_domain
from ingest.store.merge import Counts, Merger
from ingest.store.state import Change, changing
from ingest.store.tally import Tally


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

    Raises `InvalidValue`, with the index of the row to blame.
    """
    if not batch:
        return Counts()
    with changing(engine) as change:
        stored = read_domains(change.connection)
        usual = in_use(stored)
        rows = np.empty(len(batch), bulk.ROW)
        user_codes: dict[str, int] = {}
        by_domain: dict[str, dict[int, str]] = {}
        for index, given in enumerate(batch):
            try:
                domain = implied_domain(usual) if given.domain is None else clean_domain(given.domain)
                if change.state.sample and domain not in stored:
                    raise InvalidValue(_sample_refusal(domain, list(stored)))
                user = user_codes.setdefault(clean_id(given.user, "user"), len(user_codes))
                by_domain.setdefault(domain, {})[index] = clean_id(given.item, "item")
                rows[index] = (user, 0, clean_rating(given.rating), clean_time(given.time))
            except InvalidValue as error:
                raise InvalidValue(str(error), index) from None
        for domain, ids in by_domain.items():
            at = np.array(list(ids))
            _fit_scale(change, domain, stored.get(domain), rows["value"][at], at)
            keys = save_items(change, domain, {item: {} for item in ids.values()})
            rows["item"][at] = [keys[item] for item in ids.values()]
        merger = Merger(change, now=round(time.time(), 3))
        merger.merge(list(user_codes), rows)
        return merger.finish()


def _sample_refusal(domain: str, names: list[str]) -> str:
    return (
        f"the database holds the generated sample ({', '.join(names)}), which never mixes with real ratings "
        f"such as those of {quoted(domain)}; replace it with `rankfill ingest FILE`, or run `rankfill serve` "
        "on a new database"
    )


def _fit_scale(
    change: Change, name: str, stored: StoredDomain | None, values: np.ndarray, rows: np.ndarray
) -> None:
    spread = Spread()
    spread.add(values)
    scale = spread.scale(stored.scale, stored.ratings) if stored else spread.scale()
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


def some_users(engine: Engine, limit: int = 10) -> list[str]:
    """The ids of the users that were stored first, to offer as examples."""
    with engine.connect() as connection:
        return list(connection.scalars(select(users.c.user_id).order_by(users.c.user_key).limit(limit)))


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


def delete_rating(engine: Engine, user: str, domain: str, item: str) -> bool:
    """Remove one rating, and the user with their last. Returns whether there was one."""
    if not storable(user + domain + item):
        return False
    with changing(engine) as change:
        found = find_items(change.connection, domain, [item]).get(item)
        rows = _rows_of(change.connection, user)
        return bool(found and _remove(change, rows, rows["item"] == found.key))


def erase_user(engine: Engine, user: str) -> int:
    """Remove a user and all their ratings. Returns how many there were: 0 for an unknown user."""
    if not storable(user):
        return 0
    with changing(engine) as change:
        rows = _rows_of(change.connection, user)
        return _remove(change, rows, np.ones(len(rows), bool))


def _rows_of(connection: Connection, user: str) -> np.ndarray:
    key = connection.scalar(select(users.c.user_key).where(users.c.user_id == user))
    return np.empty(0, bulk.ROW) if key is None else bulk.select_ratings(connection, f"user_key = {key}")


def _remove(change: Change, rows: np.ndarray, going: np.ndarray) -> int:
    """Remove those of one user's ratings that the mask selects."""
    if not going.any():
        return 0
    connection, key, revision = change.connection, int(rows["user"][0]), change.touch_data()
    condition = f"user_key = {key} AND {bulk.among('item_key', rows['item'][going])}"
    connection.exec_driver_sql(f"DELETE FROM rankfill_ratings WHERE {condition}")
    if going.all():
        connection.execute(delete(users).where(users.c.user_key == key))
    else:
        connection.execute(update(users).where(users.c.user_key == key).values(revision=revision))
    tally = Tally(connection)
    tally.count(rows[going], rows[~going], -1)
    before = in_use(read_domains(connection))
    tally.save()
    if in_use(read_domains(connection)) != before:
        change.touch_catalog()
    return int(going.sum())
