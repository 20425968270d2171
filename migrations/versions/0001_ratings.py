"""Ratings, their users, items and domains, and the revision counters."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "rankfill_state",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("data_revision", sa.BigInteger, nullable=False),
        sa.Column("catalog_revision", sa.BigInteger, nullable=False),
        sa.Column("generation", sa.Integer, nullable=False),
        sa.Column("sample", sa.Boolean, nullable=False),
        sa.Column("last_user_key", sa.Integer, nullable=False),
        sa.Column("last_item_key", sa.Integer, nullable=False),
    )
    op.execute("INSERT INTO rankfill_state VALUES (1, 0, 0, 0, FALSE, 0, 0)")
    op.create_table(
        "rankfill_domains",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("low", sa.Double),
        sa.Column("high", sa.Double),
        sa.Column("stated", sa.Boolean, nullable=False),
        sa.Column("rating_count", sa.BigInteger, nullable=False),
        sa.Column("user_count", sa.Integer, nullable=False),
    )
    op.create_table(
        "rankfill_users",
        sa.Column("user_key", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("user_id", sa.Text, nullable=False),
        sa.Column("revision", sa.BigInteger, nullable=False),
        sa.Column("created_revision", sa.BigInteger, nullable=False),
        sa.UniqueConstraint("user_id", name="rankfill_users_id"),
    )
    op.create_table(
        "rankfill_items",
        sa.Column("item_key", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("domain", sa.Text, nullable=False),
        sa.Column("item_id", sa.Text, nullable=False),
        sa.Column("title", sa.Text),
        sa.Column("tags", sa.Text, nullable=False),
        sa.Column("hidden", sa.Boolean, nullable=False),
        sa.Column("search", sa.Text, nullable=False),
        sa.Column("rating_count", sa.Integer, nullable=False),
        sa.Column("revision", sa.BigInteger, nullable=False, index=True),
        sa.UniqueConstraint("domain", "item_id", name="rankfill_items_id"),
    )
    op.create_table(
        "rankfill_ratings",
        sa.Column("user_key", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("item_key", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("rating", sa.Double, nullable=False),
        sa.Column("time", sa.Double),
        sqlite_with_rowid=False,
    )
