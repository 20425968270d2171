"""Domains: their scales and their counts."""

from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, field

from sqlalchemy import Connection, Engine, func, insert, select, update

from ingest.database import snapshot
from ingest.fields import DEFAULT_DOMAIN, InvalidValue, clean_domain, quoted
from ingest.scales import Scale
from ingest.schema import domains, items
from ingest.store.state import Change


@dataclass(frozen=True)
class StoredDomain:
    """`scale` is None until the domain has one. `users` have a rating in it, and `event_users` an event.

    An `abandoned` domain has lost its last rating or event, and has no stated scale and no described item.
    """

    name: str
    scale: Scale | None
    ratings: int
    users: int
    abandoned: bool
    events: int = field(default=0, kw_only=True)
    event_users: int = field(default=0, kw_only=True)

    @property
    def binding_scale(self) -> Scale | None:
        """What new ratings are judged by. An inferred scale ends with its last rating."""
        return self.scale if self.scale and (self.scale.stated or self.ratings) else None


@dataclass(frozen=True)
class DomainSummary(StoredDomain):
    """`items` counts those with a rating, `event_items` those with an event, and `catalog_items` all."""

    items: int
    event_items: int
    catalog_items: int


def read_domains(database: Engine | Connection) -> dict[str, StoredDomain]:
    """Every domain, in name order."""
    if isinstance(database, Engine):
        with database.connect() as connection:
            return read_domains(connection)
    found = {}
    for row in sorted(database.execute(select(domains))):
        scale = None if row.low is None else Scale(row.low, row.high, row.stated)
        emptied = (scale or row.event_count is not None) and not (row.rating_count or row.event_count)
        abandoned = bool(emptied) and not (row.stated or _is_described(database, row.name))
        found[row.name] = StoredDomain(
            *(row.name, scale, row.rating_count, row.user_count, abandoned),
            events=row.event_count or 0,
            event_users=row.event_user_count,
        )
    return found


def _is_described(connection: Connection, name: str) -> bool:
    described = items.c.title.is_not(None) | (items.c.tags != "[]")
    described |= items.c.description.is_not(None) | (items.c.properties != "{}")
    query = select(items.c.item_key).where(items.c.domain == name, described)
    return connection.scalar(query.limit(1)) is not None


def summarize_domains(database: Engine | Connection) -> dict[str, DomainSummary]:
    """Every domain with its counts, in name order. Reads no rating, so it is quick at any size."""
    if isinstance(database, Engine):
        with snapshot(database) as connection:
            return summarize_domains(connection)
    counted = (items.c.rating_count > 0, items.c.event_count > 0, ~items.c.deleted)
    query = select(items.c.domain, *map(func.count().filter, counted)).group_by(items.c.domain)
    counts = {name: own for name, *own in database.execute(query)}
    summaries = {}
    for name, domain in read_domains(database).items():
        rated, touched, total = counts.get(name, (0, 0, 0))
        summaries[name] = DomainSummary(**vars(domain), items=rated, event_items=touched, catalog_items=total)
    return summaries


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


class RowDomains:
    """The domain of each row in a request."""

    def __init__(self, change: Change) -> None:
        self.stored = read_domains(change.connection)
        self._usual, self._sample = in_use(self.stored), change.state.sample

    def of(self, given: str | None) -> str:
        domain = implied_domain(self._usual) if given is None else clean_domain(given)
        if self._sample and domain not in self.stored:
            raise InvalidValue(
                f"the database holds the generated sample ({', '.join(self.stored)}), which never mixes with "
                f"real data such as that of {quoted(domain)}; replace it with `rankfill ingest FILE`, or run "
                "`rankfill serve` on a new database"
            )
        return domain


def save_domain(change: Change, name: str, scale: Scale | None, stored: StoredDomain | None) -> None:
    """Create the domain, and set its scale if that is stated: `Tally` keeps an inferred one.

    `stored` is what `read_domains` gave for it.
    """
    if stored is None:
        row = {"name": name, "stated": False, "rating_count": 0, "user_count": 0}
        change.connection.execute(insert(domains), row)
        change.touch_catalog()
    if scale and scale.stated and scale != (stored and stored.scale):
        change.connection.execute(update(domains).filter_by(name=name), asdict(scale))
        change.touch_catalog()
        change.touch_data()
