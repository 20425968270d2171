"""Every stored rating, from one snapshot, in an order that depends only on the ids."""

from collections.abc import Iterator

import numpy as np
from sqlalchemy import Connection, Engine

from ingest.database import snapshot
from ingest.export.files import Columns, Kind, write_table
from ingest.export.names import Names
from ingest.store.load import read_layout, scan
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
    names, done = Names(layout), 0
    for rows in scan(connection, layout.user_keys):
        rows = rows.take(np.argsort(pair_codes(names.user_at[rows["user"]], names.item_at[rows["item"]])))
        yield *names.of(rows), rows["value"], rows["time"]
        done += len(rows)
        progress("Writing ratings", done, layout.count)
