"""The database that the settings name, for the length of one command."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sqlalchemy import Engine


@contextmanager
def opened(*, migrated: bool = True) -> Iterator["Engine"]:
    """Unless `migrated` is False, a database that lacks this release's schema is an error."""
    from ingest.database import connect, require_current
    from service.settings import load_settings

    engine = connect(load_settings().database_url)
    try:
        if migrated:
            require_current(engine)
        yield engine
    finally:
        engine.dispose()
