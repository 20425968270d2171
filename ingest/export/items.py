"""The catalogue, from one snapshot, by domain and id."""

from collections.abc import Iterator

from sqlalchemy import Connection, Engine, func, select

from ingest.database import is_sqlite, snapshot
from ingest.export.files import Columns, Kind, write_table
from ingest.schema import items
from models.options import Progress, silent

_KINDS: dict[str, Kind] = {
    "domain": "text",
    "item": "text",
    "title": "text",
    "description": "text",
    "tags": "text",
    "hidden": "boolean",
    "properties": "text",
}
_BLOCK_ITEMS = 5000


def export_items(engine: Engine, target: str, progress: Progress = silent) -> int:
    """Write the items, with their tags and properties as JSON, and return their number."""
    with snapshot(engine) as connection:
        return write_table(target, _KINDS, _blocks(connection, progress))


def _blocks(connection: Connection, progress: Progress) -> Iterator[Columns]:
    done, total = 0, connection.scalar(select(func.count()).where(~items.c.deleted))
    names = items.c["domain", "item_id"]
    query = select(*names, *items.c["title", "description", "tags", "hidden", "properties"])
    # The same order on both databases, whatever PostgreSQL's locale.
    order = names if is_sqlite(connection) else [column.collate("C") for column in names]
    query = query.where(~items.c.deleted).order_by(*order).execution_options(yield_per=_BLOCK_ITEMS)
    with connection.execute(query) as rows:
        for block in rows.partitions():
            yield list(zip(*block, strict=True))
            done += len(block)
            progress("Writing items", done, total)
