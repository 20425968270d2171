"""A worker's threads: a fixed number answer requests, and one that must wait for long hands its place on."""

import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future
from functools import partial
from queue import SimpleQueue
from typing import Any

_own = threading.local()


class ThreadPool(Executor):
    """A larger fixed pool would do too, but its threads would fight for the interpreter under load."""

    def __init__(self, size: int) -> None:
        self._tasks: SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None] = SimpleQueue()
        for _ in range(size):
            self.add_thread()

    def add_thread(self) -> None:
        threading.Thread(target=self._work, daemon=True).start()

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **options: Any) -> Future[Any]:
        future: Future[Any] = Future()
        self._tasks.put((future, partial(function, *arguments, **options)))
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Never waits: gunicorn does that itself, for its open connections."""
        self._tasks.put(None)

    def _work(self) -> None:
        _own.pool = self
        while _own.pool:
            if (task := self._tasks.get()) is None:
                self._tasks.put(None)
                return
            _run(*task)


def _run(future: Future[Any], call: Callable[[], Any]) -> None:
    if future.set_running_or_notify_cancel():
        try:
            result = call()
        except BaseException as error:
            future.set_exception(error)
        else:
            future.set_result(result)


def stand_aside() -> None:
    """Let a new thread take this one's place. This one ends with its request. Elsewhere it does nothing."""
    if pool := getattr(_own, "pool", None):
        pool.add_thread()
        _own.pool = None
