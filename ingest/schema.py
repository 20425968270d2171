"""The tables of ratings and catalogues. Only the migrations create or change them.

Ids are text and may be long, so ratings refer to users and items by integer keys. There are no foreign
keys: every writer holds one lock (`ingest.store.state.changing`), and checking each row of a bulk load
would multiply its time.
"""

from sqlalchemy import BigInteger, Boolean, Column, Double, Integer, MetaData, Table, Text, UniqueConstraint

metadata = MetaData()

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
)

# `low` and `high` are null while a domain has items but has never had a rating.
domains = Table(
    "rankfill_domains",
    metadata,
    Column("name", Text, primary_key=True),
    Column("low", Double),
    Column("high", Double),
    Column("stated", Boolean, nullable=False),
    Column("rating_count", BigInteger, nullable=False),
    Column("user_count", Integer, nullable=False),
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

# `tags` is a JSON list. `search` is the id and title, folded the same way on every database.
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
    sqlite_with_rowid=False,
)
