"""Datasets on a Dask cluster."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import replace
from itertools import pairwise
from typing import Any

import joblib
import numpy as np

from ingest import database
from ingest.store.load import read_events, read_layout
from ingest.store.state import State
from models.data.dataset import Dataset
from models.data.ratings import Ratings
from models.linalg.blocks import Block, LocalSide, Side, balanced_bounds
from models.linalg.sparse import Sparse
from service.training.cluster import loading, snapshots, tasks
from service.training.cluster.side import RemoteSide
from service.training.cluster.workers import Workers


class Cluster:
    """What `connect` yields. Its datasets last until that block ends."""

    def __init__(self, workers: Workers, resources: ExitStack) -> None:
        self._workers, self._resources = workers, resources

    def load(self, database_url: str) -> tuple[Dataset, State]:
        """The store as it is now. The workers read the ratings, and this process the events."""
        engine = database.connect(database_url)
        self._resources.callback(engine.dispose)
        database.require_current(engine)
        snapshot = self._resources.enter_context(snapshots.held(engine))
        with snapshot.open() as connection:
            layout = read_layout(connection, unrated=True, text=True)
            events = read_events(connection, layout)
            user_counts = loading.user_counts(connection, layout.user_keys)
        if not layout.count:
            none = Ratings(layout.catalog, np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))
            return replace(Dataset.of(none, events), place=self.place), layout.state
        source = loading.Source(snapshot, layout.user_keys, layout.item_keys)
        by_row, by_column = (
            self._side(source.users, user_counts),
            self._side(source.items, layout.item_counts),
        )
        matrix = Sparse(by_row, by_column, layout.catalog.shape, np.dtype(np.float32))
        return Dataset(layout.catalog, matrix, events=events, place=self.place), layout.state

    def _side(self, read: Callable[[slice], Sequence[Block]], counts: np.ndarray) -> Side:
        return RemoteSide.of(self._workers, [tasks.pack(read, run) for run in self._runs(counts)])

    def _runs(self, counts: np.ndarray) -> list[slice]:
        bounds = balanced_bounds(counts, len(self._workers.homes))
        return [slice(int(first), int(stop)) for first, stop in pairwise(bounds)]

    def scatter(self, ratings: Ratings) -> Dataset:
        """Ratings that are in this process, such as those of a file, shared out among the workers."""
        return Dataset(ratings.catalog, self.place(Dataset.of(ratings).matrix), place=self.place)

    def place(self, local: Sparse) -> Sparse:
        """A matrix of this process, in shards on the workers. A lost shard is sent again from here."""
        return Sparse(self._scattered(local), self._scattered(local.T), local.shape, local.dtype)

    def _scattered(self, matrix: Sparse) -> Side:
        assert isinstance(matrix.by_row, LocalSide)
        blocks = matrix.by_row.blocks
        recipes = [tasks.pack(list, _within(blocks, run)) for run in self._runs(matrix.counts)]
        return RemoteSide.of(self._workers, recipes)

    def folds(self) -> AbstractContextManager[Any]:
        """Inside this block, `joblib.Parallel` runs each of its calls on a worker."""
        return joblib.parallel_config(backend="dask", client=self._workers.client)


def _within(blocks: Sequence[Block], run: slice) -> list[Block]:
    """The parts of the blocks that lie in a run of rows."""
    spans = ((block, max(run.start, block.start), min(run.stop, block.rows.stop)) for block in blocks)
    parts = [
        block.cut(first - block.start, stop - block.start) for block, first, stop in spans if first < stop
    ]
    return parts or [blocks[0].cut(0, 0)]
