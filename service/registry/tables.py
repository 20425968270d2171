"""The model store's tables. Only migrations create or change them."""

from datetime import UTC, datetime

import sqlalchemy as sa

from ingest.schema import metadata


class Moment(sa.TypeDecorator[datetime]):
    """A time in UTC. SQLite keeps no zone, and PostgreSQL answers in the session's."""

    impl = sa.DateTime(timezone=True)
    cache_ok = True

    def process_result_value(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        if value is None:
            return None
        return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)


def now() -> datetime:
    return datetime.now(UTC)


def iso(moment: datetime) -> str:
    return moment.strftime("%Y-%m-%dT%H:%M:%SZ")


# A row is written after all of its chunks, so a model is either whole or absent. Ids are never reused.
models = sa.Table(
    "rankfill_models",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("created_at", Moment, nullable=False),
    sa.Column("blob", sa.String(32), nullable=False),
    sa.Column("size", sa.BigInteger, nullable=False),
    sa.Column("sha256", sa.String(64), nullable=False),
    sa.Column("revision", sa.BigInteger, nullable=False),
    sa.Column("generation", sa.Integer, nullable=False),
    sa.Column("sample", sa.Boolean, nullable=False),
    sa.Column("tuned_at", Moment, nullable=False),
    sa.Column("tuned_ratings", sa.BigInteger, nullable=False),
    sa.Column("options", sa.JSON, nullable=False),
    sa.Column("counts", sa.JSON, nullable=False),
    sa.Column("report", sa.JSON, nullable=False),
    sa.Column("held_out", sa.LargeBinary, nullable=False),
    sa.Column("event_counts", sa.JSON, nullable=False, server_default="{}"),
    sa.Column("latest_time", sa.Double),
    sqlite_autoincrement=True,
)

chunks = sa.Table(
    "rankfill_model_chunks",
    metadata,
    sa.Column("blob", sa.String(32), primary_key=True),
    sa.Column("position", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("data", sa.LargeBinary, nullable=False),
)

# A stack: the last row names the active model, and a rollback uncovers the one before it.
activations = sa.Table(
    "rankfill_activations",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("model_id", sa.Integer, sa.ForeignKey(models.c.id), nullable=False),
    sa.Column("activated_at", Moment, nullable=False),
)

# `model_id` is no foreign key: the record outlives a pruned model.
runs = sa.Table(
    "rankfill_runs",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("command", sa.String(16), nullable=False),
    sa.Column("status", sa.String(16), nullable=False),
    sa.Column("reason", sa.Text),
    sa.Column("started_at", Moment, nullable=False),
    sa.Column("finished_at", Moment),
    sa.Column("model_id", sa.Integer),
    sa.Column("rmse", sa.Double),
    sa.Column("revision", sa.BigInteger),
    sa.Column("lists", sa.JSON(none_as_null=True)),
    sa.Column("foresight", sa.JSON(none_as_null=True)),
)
