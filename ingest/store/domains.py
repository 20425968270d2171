"""Domains: their scales and their counts."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from sqlalchemy import Connection, Engine, func, insert, select, update

from ingest.database import snapshot
from ingest.fields import DEFAULT_DOMAIN, InvalidValue
from ingest.scales import Scale
from ingest.schema import domains, items
from ingest.store.state import Change


@dataclass(frozen=True)
class StoredDomain:
    """`scale` is None until the domain has one. `users` counts those with a rating in it.

    An `abandoned` domain has lost its last rating, and has no stated scale and no item with a title or tags.
    """

    name: str
    scale: Scale | None
    ratings: int
    users: int
    abandoned: bool


@dataclass(frozen=True)
class DomainSummary(StoredDomain):
    """`items` counts those with a rating, and `catalog_items` all of them."""

    items: int
    catalog_items: int


def read_domains(database: Engine | Connection) -> dict[str, StoredDomain]:
    """Every domain, in name order."""
    if isinstance(database, Engine):
        with database.connect() as connection:
            return read_domains(connection)
    found = {}
    for name, low, high, stated, ratings, users in sorted(database.execute(select(domains))):
        scale = None if low is None else Scale(low, high, stated)
        abandoned = scale is not None and not (ratings or stated or _is_described(database, name))
        found[name] = StoredDomain(name, scale, ratings, users, abandoned)
    return found


def _is_described(connection: Connection, name: str) -> bool:
    described = items.c.title.is_not(None) | (items.c.tags != "[]")
    query = select(items.c.item_key).where(items.c.domain == name, described)
    return connection.scalar(query.limit(1)) is not None


def summarize_domains(database: Engine | Connection) -> dict[str, DomainSummary]:
    """Every domain with its counts, in name order. Reads no rating, so it is quick at any size."""
    if isinstance(database, Engine):
        with snapshot(database) as connection:
            return summarize_domains(connection)
    query = select(items.c.domain, func.count().filter(items.c.rating_count > 0), func.count())
    counts = {name: (rated, total) for name, rated, total in database.execute(query.group_by(items.c.domain))}
    return {
        name: DomainSummary(
            name, domain.scale, domain.ratings, domain.users, domain.abandoned, *counts.get(name, (0, 0))
        )
        for name, domain in read_domains(database).items()
    }


def in_use(stored: Mapping[str, StoredDomain]) -> list[str]:
    """The domains that count when none is named. Abandoned ones do only if there is no other."""
    return [name for name, domain in stored.items() if not domain.abandoned] or list(stored)


def implied_domain(names: Collection[str]) -> str:
    """The domain meant when none is named: `default`, else the only one."""
    if DEFAULT_DOMAIN in names or not names:
        return DEFAULT_DOMAIN
    if len(names) > 1:
        raise InvalidValue(f"there are several domains, so name one: {', '.join(sorted(names))}")
    return next(iter(names))


def save_domain(change: Change, name: str, scale: Scale | None, stored: StoredDomain | None) -> None:
    """Create the domain, or set its scale. `stored` is what `read_domains` gave for it."""
    if stored and stored.scale == scale and not stored.abandoned:
        return
    values = {"low": scale.low, "high": scale.high, "stated": scale.stated} if scale else {"stated": False}
    if stored:
        change.connection.execute(update(domains).where(domains.c.name == name), values)
    else:
        change.connection.execute(
            insert(domains), {"name": name, "rating_count": 0, "user_count": 0} | values
        )
    change.touch_catalog()
    before = stored and stored.scale
    if scale and (not before or (before.low, before.high) != (scale.low, scale.high)):
        change.touch_data()
