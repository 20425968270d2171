"""Revision counters, and the lock under which they change."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace

from sqlalchemy import Connection, Engine, delete, select, update

from ingest import schema
from ingest.database import writing


@dataclass(frozen=True)
class State:
    """What a cache or a stored model compares to learn whether it is stale.

    `data_revision` rises when anything that a fit reads changes: ratings, scales, items or tags.
    `catalog_revision` rises when a domain, a scale or an item does, its title and `hidden` included.
    `generation` rises when the sample is removed: nothing from an earlier one describes this data.
    """

    data_revision: int
    catalog_revision: int
    generation: int
    sample: bool
    last_user_key: int
    last_item_key: int


_READ = select(*(column for column in schema.state.c if column.name != "id"))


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

    def new_user_keys(self, count: int) -> range:
        first = self.state.last_user_key + 1
        self.state = replace(self.state, last_user_key=first + count - 1)
        return range(first, first + count)

    def new_item_keys(self, count: int) -> range:
        first = self.state.last_item_key + 1
        self.state = replace(self.state, last_item_key=first + count - 1)
        return range(first, first + count)

    def mark_sample(self) -> None:
        self.state = replace(self.state, sample=True)

    def remove_sample(self) -> None:
        """Empty the store, which holds nothing but the sample."""
        for table in (schema.ratings, schema.users, schema.items, schema.domains):
            self.connection.execute(delete(table))
        self.state = replace(self.state, sample=False, generation=self.before.generation + 1)
        self.touch_data()
        self.touch_catalog()


@contextmanager
def changing(engine: Engine, *, rehearsal: bool = False) -> Iterator[Change]:
    """A write, all or nothing. Writers take turns, so revisions rise in the order of their commits.

    A rehearsal is undone at its end.
    """
    with writing(engine) as connection:
        change = Change(connection, State(*connection.execute(_READ.with_for_update()).one()))
        yield change
        if rehearsal:
            connection.rollback()
        elif change.state != change.before:
            connection.execute(update(schema.state), asdict(change.state))
