"""Stored models, their activations, and the record of training jobs."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    moment = sa.DateTime(timezone=True)
    op.create_table(
        "rankfill_models",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("created_at", moment, nullable=False),
        sa.Column("blob", sa.String(32), nullable=False),
        sa.Column("size", sa.BigInteger, nullable=False),
        sa.Column("sha256", sa.String(64), nullable=False),
        sa.Column("revision", sa.BigInteger, nullable=False),
        sa.Column("generation", sa.Integer, nullable=False),
        sa.Column("sample", sa.Boolean, nullable=False),
        sa.Column("tuned_at", moment, nullable=False),
        sa.Column("tuned_ratings", sa.BigInteger, nullable=False),
        sa.Column("options", sa.JSON, nullable=False),
        sa.Column("counts", sa.JSON, nullable=False),
        sa.Column("report", sa.JSON, nullable=False),
        sa.Column("held_out", sa.LargeBinary, nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "rankfill_model_chunks",
        sa.Column("blob", sa.String(32), primary_key=True),
        sa.Column("position", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )
    if op.get_context().dialect.name == "postgresql":
        # Factors don't compress, so trying only costs time.
        op.execute("ALTER TABLE rankfill_model_chunks ALTER COLUMN data SET STORAGE EXTERNAL")
    op.create_table(
        "rankfill_activations",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("model_id", sa.Integer, sa.ForeignKey("rankfill_models.id"), nullable=False),
        sa.Column("activated_at", moment, nullable=False),
    )
    op.create_table(
        "rankfill_runs",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("command", sa.String(16), nullable=False),
        sa.Column("status", sa.String(16), nullable=False),
        sa.Column("reason", sa.Text),
        sa.Column("started_at", moment, nullable=False),
        sa.Column("finished_at", moment),
        sa.Column("model_id", sa.Integer),
        sa.Column("rmse", sa.Double),
    )
