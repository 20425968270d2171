"""Items: their titles, their tags, and whether they are hidden from lists."""

import json
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, Engine, case, select

from ingest.fields import clean_tags, clean_title, storable
from ingest.schema import items
from ingest.store import bulk
from ingest.store.state import Change, changing

_MAX_SEARCH_WORDS = 32
# The rows of a larger batch would outlive the garbage collector's young passes, and set off full ones.
_BATCH_ITEMS = 500


class Item(NamedTuple):
    """`key` is the store's own number for the item, never reused. `ratings` is how many it has."""

    key: int
    domain: str
    item: str
    title: str | None
    tags: tuple[str, ...]
    hidden: bool
    ratings: int


class ItemColumns(NamedTuple):
    """Many items with no object for each. Their `tags` are as stored, for `parse_tags`."""

    keys: Sequence[int]
    domains: Sequence[str]
    ids: Sequence[str]
    titles: Sequence[str | None]
    tags: Sequence[str]
    hidden: Sequence[bool]


_ITEMS = select(*items.c["item_key", "domain", "item_id", "title", "tags", "hidden", "rating_count"])


def parse_tags(stored: str) -> tuple[str, ...]:
    return () if stored == "[]" else tuple(json.loads(stored))


def _item(row: Sequence[Any]) -> Item:
    key, domain, item, title, tags, hidden, ratings = row
    return Item(key, domain, item, title, parse_tags(tags), hidden, ratings)


def _fold(text: str) -> str:
    """Text without case and accents, so that "amelie" finds "Amélie"."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def find_items(connection: Connection, domain: str, ids: Sequence[str]) -> dict[str, Item]:
    """Those of the ids that are stored."""
    found = {}
    for part in bulk.chunks(ids):
        query = _ITEMS.where(items.c.domain == domain, items.c.item_id.in_(part))
        found.update({row.item_id: _item(row) for row in connection.execute(query)})
    return found


def get_item(engine: Engine, domain: str, item: str) -> Item | None:
    if not storable(domain + item):
        return None
    with engine.connect() as connection:
        return find_items(connection, domain, [item]).get(item)


def item_columns(connection: Connection, *, since: int = 0) -> Iterator[ItemColumns]:
    """Every item, or those added or changed after the catalogue revision `since`, a batch at a time."""
    query = select(*items.c["item_key", "domain", "item_id", "title", "tags", "hidden"])
    query = query.where(items.c.revision > since) if since else query
    with connection.execute(query.execution_options(yield_per=10_000)) as rows:
        for batch in rows.partitions(_BATCH_ITEMS):
            yield ItemColumns(*zip(*batch, strict=True))


def search_items(
    engine: Engine, text: str = "", *, domain: str | None = None, limit: int = 10, offset: int = 0
) -> list[Item]:
    """Items whose id or title holds every word of `text`: an exact id first, then the most rated."""
    if not storable(text + (domain or "")):
        return []
    query = _ITEMS if domain is None else _ITEMS.where(items.c.domain == domain)
    for word in _fold(text).split()[:_MAX_SEARCH_WORDS]:
        query = query.where(items.c.search.contains(word, autoescape=True))
    exact = case((items.c.item_id == text.strip(), 0), else_=1)
    query = query.order_by(exact, items.c.rating_count.desc(), items.c.item_key)
    with engine.connect() as connection:
        return [_item(row) for row in connection.execute(query.limit(limit).offset(min(offset, 2**31 - 1)))]


def update_item(engine: Engine, domain: str, item: str, fields: Mapping[str, Any]) -> Item | None:
    """Set those of `title`, `tags` and `hidden` that are in `fields`. None if there is no such item."""
    cleaners: dict[str, Any] = {"title": clean_title, "tags": clean_tags, "hidden": bool}
    cleaned = {name: clean(fields[name]) for name, clean in cleaners.items() if name in fields}
    if not storable(domain + item):
        return None
    with changing(engine) as change:
        stored = find_items(change.connection, domain, [item]).get(item)
        if stored is None:
            return None
        save_items(change, domain, {item: cleaned})
        return stored._replace(**cleaned)


def save_items(change: Change, domain: str, fields: Mapping[str, Mapping[str, Any]]) -> dict[str, int]:
    """Create the items that are new, set the valid fields given for each id, and return their keys."""
    ids = list(fields)
    stored = find_items(change.connection, domain, ids) if change.state.last_item_key else {}
    new_ids = [item for item in ids if item not in stored]
    keys = dict(zip(new_ids, change.new_item_keys(len(new_ids)), strict=True))
    added, changed = [], []
    for item, given in fields.items():
        old = stored.get(item)
        new = old or Item(keys[item], domain, item, None, (), False, 0)
        new = new._replace(**given) if given else new
        keys[item] = new.key
        if new == old:
            continue
        tags = json.dumps(new.tags, ensure_ascii=False) if new.tags else "[]"
        values = (new.title, tags, new.hidden, _fold(f"{item} {new.title or ''}"))
        if old:
            changed.append((*values, change.touch_catalog(), new.key))
        else:
            added.append((new.key, domain, item, *values, 0, change.touch_catalog()))
        if not old or old.tags != new.tags:
            change.touch_data()
    bulk.insert_rows(change.connection, items, added)
    bulk.execute_many(
        change.connection,
        "UPDATE rankfill_items SET title = ?, tags = ?, hidden = ?, search = ?, revision = ?"
        " WHERE item_key = ?",
        changed,
    )
    return keys
