"""Every stored rating, from one snapshot, in an order that depends only on the ids."""

from collections.abc import Iterator

import numpy as np
from sqlalchemy import Connection, Engine

from ingest.database import snapshot
from ingest.export.files import Columns, Kind, write_table
from ingest.store.load import positions_by_key, read_layout, scan
from ingest.store.merge import pair_codes
from models.options import Progress, silent

_KINDS: dict[str, Kind] = {
    "domain": "text",
    "user": "text",
    "item": "text",
    "rating": "number",
    "time": "time",
}


def export_ratings(engine: Engine, target: str, progress: Progress = silent) -> int:
    """Write the ratings by user, domain and item, and return their number."""
    with snapshot(engine) as connection:
        return write_table(target, _KINDS, _blocks(connection, progress))


def _blocks(connection: Connection, progress: Progress) -> Iterator[Columns]:
    layout = read_layout(connection)
    catalog, done = layout.catalog, 0
    user_at, item_at = positions_by_key(layout.user_keys), positions_by_key(layout.item_keys)
    users = np.array(catalog.users.ids, object)
    items = np.array([item for domain in catalog.domains for item in domain.items], object)
    domains = np.array([domain.name for domain in catalog.domains], object)[catalog.item_domain]
    for rows in scan(connection, layout.user_keys):
        user, item = user_at[rows["user"]], item_at[rows["item"]]
        order = np.argsort(pair_codes(user, item))
        user, item = user[order], item[order]
        yield domains[item], users[user], items[item], rows["value"][order], rows["time"][order]
        done += len(rows)
        progress("Writing ratings", done, layout.count)
