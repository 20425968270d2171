"""Revision counters, and the lock under which they change."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any, Literal

import numpy as np
from sqlalchemy import Connection, Engine, delete, select, update

from ingest import schema
from ingest.database import writing

Counter = Literal["user_key", "item_key", "event_number", "recent_number"]


@dataclass(frozen=True)
class State:
    """What a cache or a stored model compares to learn whether it is stale.

    `data_revision` rises when anything that a fit reads changes: ratings, events, scales, items, their
    tags or their text.
    `catalog_revision` rises when a domain, a scale or an item does, its properties and `hidden` included.
    `generation` rises when the sample is removed: nothing from an earlier one describes this data.
    `bulk_revision` is the data revision of the last bulk load, which may have changed any user.
    The `last_` counters hand out keys. A load that fails may use some up, so they are not compared.
    """

    data_revision: int
    catalog_revision: int
    generation: int
    sample: bool
    last_user_key: int = field(compare=False)
    last_item_key: int = field(compare=False)
    last_event_number: int = field(default=0, compare=False)
    last_recent_number: int = field(default=0, compare=False)
    bulk_revision: int = 0


_READ = select(*(schema.state.c[own.name] for own in fields(State)))


def read_state(database: Engine | Connection) -> State:
    if isinstance(database, Connection):
        return State(*database.execute(_READ).one())
    with database.connect() as connection:
        return read_state(connection)


class Change:
    """One write. Revisions rise only if it says that it changed something."""

    def __init__(self, connection: Connection, before: State) -> None:
        self.connection = connection
        self.before = self.state = before

    def touch_data(self) -> int:
        """Note a change that a fit would see, and return this write's data revision."""
        if self.state.data_revision == self.before.data_revision:
            self.state = replace(self.state, data_revision=self.before.data_revision + 1)
        return self.state.data_revision

    def touch_catalog(self) -> int:
        """Note a change to the catalogue, and return this write's catalogue revision."""
        if self.state.catalog_revision == self.before.catalog_revision:
            self.state = replace(self.state, catalog_revision=self.before.catalog_revision + 1)
        return self.state.catalog_revision

    def touch_everyone(self) -> None:
        """Note a bulk load, which sets no revision of a single user."""
        revision = self.touch_data()
        self.state = replace(self.state, bulk_revision=revision)

    def take(self, counter: Counter, count: int) -> np.ndarray:
        """So many keys or numbers that nothing has had yet."""
        last = getattr(self.state, f"last_{counter}")
        raised: dict[str, Any] = {f"last_{counter}": last + count}
        self.state = replace(self.state, **raised)
        return np.arange(last + 1, last + count + 1)

    def mark_sample(self) -> None:
        self.state = replace(self.state, sample=True)

    def remove_sample(self) -> None:
        """Empty the store, which holds nothing but the sample."""
        for table in (
            schema.ratings,
            schema.events,
            schema.recent,
            schema.days,
            schema.users,
            schema.items,
            schema.domains,
        ):
            self.connection.execute(delete(table))
        self.state = replace(self.state, sample=False, generation=self.before.generation + 1)
        self.touch_data()
        self.touch_catalog()


@contextmanager
def changing(engine: Engine, *, rehearsal: bool = False) -> Iterator[Change]:
    """A write, all or nothing. Writers take turns, so revisions rise in the order of their commits.

    A rehearsal is undone at its end.
    """
    with writing(engine) as connection, locked(connection, rehearsal=rehearsal) as change:
        yield change


@contextmanager
def locked(connection: Connection, *, rehearsal: bool = False) -> Iterator[Change]:
    """`changing` for the end of a transaction that has begun already."""
    change = Change(connection, State(*connection.execute(_READ.with_for_update()).one()))
    yield change
    if rehearsal:
        connection.rollback()
    elif vars(change.state) != vars(change.before):
        connection.execute(update(schema.state), asdict(change.state))
