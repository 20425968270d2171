"""The tables of ratings, events and catalogues. Only the migrations create or change them.

Ids are text and may be long, so ratings and events refer to users and items by integer keys. There are no
foreign keys: every writer ends under one lock (`ingest.store.state.changing`), and checking each row of a
bulk load would multiply its time.
"""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    Index,
    Integer,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
    false,
    text,
)

metadata = MetaData()

NO_TIME = -1e12
"""Stands for an event's unknown time, since a key holds no null. It is before every real one."""


def _counter(name: str) -> Column[int]:
    return Column(name, BigInteger, nullable=False, server_default="0")


def _sparse_index(name: str, *columns: str, having: str) -> Index:
    present = text(f"{having} IS NOT NULL")
    return Index(name, *columns, sqlite_where=present, postgresql_where=present)


# One row. No counter ever goes back, so neither a key nor a revision is used twice.
state = Table(
    "rankfill_state",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("data_revision", BigInteger, nullable=False),
    Column("catalog_revision", BigInteger, nullable=False),
    Column("generation", Integer, nullable=False),
    Column("sample", Boolean, nullable=False),
    Column("last_user_key", Integer, nullable=False),
    Column("last_item_key", Integer, nullable=False),
    _counter("last_event_number"),
    _counter("last_recent_number"),
    _counter("bulk_revision"),
)

# `low` and `high` are null while a domain has never had a rating, and `event_count` while it has never had an
# event. An inferred scale has `low_count` and `high_count` ratings at its ends, so few removals need a scan.
domains = Table(
    "rankfill_domains",
    metadata,
    Column("name", Text, primary_key=True),
    Column("low", Double),
    Column("high", Double),
    Column("stated", Boolean, nullable=False),
    Column("rating_count", BigInteger, nullable=False),
    Column("user_count", Integer, nullable=False),
    Column("event_count", BigInteger),
    _counter("event_user_count"),
    _counter("low_count"),
    _counter("high_count"),
)

users = Table(
    "rankfill_users",
    metadata,
    Column("user_key", Integer, primary_key=True, autoincrement=False),
    Column("user_id", Text, nullable=False),
    Column("revision", BigInteger, nullable=False),
    Column("created_revision", BigInteger, nullable=False),
    UniqueConstraint("user_id", name="rankfill_users_id"),
)

# `tags` is a JSON list and `properties` a JSON object. `search` is the id and title, folded the same way on
# every database. A deleted item keeps its row, blank and hidden, for its ratings and events to refer to.
# So does an item of a bulk load that has not ended, whose `revision` is 0.
items = Table(
    "rankfill_items",
    metadata,
    Column("item_key", Integer, primary_key=True, autoincrement=False),
    Column("domain", Text, nullable=False),
    Column("item_id", Text, nullable=False),
    Column("title", Text),
    Column("tags", Text, nullable=False),
    Column("hidden", Boolean, nullable=False),
    Column("search", Text, nullable=False),
    Column("rating_count", Integer, nullable=False),
    Column("revision", BigInteger, nullable=False, index=True),
    _counter("event_count"),
    Column("deleted", Boolean, nullable=False, server_default=false()),
    Column("properties", Text, nullable=False, server_default="{}"),
    Column("description", Text),
    Column("rating_sum", Double, nullable=False, server_default="0"),
    UniqueConstraint("domain", "item_id", name="rankfill_items_id"),
)

# Clustered by user, so that one user's ratings are one short range. `time` is in Unix seconds.
ratings = Table(
    "rankfill_ratings",
    metadata,
    Column("user_key", Integer, primary_key=True, autoincrement=False),
    Column("item_key", Integer, primary_key=True, autoincrement=False),
    Column("rating", Double, nullable=False),
    Column("time", Double),
    # On PostgreSQL it ends the primary key: see `ingest.store.staging`. Writers keep each pair unique.
    _counter("batch"),
    sqlite_with_rowid=False,
)

# Keys count from 0. A kind is never removed, so that readers can keep the names.
kinds = Table(
    "rankfill_kinds",
    metadata,
    Column("kind_key", Integer, primary_key=True, autoincrement=False),
    Column("name", Text, nullable=False),
    UniqueConstraint("name", name="rankfill_kinds_name"),
)

# Clustered as a history is read: by user, time and `number`, the order of arrival. `revision` is the data
# revision that stored the event, or null after a bulk load, which so has one index less to fill.
# Writers keep `event_id` unique: a constraint would make a live write wait for a bulk load's commit.
events = Table(
    "rankfill_events",
    metadata,
    Column("user_key", Integer, primary_key=True, autoincrement=False),
    Column("time", Double, primary_key=True),
    Column("number", BigInteger, primary_key=True, autoincrement=False),
    Column("item_key", Integer, nullable=False),
    Column("kind_key", Integer, nullable=False),
    Column("quantity", Double, nullable=False, server_default="1"),
    Column("revision", BigInteger),
    Column("event_id", Text),
    _sparse_index("rankfill_events_id", "event_id", having="event_id"),
    _sparse_index("rankfill_events_arrival", "user_key", "number", having="revision"),
    sqlite_with_rowid=False,
)

# How many events or ratings have a time on each UTC day, counted from 1970. A rating's `kind_key` is -1.
days = Table(
    "rankfill_days",
    metadata,
    Column("day", Integer, primary_key=True, autoincrement=False),
    Column("kind_key", Integer, primary_key=True, autoincrement=False),
    Column("count", BigInteger, nullable=False),
    sqlite_with_rowid=False,
)

# Copies of the latest events and new ratings, numbered in the order of their commits. `value` is the quantity
# or the rating, and a rating's `kind_key` is -1.
recent = Table(
    "rankfill_recent",
    metadata,
    Column("number", BigInteger, primary_key=True, autoincrement=False),
    Column("revision", BigInteger, nullable=False),
    Column("user_key", Integer, nullable=False, index=True),
    Column("item_key", Integer, nullable=False),
    Column("kind_key", Integer, nullable=False),
    Column("value", Double, nullable=False),
    Column("time", Double, nullable=False),
    sqlite_with_rowid=False,
)
