"""Many rows at once, between NumPy and each database's driver, without an object for every row."""

from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

import numpy as np
from sqlalchemy import Connection, Table

from ingest.database import is_sqlite

T = TypeVar("T")

ROW = np.dtype([("user", "i4"), ("item", "i4"), ("value", "f8"), ("time", "f8")])
"""A stored rating: the user's key, the item's key, the rating, and the time or NaN."""

_COPY_HEADER = b"PGCOPY\n\xff\r\n\0" + bytes(8)
_COPY_END = b"\xff\xff"
# Older SQLite allows 999 parameters, and longer statements are no faster.
_PARAMETERS = 996


def chunks(values: Sequence[T], size: int = _PARAMETERS) -> Iterator[Sequence[T]]:
    return (values[start : start + size] for start in range(0, len(values), size))


def among(column: str, keys: np.ndarray) -> str:
    """The SQL condition that a column is one of these integers."""
    low, high = int(keys.min()), int(keys.max())
    if high - low + 1 == len(np.unique(keys)):
        return f"{column} BETWEEN {low} AND {high}"
    return f"{column} IN ({','.join(map(str, keys.astype(np.int64).tolist()))})"


def _driver(connection: Connection) -> Any:
    return connection.connection.driver_connection


def select_ratings(connection: Connection, condition: str) -> np.ndarray:
    """The `ROW`s that meet an SQL condition, in no stated order."""
    if is_sqlite(connection):
        query = f"SELECT user_key, item_key, rating, time FROM rankfill_ratings WHERE {condition}"
        with connection.exec_driver_sql(query) as result:
            cursor: Any = result.cursor
            return np.fromiter(cursor, ROW)
    packed = connection.exec_driver_sql(
        "SELECT string_agg(int4send(user_key) || int4send(item_key) || float8send(rating)"
        f" || float8send(coalesce(time, 'NaN')), '') FROM rankfill_ratings WHERE {condition}"
    ).scalar()
    return np.frombuffer(packed or b"", ROW.newbyteorder(">")).astype(ROW)


def insert_rows(connection: Connection, table: Table, rows: Sequence[tuple[Any, ...]]) -> None:
    """Insert rows that have a value for each of the table's columns."""
    if not rows:
        return
    if is_sqlite(connection):
        _insert_sqlite(connection, table.name, table.c.keys(), np.array(rows, object))
        return
    statement = f"COPY {table.name} ({', '.join(table.c.keys())}) FROM STDIN"
    with _driver(connection).cursor() as cursor, cursor.copy(statement) as copy:
        for row in rows:
            copy.write_row(row)


def _insert_sqlite(connection: Connection, table: str, columns: list[str], rows: np.ndarray) -> None:
    """Many rows in each statement: SQLite spends more on starting a statement than on a row."""
    width = len(columns)
    head, marks = f"INSERT INTO {table} ({', '.join(columns)}) VALUES ", f"({','.join('?' * width)})"
    size = _PARAMETERS // width
    whole = len(rows) // size * size
    cursor = _driver(connection).cursor()
    for part, count in ((rows[:whole], size), (rows[whole:], 1)):
        if len(part):
            # Each statement's values become objects only as it runs, so they never leave the cache.
            values = map(np.ndarray.tolist, part.reshape(-1, count * width))
            cursor.executemany(head + ",".join([marks] * count), values)


def insert_ratings(connection: Connection, rows: np.ndarray) -> None:
    """Insert `ROW`s whose pairs are not stored yet."""
    timed = ~np.isnan(rows["time"])
    for part, width in ((rows.compress(timed), 4), (rows.compress(~timed), 3)):
        columns = ["user_key", "item_key", "rating", "time"][:width]
        fields = ["user", "item", "value", "time"][:width]
        for start in range(0, len(part), 1 << 16):
            arrays = [part[name][start : start + (1 << 16)] for name in fields]
            if is_sqlite(connection):
                _insert_sqlite(connection, "rankfill_ratings", columns, _whole(np.column_stack(arrays)))
            else:
                _copy(connection, columns, arrays)


def _whole(numbers: np.ndarray) -> np.ndarray:
    """As integers if they all are, which Python binds faster. Each column's type turns them back."""
    integers = numbers.astype(np.int64)
    return integers if (integers == numbers).all() else numbers


def _copy(connection: Connection, columns: list[str], arrays: list[np.ndarray]) -> None:
    """PostgreSQL's binary COPY: each row is its number of fields, then each field's length and bytes."""
    layout: list[tuple[str, Any]] = [("fields", ">i2")]
    for name, array in zip(columns, arrays, strict=True):
        layout += [(f"{name} length", ">i4"), (name, array.dtype.newbyteorder(">"))]
    packed = np.empty(len(arrays[0]), layout)
    packed["fields"] = len(columns)
    for name, array in zip(columns, arrays, strict=True):
        packed[f"{name} length"], packed[name] = array.itemsize, array
    statement = f"COPY rankfill_ratings ({', '.join(columns)}) FROM STDIN (FORMAT binary)"
    with _driver(connection).cursor() as cursor, cursor.copy(statement) as copy:
        copy.write(_COPY_HEADER + packed.tobytes() + _COPY_END)


def execute_many(connection: Connection, statement: str, rows: Sequence[tuple[Any, ...]]) -> None:
    """Run a statement, written with `?` for its parameters, once for each row."""
    if rows:
        connection.exec_driver_sql(statement if is_sqlite(connection) else statement.replace("?", "%s"), rows)


def replace_ratings(connection: Connection, rows: np.ndarray) -> None:
    """Overwrite `ROW`s whose pairs are stored."""
    if is_sqlite(connection):
        # SQLite stores NaN as NULL.
        statement = "UPDATE rankfill_ratings SET rating = ?, time = ? WHERE user_key = ? AND item_key = ?"
        execute_many(connection, statement, rows[["value", "time", "user", "item"]].tolist())
    elif len(rows):
        connection.exec_driver_sql(
            "UPDATE rankfill_ratings AS old SET rating = new.rating, time = nullif(new.time, 'NaN')"
            " FROM unnest(%b::int[], %b::int[], %b::float8[], %b::float8[]) AS new(who, what, rating, time)"
            " WHERE old.user_key = new.who AND old.item_key = new.what",
            tuple(rows[name].tolist() for name in ("user", "item", "value", "time")),
        )


def refresh_statistics(connection: Connection) -> None:
    """After a bulk load, PostgreSQL would plan for the old sizes until its next automatic pass."""
    if not is_sqlite(connection):
        connection.exec_driver_sql("ANALYZE rankfill_ratings, rankfill_users, rankfill_items")
