"""Every stored event, from one snapshot, by user, time and arrival."""

from collections.abc import Iterator

import numpy as np
from sqlalchemy import Connection, Engine

from ingest.database import snapshot
from ingest.export.files import Columns, Kind, write_table
from ingest.export.names import Names
from ingest.store import bulk
from ingest.store.events import event_ids
from ingest.store.keys import kind_names
from ingest.store.load import read_layout, scan
from models.options import Progress, silent

_KINDS: dict[str, Kind] = {
    "domain": "text",
    "user": "text",
    "item": "text",
    "kind": "text",
    "time": "time",
    "quantity": "number",
    "id": "text",
}


def export_events(engine: Engine, target: str, progress: Progress = silent) -> int:
    """Write the events, and return their number."""
    with snapshot(engine) as connection:
        return write_table(target, _KINDS, _blocks(connection, progress))


def _blocks(connection: Connection, progress: Progress) -> Iterator[Columns]:
    layout, kinds = read_layout(connection, unrated=True), np.array(kind_names(connection), object)
    names, done, total = Names(layout), 0, int(layout.event_counts.sum())
    for rows in filter(len, scan(connection, layout.user_keys, read=bulk.select_events)):
        rows = rows.take(np.argsort(names.user_at[rows["user"]], kind="stable"))
        yield (
            *names.of(rows),
            kinds[rows["kind"]],
            rows["time"],
            rows["quantity"],
            event_ids(connection, rows),
        )
        done += len(rows)
        progress("Writing events", done, total)
