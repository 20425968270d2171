"""Keeps writes that wait for the database from taking every thread, and so from holding up reads."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from service.serving.errors import BUSY, Unavailable

_AT_ONCE = 2
_WAIT_SECONDS = 5


class WriteSlots:
    """Once a write has waited in vain, later ones are refused at once until one gets through."""

    def __init__(self) -> None:
        self._slots = threading.BoundedSemaphore(_AT_ONCE)
        self._jammed = False

    @contextmanager
    def turn(self) -> Iterator[None]:
        if not self._slots.acquire(timeout=0 if self._jammed else _WAIT_SECONDS):
            self._jammed = True
            raise Unavailable(BUSY)
        try:
            yield
            self._jammed = False
        finally:
            self._slots.release()
