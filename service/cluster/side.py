"""A side of the rating matrix whose blocks stay on the workers."""

import weakref
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from distributed import Future

from models.matrix.blocks import Block, PerRow
from service.cluster import tasks
from service.cluster.workers import Workers

# From this size, what every shard needs is sent once, and the workers fetch it from one another.
_WORTH_RELAYING = 1 << 20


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
    """The `Side` of `models.matrix.blocks` on a cluster. Its shards are in memory once it is constructed."""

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
        submit = self._workers.submit

        def start() -> list[Future]:
            relayed = len(common) >= _WORTH_RELAYING and len(own) > 1
            sent = submit(None, bytes, common) if relayed else common
            return [submit(at, tasks.mapped, shard, sent, own[at]) for at, shard in enumerate(self._shards())]

        return tuple(np.concatenate(parts) for parts in zip(*self._workers.run(start), strict=True))

    def derive(self, function: Callable[..., Block], *args: Any) -> "RemoteSide":
        common, own = self._packed(function, args)
        children = [_Lineage(at, parent, common, own[at]) for at, parent in enumerate(self._lineages)]
        return RemoteSide(self._workers, children)
