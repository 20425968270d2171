"""Keeps writes that wait for the database from taking every thread, and so from holding up reads."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import Engine

from ingest.store.state import read_state
from service.api.limits import THREADS, WRITE_WAIT_SECONDS
from service.serving.errors import BUSY, Unavailable

_STANDSTILL_SECONDS = 0.5


class WriteSlots:
    """A write on the worker's last thread waits only while other writes are getting through.

    Once one has waited in vain, later ones are refused at once until the database moves again.
    """

    def __init__(self) -> None:
        self._slots = threading.BoundedSemaphore(THREADS - 1)
        self._stuck_at: object = None

    @contextmanager
    def turn(self, engine: Engine) -> Iterator[None]:
        if not (self._slots.acquire(blocking=False) or self._wait(engine)):
            raise Unavailable(BUSY)
        try:
            yield
            self._stuck_at = None
        finally:
            self._slots.release()

    def _wait(self, engine: Engine) -> bool:
        """The revisions tell a queue of short writes, on any worker, from one long write."""
        deadline = time.monotonic() + WRITE_WAIT_SECONDS
        while (state := read_state(engine)) != self._stuck_at and time.monotonic() < deadline:
            if self._slots.acquire(timeout=_STANDSTILL_SECONDS):
                return True
            self._stuck_at = state
        return False
