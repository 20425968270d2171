"""`rankfill migrate`"""

from service.cli import console
from service.cli.database import opened
from service.cli.options import Json


def migrate(json: Json = False) -> None:
    """Bring the database to this release's schema."""
    from ingest import database

    with opened(migrated=False) as engine:
        changed = database.migrate(engine)
        version = database.schema_version(engine)
    if json:
        console.print_json({"version": version, "changed": changed})
    else:
        console.say(f"The database is {'now' if changed else 'already'} at schema version {version}.")
