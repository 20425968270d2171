"""Many rows at once, between NumPy and each database's driver, without an object for every row."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np
from sqlalchemy import Connection, Table

from ingest.database import is_sqlite
from ingest.schema import NO_TIME, events, ratings

T = TypeVar("T")

ROW = np.dtype([("user", "i4"), ("item", "i4"), ("value", "f8"), ("time", "f8")])
"""A stored rating: the user's key, the item's key, the rating, and the time or NaN."""
EVENT = np.dtype(
    [("user", "i4"), ("item", "i4"), ("kind", "i4"), ("quantity", "f8"), ("time", "f8"), ("number", "i8")]
)
"""A stored event: the keys of its user, item and kind, its quantity, its time or NaN, and its number."""

_COPY_HEADER = b"PGCOPY\n\xff\r\n\0" + bytes(8)
_COPY_END = b"\xff\xff"
# Older SQLite allows 999 parameters, and longer statements are no faster.
_PARAMETERS = 996
_COLUMNS = {"user": "user_key", "item": "item_key", "kind": "kind_key", "value": "rating"}
_SENDERS = {"i4": "int4send({})", "i8": "int8send({})", "f8": "float8send(coalesce({}, 'NaN'))"}


def chunks(values: Sequence[T], size: int = _PARAMETERS) -> Iterator[Sequence[T]]:
    return (values[start : start + size] for start in range(0, len(values), size))


def among(column: str, keys: np.ndarray) -> str:
    """The SQL condition that a column is one of these integers."""
    low, high = int(keys.min()), int(keys.max())
    if high - low + 1 == len(np.unique(keys)):
        return f"{column} BETWEEN {low} AND {high}"
    return f"{column} IN ({','.join(map(str, keys.astype(np.int64).tolist()))})"


@contextmanager
def by_index(connection: Connection) -> Iterator[None]:
    """Until it has statistics on a bulk load, PostgreSQL would read every row to find a few."""
    if is_sqlite(connection):
        yield
        return
    connection.exec_driver_sql("SET LOCAL enable_seqscan = off")
    yield
    connection.exec_driver_sql("SET LOCAL enable_seqscan = DEFAULT")


def _driver(connection: Connection) -> Any:
    return connection.connection.driver_connection


def select_rows(
    connection: Connection, table: Table, layout: np.dtype, condition: str, order: str = ""
) -> np.ndarray:
    """The numbers in the rows that meet an SQL condition. `order` is an `ORDER BY` clause."""
    names = layout.names or ()
    columns, source = [_COLUMNS.get(name, name) for name in names], f"FROM {table.name} WHERE {condition}"
    if is_sqlite(connection):
        with connection.exec_driver_sql(f"SELECT {', '.join(columns)} {source} {order}") as result:
            cursor: Any = result.cursor
            return np.fromiter(cursor, layout)
    sent = " || ".join(_SENDERS[layout[at].str[1:]].format(column) for at, column in enumerate(columns))
    packed = connection.exec_driver_sql(f"SELECT string_agg({sent}, '' {order}) {source}").scalar()
    return np.frombuffer(packed or b"", layout.newbyteorder(">")).astype(layout)


def select_ratings(connection: Connection, condition: str) -> np.ndarray:
    """The `ROW`s that meet an SQL condition, in no stated order."""
    return select_rows(connection, ratings, ROW, condition)


def select_events(connection: Connection, condition: str, layout: np.dtype = EVENT) -> np.ndarray:
    """The `EVENT`s that meet an SQL condition, or some of their fields, by user key, time and arrival."""
    rows = select_rows(connection, events, layout, condition, "ORDER BY user_key, time, number")
    rows["time"][rows["time"] == NO_TIME] = np.nan
    return rows


def insert_rows(connection: Connection, table: Table, columns: str, rows: Sequence[Sequence[Any]]) -> None:
    """Insert rows of any values. `columns` are separated by commas."""
    if not rows:
        return
    if is_sqlite(connection):
        _insert_sqlite(connection, table.name, columns.split(", "), np.array(rows, object))
        return
    statement = f"COPY {table.name} ({columns}) FROM STDIN"
    with _driver(connection).cursor() as cursor, cursor.copy(statement) as copy:
        for row in rows:
            copy.write_row(row)


def _insert_sqlite(
    connection: Connection, table: str, columns: list[str], rows: np.ndarray, verb: str = "INSERT"
) -> None:
    """Many rows in each statement: SQLite spends more on starting a statement than on a row."""
    width = len(columns)
    head, marks = f"{verb} INTO {table} ({', '.join(columns)}) VALUES ", f"({','.join('?' * width)})"
    size = _PARAMETERS // width
    whole = len(rows) // size * size
    cursor = _driver(connection).cursor()
    for part, count in ((rows[:whole], size), (rows[whole:], 1)):
        if len(part):
            # Each statement's values become objects only as it runs, so they never leave the cache.
            values = map(np.ndarray.tolist, part.reshape(-1, count * width))
            cursor.executemany(head + ",".join([marks] * count), values)


def insert_columns(connection: Connection, table: Table, columns: Mapping[str, np.ndarray]) -> None:
    """Insert numbers, which have the widths of the table's own types."""
    names = list(columns)
    for start in range(0, len(columns[names[0]]), 1 << 16):
        arrays = [column[start : start + (1 << 16)] for column in columns.values()]
        if is_sqlite(connection):
            _insert_sqlite(connection, table.name, names, _whole(np.column_stack(arrays)))
        else:
            _copy(connection, table.name, names, arrays)


def insert_ratings(connection: Connection, rows: np.ndarray, batch: int = 0) -> None:
    """Insert `ROW`s whose pairs are not stored yet, or not in this batch."""
    timed = ~np.isnan(rows["time"])
    for part, width in ((rows.compress(timed), 4), (rows.compress(~timed), 3)):
        columns = {_COLUMNS.get(name, name): part[name] for name in (ROW.names or ())[:width]}
        if batch:
            columns["batch"] = np.full(len(part), batch)
        insert_columns(connection, ratings, columns)


def insert_events(connection: Connection, rows: np.ndarray, ids: np.ndarray, revision: int | None) -> None:
    """Insert `EVENT`s, each with its id or None."""
    columns = {_COLUMNS.get(name, name): rows[name] for name in EVENT.names or ()}
    columns["time"] = np.nan_to_num(rows["time"], nan=NO_TIME)
    if (rows["quantity"] == 1).all():
        del columns["quantity"]
    if revision is not None:
        columns["revision"] = np.full(len(rows), revision)
    named = ids.astype(bool)
    insert_columns(connection, events, {name: column[~named] for name, column in columns.items()})
    for start in range(0, len(at := np.flatnonzero(named)), 1 << 14):
        values = (column[at[start : start + (1 << 14)]].tolist() for column in (*columns.values(), ids))
        insert_rows(connection, events, ", ".join([*columns, "event_id"]), list(zip(*values, strict=True)))


def _whole(numbers: np.ndarray) -> np.ndarray:
    """As integers if they all are, which Python binds faster. Each column's type turns them back."""
    integers = numbers.astype(np.int64)
    return integers if (integers == numbers).all() else numbers


def _copy(connection: Connection, table: str, columns: list[str], arrays: list[np.ndarray]) -> None:
    """PostgreSQL's binary COPY: each row is its number of fields, then each field's length and bytes."""
    layout: list[tuple[str, Any]] = [("fields", ">i2")]
    for name, array in zip(columns, arrays, strict=True):
        layout += [(f"{name} length", ">i4"), (name, array.dtype.newbyteorder(">"))]
    packed = np.empty(len(arrays[0]), layout)
    packed["fields"] = len(columns)
    for name, array in zip(columns, arrays, strict=True):
        packed[f"{name} length"], packed[name] = array.itemsize, array
    statement = f"COPY {table} ({', '.join(columns)}) FROM STDIN (FORMAT binary)"
    with _driver(connection).cursor() as cursor, cursor.copy(statement) as copy:
        copy.write(_COPY_HEADER + packed.tobytes() + _COPY_END)


def update_rows(
    connection: Connection, table: Table, columns: Mapping[str, Sequence[Any]], *, add: bool = False
) -> None:
    """Set columns, or add to them, in the rows that the columns of the primary key among them name."""
    keys = table.primary_key.columns.keys()
    names = [name for name in columns if name not in keys]
    if not len(columns[keys[0]]):
        return
    new = {name: "?" if is_sqlite(connection) else f"new.{name}" for name in columns}
    changes = ", ".join(f"{name} = {f'old.{name} + ' * add}{new[name]}" for name in names)
    match = " AND ".join(f"old.{name} = {new[name]}" for name in keys)
    head, values = f"UPDATE {table.name} AS old SET {changes}", [columns[name] for name in (*names, *keys)]
    if is_sqlite(connection):
        connection.exec_driver_sql(f"{head} WHERE {match}", list(zip(*values, strict=True)))
    else:
        types = (table.c[name].type.compile(connection.dialect) for name in (*names, *keys))
        source = f"unnest({', '.join(f'%b::{kind}[]' for kind in types)}) AS new({', '.join(names + keys)})"
        connection.exec_driver_sql(f"{head} FROM {source} WHERE {match}", tuple(map(list, values)))


def replace_ratings(connection: Connection, rows: np.ndarray) -> None:
    """Overwrite `ROW`s whose pairs are stored."""
    if is_sqlite(connection):
        # Several times as fast as an update of each. SQLite stores NaN as NULL.
        values = np.column_stack([rows[name] for name in ROW.names or ()])
        _insert_sqlite(
            connection, ratings.name, ["user_key", "item_key", "rating", "time"], values, "REPLACE"
        )
        return
    columns = {_COLUMNS.get(name, name): rows[name].tolist() for name in ROW.names or ()}
    columns["time"] = np.where(np.isnan(rows["time"]), np.array(None), rows["time"]).tolist()
    update_rows(connection, ratings, columns)


def refresh_statistics(connection: Connection) -> None:
    """After a bulk load, PostgreSQL would plan for the old sizes until its next automatic pass."""
    if not is_sqlite(connection):
        connection.exec_driver_sql(
            "ANALYZE rankfill_ratings, rankfill_events, rankfill_users, rankfill_items"
        )
