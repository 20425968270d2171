"""Events and their kinds, items' descriptions and properties, and scales that follow the stored ratings."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

_COUNTERS = {
    "rankfill_state": ("last_event_number", "last_recent_number", "bulk_revision"),
    "rankfill_domains": ("event_user_count", "low_count", "high_count"),
    "rankfill_ratings": ("batch",),
    "rankfill_items": ("event_count",),
}


def upgrade() -> None:
    for table, names in _COUNTERS.items():
        for name in names:
            op.add_column(table, sa.Column(name, sa.BigInteger, nullable=False, server_default="0"))
    if op.get_bind().dialect.name == "postgresql":
        op.drop_constraint("rankfill_ratings_pkey", "rankfill_ratings")
        op.create_primary_key("rankfill_ratings_pkey", "rankfill_ratings", ["user_key", "item_key", "batch"])
    op.add_column("rankfill_domains", sa.Column("event_count", sa.BigInteger))
    op.add_column(
        "rankfill_items", sa.Column("deleted", sa.Boolean, nullable=False, server_default=sa.false())
    )
    op.add_column("rankfill_items", sa.Column("properties", sa.Text, nullable=False, server_default="{}"))
    op.add_column("rankfill_items", sa.Column("description", sa.Text))
    op.create_table(
        "rankfill_kinds",
        sa.Column("kind_key", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.UniqueConstraint("name", name="rankfill_kinds_name"),
    )
    op.create_table(
        "rankfill_events",
        sa.Column("user_key", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("time", sa.Double, primary_key=True),
        sa.Column("number", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("item_key", sa.Integer, nullable=False),
        sa.Column("kind_key", sa.Integer, nullable=False),
        sa.Column("quantity", sa.Double, nullable=False, server_default="1"),
        sa.Column("revision", sa.BigInteger),
        sa.Column("event_id", sa.Text),
        sqlite_with_rowid=False,
    )
    for name, columns, having in (
        ("id", ["event_id"], "event_id"),
        ("arrival", ["user_key", "number"], "revision"),
    ):
        present = sa.text(f"{having} IS NOT NULL")
        op.create_index(
            f"rankfill_events_{name}",
            "rankfill_events",
            columns,
            sqlite_where=present,
            postgresql_where=present,
        )
    op.create_table(
        "rankfill_recent",
        sa.Column("number", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("revision", sa.BigInteger, nullable=False),
        sa.Column("user_key", sa.Integer, nullable=False, index=True),
        sa.Column("item_key", sa.Integer, nullable=False),
        sa.Column("kind_key", sa.Integer, nullable=False),
        sa.Column("value", sa.Double, nullable=False),
        sa.Column("time", sa.Double, nullable=False),
        sqlite_with_rowid=False,
    )
    _measure_inferred_scales()


def _measure_inferred_scales() -> None:
    """Count the ratings at each end of a scale, and narrow one that a rating since removed had widened."""
    connection = op.get_bind()
    inferred = "SELECT name, low, high FROM rankfill_domains WHERE NOT stated AND rating_count > 0"
    rated = "FROM rankfill_ratings r JOIN rankfill_items i ON i.item_key = r.item_key WHERE i.domain = :name"
    extent = sa.text(f"SELECT min(rating), max(rating) {rated}")
    narrow = sa.text(
        "UPDATE rankfill_domains SET low = :low, high = :high,"
        f" low_count = (SELECT count(*) {rated} AND rating = :low),"
        f" high_count = (SELECT count(*) {rated} AND rating = :high) WHERE name = :name"
    )
    for name, *stored in connection.execute(sa.text(inferred)).all():
        low, high = connection.execute(extent, {"name": name}).one()
        connection.execute(narrow, {"name": name, "low": low, "high": high})
        if [low, high] != stored:
            op.execute(
                "UPDATE rankfill_state"
                " SET data_revision = data_revision + 1, catalog_revision = catalog_revision + 1"
            )
