import lzma
from pathlib import Path

import pytest
import sqlalchemy as sa

from ingest.database import connect, is_sqlite
from migrations import VERSION_TABLE
from tests.support.schema import migrate_to

RECORD = Path(__file__).parent / "first" / "database.sqlite.xz"


@pytest.fixture
def first_release(database_url, tmp_path):
    """Each kind of database in turn, as the first release left it."""
    engine = connect(database_url)
    path = Path(engine.url.database) if is_sqlite(engine) else tmp_path / "record.db"
    path.write_bytes(lzma.decompress(RECORD.read_bytes()))
    if not is_sqlite(engine):
        migrate_to(engine, "0002")
        record = sa.create_engine(f"sqlite:///{path}")
        _copy_rows(record, engine)
        record.dispose()
    engine.dispose()


def _copy_rows(record, postgres):
    schema = sa.MetaData()
    with record.connect() as source, postgres.begin() as target:
        schema.reflect(source, only=lambda name, _: name != VERSION_TABLE)
        target.exec_driver_sql("SET LOCAL TIME ZONE 'UTC'")  # SQLite's times have no zone
        for table in schema.sorted_tables:
            target.execute(table.delete())
            target.execute(table.insert(), source.execute(table.select()).mappings().all())
        for name in ("rankfill_models", "rankfill_activations", "rankfill_runs"):
            target.exec_driver_sql(f"SELECT setval('{name}_id_seq', max(id)) FROM {name}")
