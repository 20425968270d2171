"""The records in one JSON document, however it nests them."""

from collections.abc import Iterator
from typing import Any

from ingest.readers.names import candidates, rank

Record = dict[str, Any]
_DEEPEST = 4


def records_in(document: Record) -> tuple[str, list[Record]]:
    """What the document's outer keys were taken for, if for ids, and its records."""
    values = list(document.values())
    lists = [value for value in values if _is_records(value)]
    if isinstance(document.get("columns"), list) and isinstance(document.get("data"), list):
        rows = (row for row in document["data"] if isinstance(row, list))
        return "", [dict(zip(map(str, document["columns"]), row, strict=False)) for row in rows]
    if len(candidates(list(document), ("user", "item", "rating", "title"))) > 1:
        return "", _of_columns(document)
    outer = [key for key in document if rank(key, "item") is not None or rank(key, "rating") is not None]
    if len(values) > 1 and all(isinstance(value, list) for value in values) and not outer:
        inner = [record for value in lists for record in value[:1]]
        if not any(candidates(list(record), ("user",)) for record in inner):
            return _keyed(document)
    if lists:
        # The object's other values, such as whose export it is, hold for each record.
        shared = {key: value for key, value in document.items() if rank(key, "user") is not None}
        shared = {key: value for key, value in shared.items() if not isinstance(value, list)}
        return "", [shared | record for record in max(lists, key=_fit)]
    nested = [value for value in values if isinstance(value, dict)]
    wrapped = [value for value in nested if _holds_records(value, _DEEPEST) or _holds_maps(value)]
    if len(wrapped) == 1:
        return records_in(wrapped[0])
    return _keyed(document) if all(isinstance(value, dict | list) for value in values) else ("", [document])


def _is_records(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(part, dict) for part in value)


def _holds_records(value: Any, depth: int) -> bool:
    inside = value.values() if isinstance(value, dict) and depth else ()
    return _is_records(value) or any(_holds_records(part, depth - 1) for part in inside)


def _holds_maps(value: Record) -> bool:
    """Is it a map of maps of ratings, rather than one user's items with their fields?"""
    maps = [part for part in value.values() if isinstance(part, dict)]
    return 0 < len(maps) == len(value) and not candidates(list(maps[0]), ("rating",))


def _fit(records: list[Record]) -> tuple[int, int]:
    return len(candidates(list(records[0]), ("user", "item", "rating"))), len(records)


def _of_columns(document: Record) -> list[Record]:
    """pandas writes a list, or an object keyed by row, for each column."""
    if not all(isinstance(value, dict | list) for value in document.values()):
        return [document]
    if lists := [value for value in document.values() if _is_records(value)]:
        return max(lists, key=_fit)
    rows: dict[str, Record] = {}
    for name, column in document.items():
        for index, value in column.items() if isinstance(column, dict) else enumerate(column):
            rows.setdefault(str(index), {})[name] = value
    return list(rows.values())


def _keyed(document: Record) -> tuple[str, list[Record]]:
    """An object keyed by id: `{"ann": {"Emma": 4}}`, `{"ann": ["Emma"]}` or `{"7": {"title": "Emma"}}`."""
    first = next((value for value in document.values() if isinstance(value, dict) and value), {})
    if len(candidates(list(first), ("user", "item"))) == 2:
        return "", [value for value in document.values() if isinstance(value, dict)]
    if candidates(list(first), ("title", "tags", "description")):
        return "", [{"item": key} | value for key, value in document.items() if isinstance(value, dict)]
    return "users", [{"user": key} | own for key, value in document.items() for own in _taken(value)]


def _taken(items: Record | list[Any]) -> Iterator[Record]:
    if isinstance(items, list):
        yield from (part if isinstance(part, dict) else {"item": part} for part in items)
    elif any(map(_is_records, items.values())):
        yield items
    else:
        for item, value in items.items():
            yield {"item": item} | (value if isinstance(value, dict) else {"rating": value})


def inner_list(record: Record) -> str | None:
    """The key of a list with the rows that a record stands for: a user's ratings, or an order's lines."""
    own = {role for role in ("user", "item") if any(rank(key, role) is not None for key in _leaves(record))}
    if len(own) == 2:
        return None
    for key, value in _leaves(record).items():
        if _is_records(value):
            inner = {
                role
                for role in ("user", "item")
                for name in _leaves(value[0])
                if rank(name, role) is not None
            }
            if len(own | inner) == 2:
                return key
    return None


def _leaves(record: Record) -> Record:
    return {key: value for key, value in flattened(record).items() if not isinstance(value, dict)}


def flattened(record: Record, prefix: str = "", depth: int = _DEEPEST) -> Record:
    """The record, and the values of the objects in it under names such as `properties.product_id`."""
    found = {prefix + key: value for key, value in record.items()} if prefix else dict(record)
    for key, value in record.items():
        if type(value) is dict and depth:
            found = flattened(value, f"{prefix}{key}.", depth - 1) | found
    return found
