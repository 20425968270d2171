"""Connections to SQLite and PostgreSQL, the two kinds of transaction, and migration."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import URL, Connection, Engine, create_engine, event, inspect, make_url
from sqlalchemy.exc import ArgumentError

import migrations
from ingest import postgres
from models.errors import RankfillError, UsageError

_MIGRATIONS = Path(migrations.__file__).parent
_MIGRATION_LOCK = int.from_bytes(b"rankfill")
_URL_HELP = "Set RANKFILL_DATABASE_URL to sqlite:///FILE or postgresql://USER:PASSWORD@HOST/NAME."
_UNREADABLE = f"The database URL cannot be read. {_URL_HELP}"


class SchemaError(RankfillError):
    """The database's tables are not those of this release."""


def parse_url(text: str) -> URL:
    """A database URL with our driver chosen. No error repeats the URL, which may hold a password."""
    try:
        url = make_url(text.strip())
    except (ArgumentError, ValueError):
        raise UsageError(_UNREADABLE) from None
    backend = url.get_backend_name()
    if backend in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if backend != "sqlite":
        raise UsageError(f"Rankfill stores its data in SQLite or PostgreSQL, not {backend!r}. {_URL_HELP}")
    # With too few slashes the file is taken for a host. A `file:` URI is no path to find or lock.
    if url.host or "uri" in url.query:
        raise UsageError(_UNREADABLE)
    if url.database in (None, "", ":memory:"):
        raise UsageError(f"A database in memory would be lost when the command ends. {_URL_HELP}")
    return url.set(drivername="sqlite")


def connect(
    url: str, *, lock_timeout: float = 600, connect_timeout: int = 3, connections: int | None = None
) -> Engine:
    """An engine, which opens nothing until it is used. A writer waits `lock_timeout` seconds for another.

    `connections` is the most that it opens to PostgreSQL. SQLite has no server to run out of them.
    """
    parsed = parse_url(url)
    if parsed.get_backend_name() != "sqlite":
        return postgres.engine_for(
            parsed, lock_timeout=lock_timeout, connect_timeout=connect_timeout, connections=connections
        )
    try:
        engine = create_engine(parsed, connect_args={"timeout": lock_timeout}, hide_parameters=True)
    except (ArgumentError, ValueError):
        raise UsageError(_UNREADABLE) from None
    event.listen(engine, "connect", _prepare_sqlite)
    return engine


def _prepare_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    # SQLite does not wait for the lock that a switch to WAL needs, so two first starts can collide.
    for attempts_left in reversed(range(100)):
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            break
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or not attempts_left:
                raise
            time.sleep(0.05)
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute(f"PRAGMA journal_size_limit = {64 << 20}")


def is_sqlite(database: Engine | Connection) -> bool:
    return database.dialect.name == "sqlite"


def exists(engine: Engine) -> bool:
    """False for an SQLite file that connecting would create."""
    return not is_sqlite(engine) or Path(engine.url.database or "").exists()


@contextmanager
def snapshot(engine: Engine) -> Iterator[Connection]:
    """A connection whose reads all see the same moment, and hold up no writer."""
    with engine.connect() as connection:
        if is_sqlite(engine):
            connection.exec_driver_sql("BEGIN")
        else:
            connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
        yield connection


@contextmanager
def writing(engine: Engine) -> Iterator[Connection]:
    """A transaction that is on disk when the block ends, or undone if it raises."""
    with postgres.write_turn(engine), engine.begin() as connection:
        if is_sqlite(engine):
            # A transaction that reads first could not wait for the write lock later: it would fail at once.
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        yield connection


def known_versions() -> list[str]:
    """This release's schema versions, oldest first. Read from file names: Alembic is slow to import."""
    return sorted(path.name[:4] for path in (_MIGRATIONS / "versions").glob("[0-9][0-9][0-9][0-9]_*.py"))


def schema_version(engine: Engine) -> str | None:
    """The database's schema version, or None before its first migration."""
    if not exists(engine):
        return None
    with engine.connect() as connection:
        return _version(connection)


def _version(connection: Connection) -> str | None:
    if not inspect(connection).has_table(migrations.VERSION_TABLE):
        return None
    version = connection.exec_driver_sql(f"SELECT version_num FROM {migrations.VERSION_TABLE}").scalar()
    if version is not None and version not in known_versions():
        raise SchemaError(
            f"The database has schema version {version!r}, from a newer release of Rankfill; this one knows "
            f"versions up to {known_versions()[-1]}. Upgrade Rankfill, or restore a backup of this release."
        )
    return version


def require_current(engine: Engine) -> None:
    """Raise `SchemaError` unless the database has this release's schema."""
    version = schema_version(engine)
    if version is None:
        raise SchemaError("The database has no Rankfill tables yet. Run `rankfill ingest` or `rankfill up`.")
    if version != known_versions()[-1]:
        raise SchemaError(f"The database has the older schema version {version}. Run `rankfill migrate`.")


def migrate(engine: Engine) -> bool:
    """Bring the database to this release's schema, all or nothing. Returns whether anything changed."""
    latest = known_versions()[-1]
    if schema_version(engine) == latest:
        return False

    from alembic import command
    from alembic.config import Config

    with writing(engine) as connection:
        if not is_sqlite(engine):
            connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})")
        if _version(connection) == latest:
            return False
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
        command.upgrade(config, "head")
    return True
