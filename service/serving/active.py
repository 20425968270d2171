"""The model that a process answers from, and how it follows the database's active one."""

import logging
import threading
import time
from pathlib import Path

from sqlalchemy.exc import SQLAlchemyError

from ingest.database import is_sqlite
from models import artifact
from models.errors import RankfillError
from service.registry import registry
from service.serving.errors import UNTRAINED, NoModel, Unavailable
from service.serving.live import ServingModel
from service.serving.model_files import mapped
from service.serving.news import Follower
from service.serving.store import Database

POLL_SECONDS = 0.5
TRENDS_SHARE = 0.05
"""Of a worker's time, for following the trends, and as much for ranking its users anew after that."""
RANKING_SECONDS = 0.002
TRENDS_PAUSES = (2.0, 45.0)
"""The least and the most seconds between two changes to them. Each makes every user's ranking stale."""
_RETRY_REFUSED_SECONDS = 60
_WAIT_FOR_FIRST_SECONDS = 5

log = logging.getLogger(__name__)


class ActiveModel:
    """Requests read one reference, which is replaced only once the next model is whole and has answered."""

    def __init__(self, database: Database, folder: Path | None = None) -> None:
        self._database, self._engine = database, database.engine
        self._folder = folder
        self._lock = threading.Lock()
        self._serving: ServingModel | None = None
        self._refused: dict[int, float] = {}
        self._absence = UNTRAINED
        self._follower = Follower(database, 0)
        self._due = self._trends_due = 0.0
        self._trends_changed = float("-inf")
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
        """Switch if another model is active, and follow the trends. While one serves, nobody has to wait."""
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
            if self._serving is not None and (wait or self._may_follow_trends(self._serving)):
                self._follow_trends(self._serving)
        finally:
            self._lock.release()

    def _may_follow_trends(self, serving: ServingModel) -> bool:
        """The more rankings a change would drop, the longer it waits, so a busy worker keeps its users."""
        dropped = len(serving.view.lists.rankings) * RANKING_SECONDS
        pause = min(dropped / TRENDS_SHARE, TRENDS_PAUSES[1])
        return time.monotonic() >= max(self._trends_due, self._trends_changed + pause)

    def _follow_trends(self, serving: ServingModel) -> None:
        started, (least, most) = time.perf_counter(), TRENDS_PAUSES
        changed = serving.follow(self._follower.read())
        pause = min((time.perf_counter() - started) / TRENDS_SHARE, most)
        self._trends_due = time.monotonic() + max(pause, least if changed else 0)
        if changed:
            self._trends_changed = time.monotonic()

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
                log.exception("Could not check for a new model or new events")
            time.sleep(POLL_SECONDS)

    def _switch(self) -> None:
        """Serve the most recently active model that can be read, which every worker agrees on."""
        for candidate in registry.fallback_ids(self._engine):
            if self._serving is not None and self._serving.id == candidate:
                return
            if time.monotonic() < self._refused.get(candidate, 0.0):
                continue
            try:
                self._serving, self._follower = self._load(candidate)
            except (RankfillError, OSError, MemoryError) as error:
                log.error("Refused model %d: %s", candidate, error)
                self._refused[candidate] = time.monotonic() + _RETRY_REFUSED_SECONDS
                self._absence = "No stored model can be read; the log says why. Run `rankfill train`."
            else:
                log.info("Serving model %d", candidate)
                return

    def _load(self, model_id: int) -> tuple[ServingModel, Follower]:
        stored = registry.get(self._engine, model_id)
        model = artifact.read(mapped(self._engine, stored, self._folder))
        # The table of users takes a while to build for a million ids, and no request should wait for that.
        model.catalog.users.position("")
        follower = Follower(self._database, stored.revision)
        return ServingModel(model_id, model, self._database, stored.revision, follower.read()), follower
