"""The model that a process answers from, and how it follows the database's active one."""

import logging
import threading
import time
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import Engine
from sqlalchemy.exc import SQLAlchemyError

from ingest.database import is_sqlite
from models import artifact
from models.data.interactions import NO_ACTIVITY
from models.errors import RankfillError
from models.model import Model
from service.registry import registry
from service.serving.errors import UNTRAINED, NoModel, Unavailable
from service.serving.histories import Histories
from service.serving.item_index import ItemIndex
from service.serving.model_files import mapped

POLL_SECONDS = 0.5
_RETRY_REFUSED_SECONDS = 60
_WAIT_FOR_FIRST_SECONDS = 5

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class ServingModel:
    """A model with all that is laid out by its positions, so that one assignment switches them together."""

    id: int
    model: Model
    item_index: ItemIndex
    histories: Histories


class ActiveModel:
    """Requests read one reference, which is replaced only once the next model is whole and has answered."""

    def __init__(self, engine: Engine, folder: Path | None = None) -> None:
        self._engine = engine
        self._folder = folder
        self._lock = threading.Lock()
        self._serving: ServingModel | None = None
        self._refused: dict[int, float] = {}
        self._absence = UNTRAINED
        self._due = 0.0
        self._polled = time.monotonic()

    def current(self) -> ServingModel:
        """The model to answer from. With no thread that follows the database, callers take turns to look."""
        if self._serving is None or time.monotonic() > self._due:
            self.refresh()
        serving = self._serving
        if serving is None:
            raise NoModel(self._absence)
        return serving

    def last(self) -> ServingModel | None:
        """The model that answered last, with no look at the database."""
        return self._serving

    def refresh(self, *, wait: bool = False) -> None:
        """Switch if another model has become active. While one serves, nobody has to wait for the next."""
        patient = wait or self._serving is None
        if not self._lock.acquire(timeout=_WAIT_FOR_FIRST_SECONDS if patient else 0):
            if self._serving is None:
                raise Unavailable("The model is still loading. Try again shortly.")
            return
        try:
            self._due = max(self._due, time.monotonic() + POLL_SECONDS)
            active = registry.active_id(self._engine)
            if active is None:
                self._serving, self._absence = None, UNTRAINED
            elif self._serving is None or self._serving.id != active:
                self._switch()
        finally:
            self._lock.release()

    def follow(self) -> None:
        """Keep up with the database from now on, in the background, so that no request pays for a switch."""
        self._due = float("inf")
        if not is_sqlite(self._engine):
            from service.serving.watchdog import Watchdog

            watchdog = Watchdog(self._engine, lambda: self._polled)
            threading.Thread(target=watchdog.watch, name="watchdog", daemon=True).start()
        threading.Thread(target=self._poll, name="models", daemon=True).start()

    def _poll(self) -> None:
        while True:
            self._polled = time.monotonic()
            try:
                self.refresh()
            except (SQLAlchemyError, Unavailable):
                pass  # The requests that this affects report it.
            except Exception:
                log.exception("Could not check for a new model")
            time.sleep(POLL_SECONDS)

    def _switch(self) -> None:
        """Serve the most recently active model that can be read, which every worker agrees on."""
        for candidate in registry.fallback_ids(self._engine):
            if self._serving is not None and self._serving.id == candidate:
                return
            if time.monotonic() < self._refused.get(candidate, 0.0):
                continue
            try:
                self._serving = self._load(candidate)
            except (RankfillError, OSError, MemoryError) as error:
                log.error("Refused model %d: %s", candidate, error)
                self._refused[candidate] = time.monotonic() + _RETRY_REFUSED_SECONDS
                self._absence = "No stored model can be read; the log says why. Run `rankfill train`."
            else:
                log.info("Serving model %d", candidate)
                return

    def _load(self, model_id: int) -> ServingModel:
        stored = registry.get(self._engine, model_id)
        model = artifact.read(mapped(self._engine, stored, self._folder))
        # A first answer builds the model's look-up tables, which takes seconds for a million ids.
        model.pipeline.top(model.pipeline.ranking(NO_ACTIVITY, ""), 1)
        item_index = ItemIndex(self._engine, model.catalog)
        return ServingModel(model_id, model, item_index, Histories(model, stored.revision, item_index))
