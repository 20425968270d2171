"""Databases with an earlier release's schema."""

import pytest
from alembic import command

from ingest.database import migrate


def migrate_to(engine, version):
    upgrade = command.upgrade
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(command, "upgrade", lambda config, _: upgrade(config, version))
        migrate(engine)
