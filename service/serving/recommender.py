"""Answers from the database and its active model."""

import logging
from contextlib import nullcontext
from pathlib import Path

from sqlalchemy import Engine, exc

from ingest.database import is_sqlite
from service.registry import registry
from service.registry.records import StoredModel
from service.serving.active import ActiveModel
from service.serving.answers import Answers
from service.serving.live import ServingModel
from service.serving.query import Query
from service.serving.store import Database
from service.serving.view import View

log = logging.getLogger(__name__)


class Recommender(Answers):
    _outages = (exc.OperationalError, exc.InterfaceError, exc.InternalError, exc.TimeoutError)

    def __init__(self, engine: Engine, model_folder: Path | None = None) -> None:
        self._database = Database(engine)
        super().__init__(self._database)
        self._active = ActiveModel(self._database, model_folder)
        if not is_sqlite(engine):
            # A wait for PostgreSQL holds up nobody.
            self._reading = nullcontext()
        self.follow = self._active.follow

    def close(self) -> None:
        """Close the connection that this thread's answers have used."""
        self._database.close()

    def refresh(self) -> None:
        """Take up the active model and the latest trends now, which otherwise takes a moment."""
        self._active.refresh(wait=True)

    def activate(self, model_id: int) -> StoredModel:
        """Make a stored model the active one. This process switches at once, and the others soon after."""
        stored = registry.activate(self._database.engine, model_id)
        self.refresh()
        return stored

    def _serving(self) -> ServingModel:
        return self._active.current()

    def _fall_back(self, query: Query, error: Exception) -> View:
        """The model and the catalogue as last seen, if the query allows that. Otherwise the error stands."""
        serving = self._active.last()
        if query.fallback is None or serving is None:
            raise error
        log.warning("The database failed, so a list fell back: %s", getattr(error, "orig", error))
        return serving.view
