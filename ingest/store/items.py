"""Writing the catalogue. A write is on disk when its function returns."""

import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from sqlalchemy import Engine, select, update

from ingest import fields as rules
from ingest.schema import items
from ingest.store import bulk
from ingest.store.catalog import Item, find_items, fold
from ingest.store.domains import RowDomains, save_domain
from ingest.store.merge import Counts
from ingest.store.state import Change, changing

Fields = Mapping[str, Any]
"""Some of `title`, `description`, `tags`, `hidden` and `properties`, in which None removes a property."""

_CLEANERS: dict[str, Callable[[Any], Any]] = {
    "title": rules.clean_title,
    "description": rules.clean_description,
    "tags": rules.clean_tags,
    "hidden": bool,
    "properties": rules.clean_properties,
}
_SET = ("item_key", "title", "description", "tags", "properties", "hidden", "deleted", "search", "revision")
_NEW = ", ".join([*_SET, "domain", "item_id", "rating_count"])


def _cleaned(fields: Fields) -> dict[str, Any]:
    return {name: clean(fields[name]) for name, clean in _CLEANERS.items() if name in fields}


def put_items(engine: Engine, batch: Sequence[Fields]) -> Counts:
    """Add or update items, all or nothing. Each row has its `item`, and perhaps a `domain`.

    Rows for the same item apply in turn. Raises `InvalidValue`, with the index of the row to blame.
    """
    with changing(engine) as change:
        domains, counts = RowDomains(change), Counts()
        by_domain: dict[str, dict[int, tuple[str, Fields]]] = {}
        for index, row in enumerate(batch):
            with rules.blaming("items", index):
                own = rules.clean_id(row["item"], "item"), _cleaned(row)
                by_domain.setdefault(domains.of(row.get("domain")), {})[index] = own
        for domain, rows in by_domain.items():
            save_domain(change, domain, None, domains.stored.get(domain))
            stored = find_items(change.connection, domain, [item for item, _ in rows.values()])
            new: dict[str, Item] = {}
            for index, (item, fields) in rows.items():
                counts.repeated += item in new
                new[item] = _with(new.get(item) or stored.get(item) or _blank(domain, item), fields)
                with rules.blaming("items", index):
                    rules.check_property_count(len(new[item].properties))
            added = sum(item not in stored or stored[item].deleted for item in new)
            written = _write(change, stored, list(new.values()))
            counts.added += added
            counts.updated += written - added
            counts.unchanged += len(new) - written
        return counts


def update_item(engine: Engine, domain: str, item: str, fields: Fields) -> Item | None:
    """Set the fields of one item. None if there is no such item."""
    cleaned = _cleaned(fields)
    return _replace(engine, domain, item, lambda old: _with(old, cleaned))


def delete_item(engine: Engine, domain: str, item: str) -> bool:
    """Take an item out of the catalogue, and forget its fields. Returns whether there was one.

    Ratings and events, old or new, do not bring it back: only `put_items` or an item file does.
    """
    gone = _blank(domain, item)._replace(hidden=True, deleted=True)
    return _replace(engine, domain, item, lambda old: gone._replace(key=old.key)) is not None


def _replace(engine: Engine, domain: str, item: str, make: Callable[[Item], Item]) -> Item | None:
    if not rules.storable(domain + item):
        return None
    with changing(engine) as change:
        stored = find_items(change.connection, domain, [item])
        if item not in stored or stored[item].deleted:
            return None
        new = make(stored[item])
        rules.check_property_count(len(new.properties))
        _write(change, stored, [new])
        return new


def save_items(change: Change, domain: str, fields: Mapping[str, Fields]) -> list[str]:
    """Set an item file's valid fields for each id. Returns the ids that had no room for every property."""
    stored = find_items(change.connection, domain, list(fields)) if change.state.last_item_key else {}
    new, crowded = [], []
    for item, given in fields.items():
        new.append(_with(stored.get(item) or _blank(domain, item), given))
        if len(new[-1].properties) > rules.MAX_PROPERTIES:
            new[-1] = new[-1]._replace(properties=dict([*new[-1].properties.items()][: rules.MAX_PROPERTIES]))
            crowded.append(item)
    _write(change, stored, new)
    return crowded


def item_keys(change: Change, domain: str, ids: Sequence[str], *, pending: bool = False) -> list[int]:
    """The key of each id. New items are created, and `pending` ones stay unseen until `admit_pending`."""
    keys, unseen = {}, []
    distinct = list(dict.fromkeys(ids))
    query = select(*items.c["item_id", "item_key", "revision"]).where(items.c.domain == domain)
    for part in bulk.chunks(distinct if change.state.last_item_key else ()):
        for item, key, revision in change.connection.execute(query.where(items.c.item_id.in_(part))):
            keys[item] = key
            if not (revision or pending):
                unseen.append(key)
    for some in bulk.chunks(unseen):
        admit_pending(change, some)
    if new := [item for item in distinct if item not in keys]:
        keys.update(zip(new, change.take("item_key", len(new)).tolist(), strict=True))
        revision = 0 if pending else change.touch_catalog()
        rows = [
            (
                keys[item],
                None,
                None,
                "[]",
                "{}",
                pending,
                pending,
                fold(f"{item} "),
                revision,
                domain,
                item,
                0,
            )
            for item in new
        ]
        bulk.insert_rows(change.connection, items, _NEW, rows)
        if not pending:
            change.touch_data()
    return [keys[item] for item in ids]


def admit_pending(change: Change, keys: Sequence[int] | None = None) -> None:
    """Bring these pending items, or all of them, into the catalogue."""
    chosen = items.c.revision == 0 if keys is None else items.c.item_key.in_(keys)
    values = {"hidden": False, "deleted": False, "revision": change.before.catalog_revision + 1}
    if change.connection.execute(update(items).where(chosen).values(values)).rowcount:
        change.touch_catalog()
        change.touch_data()


def _blank(domain: str, item: str) -> Item:
    return Item(0, domain, item, None, (), False, 0)


def _with(old: Item, fields: Fields) -> Item:
    if old.deleted:
        old = old._replace(hidden=False, deleted=False)
    if "properties" not in fields:
        return old._replace(**fields)
    merged = {**old.properties, **fields["properties"]}
    kept = {name: value for name, value in merged.items() if value is not None}
    return old._replace(**{**fields, "properties": kept})


def _same(old: Item, new: Item) -> bool:
    # To Python, true is 1.
    return old == new and all(type(old.properties[name]) is type(own) for name, own in new.properties.items())


def _json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))


def _write(change: Change, stored: Mapping[str, Item], wanted: Sequence[Item]) -> int:
    """Store those of the items that are new or differ from the `stored` ones, and return their number."""
    keys = iter(change.take("item_key", sum(new.item not in stored for new in wanted)).tolist())
    added, changed = [], []
    for new in wanted:
        old = stored.get(new.item)
        if old and _same(old, new):
            continue
        values = (
            *(new.title, new.description, _json(new.tags) if new.tags else "[]"),
            *(_json(new.properties) if new.properties else "{}", new.hidden, new.deleted),
            *(fold(f"{new.item} {new.title or ''}"), change.touch_catalog()),
        )
        if old:
            changed.append((old.key, *values))
        else:
            added.append((next(keys), *values, new.domain, new.item, 0))
        if not old or _fitted_on(old) != _fitted_on(new):
            change.touch_data()
    bulk.insert_rows(change.connection, items, _NEW, added)
    if changed:
        bulk.update_rows(change.connection, items, dict(zip(_SET, zip(*changed, strict=True), strict=True)))
    return len(added) + len(changed)


def _fitted_on(item: Item) -> tuple[object, ...]:
    return item.title, item.description, item.tags, item.deleted
