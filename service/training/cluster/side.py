"""A side of the rating matrix whose blocks stay on the workers."""

import weakref
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from distributed import Future

from models.linalg.blocks import Block, PerRow
from service.training.cluster import tasks
from service.training.cluster.workers import Workers

# When it saves this many bytes, what all shards need is sent once, and workers fetch it from one another.
_WORTH_RELAYING = 8 << 20


class _Lineage:
    """How one shard is made: by a task on its parent, or from its source.

    Only a side holds a shard in memory, so a parent that nobody else uses is freed, yet can be made again.
    """

    def __init__(self, shard: int, parent: "_Lineage | None", *args: bytes) -> None:
        self._shard, self._parent, self._args = shard, parent, args
        self._made: Callable[[], Future | None] = lambda: None
        self._home = ""

    def future(self, workers: Workers) -> Future:
        future, home = self._made(), workers.homes[self._shard]
        if future is None or home != self._home:
            if self._parent is None:
                future = workers.submit(self._shard, tasks.create, *self._args)
            else:
                future = workers.submit(self._shard, tasks.derived, self._parent.future(workers), *self._args)
            self._made, self._home = weakref.ref(future), home
        return future


class RemoteSide:
    """The `Side` of `models.linalg.blocks` on a cluster. Its shards are in memory once it is constructed."""

    def __init__(self, workers: Workers, lineages: Sequence[_Lineage]) -> None:
        self._workers, self._lineages = workers, lineages
        self._rows: list[slice] = workers.run(
            lambda: [workers.submit(at, tasks.rows_of, shard) for at, shard in enumerate(self._shards())]
        )

    @classmethod
    def of(cls, workers: Workers, recipes: Sequence[bytes]) -> "RemoteSide":
        """One shard for each recipe of `tasks.create`, in the order of their rows."""
        return cls(workers, [_Lineage(at, None, recipe) for at, recipe in enumerate(recipes)])

    def _shards(self) -> list[Future]:
        self._held = [lineage.future(self._workers) for lineage in self._lineages]
        return self._held

    def _packed(self, function: Callable[..., Any], args: Sequence[Any]) -> tuple[bytes, list[bytes]]:
        """What all shards get, and what each gets alone."""
        per_row = {at: arg.array for at, arg in enumerate(args) if isinstance(arg, PerRow)}
        common = tasks.pack(function, *(None if at in per_row else arg for at, arg in enumerate(args)))
        return common, [tasks.pack({at: array[rows] for at, array in per_row.items()}) for rows in self._rows]

    def map(self, function: Callable[..., tuple[np.ndarray, ...]], *args: Any) -> tuple[np.ndarray, ...]:
        common, own = self._packed(function, args)
        relayed = len(common) * (len(own) - 1) >= _WORTH_RELAYING
        workers, shards, results = self._workers, self._shards(), None

        def start() -> list[Future]:
            sent = workers.submit(None, bytes, common) if relayed else common
            return [
                workers.submit(at, tasks.mapped, held, sent, own[at])
                for at, held in enumerate(self._shards())
            ]

        if not relayed and all(shard.status == "finished" for shard in shards):
            results = workers.ask(
                tasks.answer, [(shard.key, common, own[at]) for at, shard in enumerate(shards)]
            )
        return tuple(np.concatenate(parts) for parts in zip(*(results or workers.run(start)), strict=True))

    def derive(self, function: Callable[..., Block], *args: Any) -> "RemoteSide":
        common, own = self._packed(function, args)
        children = [_Lineage(at, parent, common, own[at]) for at, parent in enumerate(self._lineages)]
        return RemoteSide(self._workers, children)
