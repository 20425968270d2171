"""Counts by day and kind, and the sum of each item's ratings."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.create_table(
        "rankfill_days",
        sa.Column("day", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("kind_key", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("count", sa.BigInteger, nullable=False),
        sqlite_with_rowid=False,
    )
    # SQLite may lack floor(), and its cast rounds toward zero, so its times count from 1900.
    sqlite = op.get_bind().dialect.name == "sqlite"
    day = "CAST(time / 86400 + 25567 AS INTEGER) - 25567" if sqlite else "floor(time / 86400)"
    for table, kind in (("rankfill_ratings", "-1"), ("rankfill_events", "kind_key")):
        op.execute(
            f"INSERT INTO rankfill_days SELECT {day}, {kind}, count(*) FROM {table} "
            "WHERE time > -1e12 GROUP BY 1, 2"
        )
    op.add_column("rankfill_items", sa.Column("rating_sum", sa.Double, nullable=False, server_default="0"))
    op.execute(
        "UPDATE rankfill_items SET rating_sum = own.total "
        "FROM (SELECT item_key, sum(rating) AS total FROM rankfill_ratings GROUP BY item_key) AS own "
        "WHERE own.item_key = rankfill_items.item_key"
    )
