"""Reading the catalogue: items, with their text, tags and properties."""

import json
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, Engine, case, select

from ingest.fields import Property, storable
from ingest.schema import items
from ingest.store import bulk

_MAX_SEARCH_WORDS = 32
# The rows of a larger batch would outlive the garbage collector's young passes, and set off full ones.
_BATCH_ITEMS = 500


class Item(NamedTuple):
    """`key` is the store's own number for the item, never reused. `ratings` and `events` are its counts.

    A `deleted` item is blank and hidden. Only `find_items` gives one.
    """

    key: int
    domain: str
    item: str
    title: str | None
    tags: tuple[str, ...]
    hidden: bool
    ratings: int
    events: int = 0
    description: str | None = None
    properties: Mapping[str, Property] = {}
    deleted: bool = False


class ItemColumns(NamedTuple):
    """Many items with no object for each. `tags` and `properties` are as stored, for the `parse_` functions.

    A deleted item is blank and hidden.
    """

    keys: Sequence[int]
    domains: Sequence[str]
    ids: Sequence[str]
    titles: Sequence[str | None]
    tags: Sequence[str]
    hidden: Sequence[bool]
    descriptions: Sequence[str | None]
    properties: Sequence[str]
    deleted: Sequence[bool]


_FIRST = items.c["item_key", "domain", "item_id", "title", "tags", "hidden"]
_LAST = items.c["description", "properties", "deleted"]
_ITEMS = select(*_FIRST, items.c.rating_count, items.c.event_count, *_LAST)


def parse_tags(stored: str) -> tuple[str, ...]:
    return () if stored == "[]" else tuple(json.loads(stored))


def parse_properties(stored: str) -> dict[str, Property]:
    return {} if stored == "{}" else json.loads(stored)


def _item(row: Sequence[Any]) -> Item:
    key, domain, item, title, tags, hidden, ratings, events, description, properties, deleted = row
    return Item(
        *(key, domain, item, title, parse_tags(tags), hidden, ratings, events),
        *(description, parse_properties(properties), deleted),
    )


def fold(text: str) -> str:
    """Text without case and accents, so that "amelie" finds "Amélie"."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def find_items(connection: Connection, domain: str, ids: Sequence[str]) -> dict[str, Item]:
    """Those of the ids that have a row, deleted or not."""
    found = {}
    for part in bulk.chunks(ids):
        query = _ITEMS.where(items.c.domain == domain, items.c.item_id.in_(part))
        found.update({row.item_id: _item(row) for row in connection.execute(query)})
    return found


def get_item(engine: Engine, domain: str, item: str) -> Item | None:
    if not storable(domain + item):
        return None
    with engine.connect() as connection:
        found = find_items(connection, domain, [item]).get(item)
    return None if found is None or found.deleted else found


def mean_rating(engine: Engine, key: int) -> float | None:
    query = select(items.c.rating_sum / items.c.rating_count).where(items.c.rating_count > 0)
    with engine.connect() as connection:
        return connection.scalar(query.where(items.c.item_key == key))


def item_columns(connection: Connection, *, since: int = 0) -> Iterator[ItemColumns]:
    """Every item, or those added or changed after the catalogue revision `since`, a batch at a time."""
    # The sum keeps the planner from reading every item through the index.
    query = select(*_FIRST, *_LAST).where(items.c.revision > since if since else items.c.revision + 0 > 0)
    with connection.execute(query.execution_options(yield_per=10_000)) as rows:
        for batch in rows.partitions(_BATCH_ITEMS):
            yield ItemColumns(*zip(*batch, strict=True))


def search_items(
    engine: Engine, text: str = "", *, domain: str | None = None, limit: int = 10, offset: int = 0
) -> list[Item]:
    """Items whose id or title holds every word of `text`: an exact id first, then the most used."""
    if not storable(text + (domain or "")):
        return []
    query = _ITEMS.where(~items.c.deleted, *([] if domain is None else [items.c.domain == domain]))
    for word in fold(text).split()[:_MAX_SEARCH_WORDS]:
        query = query.where(items.c.search.contains(word, autoescape=True))
    exact = case((items.c.item_id == text.strip(), 0), else_=1)
    query = query.order_by(exact, (items.c.rating_count + items.c.event_count).desc(), items.c.item_key)
    with engine.connect() as connection:
        return [_item(row) for row in connection.execute(query.limit(limit).offset(min(offset, 2**31 - 1)))]
