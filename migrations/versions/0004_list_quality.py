"""The events that each model was trained on, and how good the lists were at each training job."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("rankfill_models", sa.Column("event_counts", sa.JSON, nullable=False, server_default="{}"))
    op.add_column("rankfill_models", sa.Column("latest_time", sa.Double))
    op.add_column("rankfill_runs", sa.Column("revision", sa.BigInteger))
    op.add_column("rankfill_runs", sa.Column("lists", sa.JSON))
    op.add_column("rankfill_runs", sa.Column("foresight", sa.JSON))
