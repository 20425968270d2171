"""Which ids of a file the database knows already."""

from sqlalchemy import Engine, select

from ingest.fields import storable
from ingest.schema import domains, items, users
from ingest.store import bulk
from ingest.store.state import read_state


def stored_ids(engine: Engine, what: str, ids: list[str]) -> set[str]:
    """Those of the ids that a "user" has, or an "item" of any domain. The sample's do not count."""
    column = users.c.user_id if what == "user" else items.c.item_id
    query = select(column)
    if what == "item":
        # The index on ids starts with the domain.
        query = query.where(items.c.domain.in_(select(domains.c.name)))
    with engine.connect() as connection:
        parts = () if read_state(connection).sample else bulk.chunks(list(filter(storable, ids)))
        return {found for part in parts for found in connection.scalars(query.where(column.in_(part)))}
