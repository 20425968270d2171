from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import inspect

from migrations import VERSION_TABLE
from service.registry.tables import metadata


def test_the_migrations_build_the_schema_that_the_code_uses(engine):
    with engine.connect() as connection:
        options = {"version_table": VERSION_TABLE, "compare_type": True}
        assert compare_metadata(MigrationContext.configure(connection, opts=options), metadata) == []
    for table in metadata.sorted_tables:
        key = inspect(engine).get_pk_constraint(table.name)["constrained_columns"]
        staged = ["batch"] if (table.name, engine.name) == ("rankfill_ratings", "postgresql") else []
        assert key == [column.name for column in table.primary_key] + staged


def test_every_table_has_our_prefix(engine):
    names = inspect(engine).get_table_names()
    assert {name.partition("_")[0] for name in names} == {"rankfill"}
