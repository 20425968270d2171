"""Which worker keeps which shard, and what happens when one is lost.

Every task is pinned to its shard's worker. Left to itself, Dask would balance the load by copying ratings
between workers until each held most of them. The price is that a lost worker's shards are moved here.
"""

import asyncio
import threading
import time
import warnings
from collections.abc import Callable, Sequence
from concurrent import futures
from functools import partial
from typing import Any

from distributed import Client, Future, KilledWorker

from models.errors import RankfillError

_CHECK_SECONDS = 0.5
_ATTEMPTS = 4
_SCHEDULER_LOST = "The connection to the Dask scheduler was lost. Start it again, and run this again."


class Workers:
    """One shard of each side for each worker that is there at the start."""

    def __init__(self, client: Client, patience: float) -> None:
        self.client = client
        self._patience = patience
        self._lock = threading.Lock()
        self.homes: list[str] = self._await_some()
        """The address of each shard's worker."""

    def _require_scheduler(self) -> None:
        if self.client.status != "running":
            raise RankfillError(_SCHEDULER_LOST)

    def _alive(self) -> list[str]:
        self._require_scheduler()
        try:
            return sorted(self.client.nthreads())
        except OSError:
            raise RankfillError(_SCHEDULER_LOST) from None

    def _await_some(self) -> list[str]:
        deadline = time.monotonic() + self._patience
        while not (alive := self._alive()):
            if time.monotonic() > deadline:
                raise RankfillError(
                    f"The Dask scheduler has had no worker for {self._patience:g} seconds. "
                    "Start some with `dask worker ADDRESS`."
                )
            time.sleep(_CHECK_SECONDS)
        return alive

    def submit(self, shard: int | None, function: Callable[..., Any], *args: Any) -> Future:
        """A task on a shard's worker, or on any."""
        with warnings.catch_warnings():
            # Dask advises against large arguments because it expects data; these are factors, new each time.
            warnings.filterwarnings("ignore", "Sending large graph")
            home = None if shard is None else [self.homes[shard]]
            return self.client.submit(function, *args, workers=home, pure=False)

    def run(self, start: Callable[[], list[Future]]) -> list[Any]:
        """The results of the tasks that `start` submits. It is called again if a worker is lost."""
        with self._lock:
            for _ in range(_ATTEMPTS):
                self._require_scheduler()
                match self._watched([partial(self.client.gather, start())]):
                    case None | [KilledWorker() | futures.CancelledError() | asyncio.CancelledError()]:
                        self._move_lost_shards()
                    case [BaseException() as error]:
                        raise error
                    case [results]:
                        return list(results)
        raise RankfillError(
            f"{_ATTEMPTS} attempts at one step each lost a worker, most likely for want of memory. "
            "Add workers, or raise their --memory-limit."
        )

    def ask(self, function: Callable[..., Any], arguments: list[tuple[Any, ...]]) -> list[Any] | None:
        """A coroutine's result on each shard's worker, or None if anything went wrong.

        This skips Dask's scheduling, which takes several times as long as a small pass over the ratings.
        It also has none of its recovery, so after None the caller must `run` the work as tasks.
        """
        with self._lock:
            self._require_scheduler()
            calls = [
                partial(self.client.run, function, *args, workers=[home])
                for args, home in zip(arguments, self.homes, strict=False)
            ]
            replies = self._watched(calls)
        if replies is None or any(isinstance(reply, BaseException) for reply in replies):
            return None
        return [result for reply in replies for result in reply.values()]

    def _watched(self, calls: Sequence[Callable[..., Any]]) -> list[Any] | None:
        """The result or the error of each of the client's calls, or None as soon as a worker is missed."""

        async def together() -> list[Any]:
            # On its own event loop, the client returns coroutines.
            return await asyncio.gather(*(call() for call in calls), return_exceptions=True)

        tornado: Any = self.client.loop
        results = asyncio.run_coroutine_threadsafe(together(), tornado.asyncio_loop)
        try:
            while not futures.wait([results], _CHECK_SECONDS).done:
                if not set(self.homes) <= set(self._alive()):
                    return None
            return results.result()
        finally:
            results.cancel()

    def _move_lost_shards(self) -> None:
        alive = self._await_some()
        for shard, home in enumerate(self.homes):
            if home not in alive:
                self.homes[shard] = min(alive, key=self.homes.count)
                message = f"The worker {home} was lost. {self.homes[shard]} is loading its shards again."
                warnings.warn(message, stacklevel=1)
