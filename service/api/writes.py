"""Writes queue for the database without taking the threads that reads need."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from service.api.limits import MAX_WAITING_WRITES, THREADS, WRITE_WAIT_SECONDS
from service.api.threads import stand_aside
from service.serving.errors import BUSY, Unavailable

# Behind another short write, waiting is cheaper than starting a thread.
_MOMENT_SECONDS = 0.02


class WriteSlots:
    """Half of a worker's threads may be writing. Further writes wait outside the pool."""

    def __init__(self) -> None:
        self._slots = threading.BoundedSemaphore(THREADS // 2)
        self._queue = threading.BoundedSemaphore(MAX_WAITING_WRITES)

    @contextmanager
    def turn(self) -> Iterator[None]:
        if not (self._slots.acquire(timeout=_MOMENT_SECONDS) or self._wait()):
            raise Unavailable(BUSY)
        try:
            yield
        finally:
            self._slots.release()

    def _wait(self) -> bool:
        if not self._queue.acquire(blocking=False):
            return False
        try:
            stand_aside()
            return self._slots.acquire(timeout=WRITE_WAIT_SECONDS)
        finally:
            self._queue.release()
