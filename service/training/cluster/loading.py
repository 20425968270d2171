"""From a snapshot of the database to the blocks of one shard."""

import socket
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from sqlalchemy import Connection, func, select
from sqlalchemy.exc import DBAPIError

from ingest import schema
from ingest.store import bulk
from ingest.store.load import positions_by_key, scan
from models.errors import RankfillError
from models.linalg.blocks import Block, LocalSide
from service.training.cluster.snapshots import Snapshot


def user_counts(connection: Connection, user_keys: np.ndarray) -> np.ndarray:
    """How many ratings each user has, which the database counts without sending any."""
    key = schema.ratings.c.user_key
    counts, position = np.zeros(len(user_keys), np.int64), positions_by_key(user_keys)
    for rows in connection.execute(select(key, func.count()).group_by(key)).partitions(100_000):
        keys, found = np.array(list(map(tuple, rows))).T
        counts[position[keys]] = found
    return counts


@dataclass(frozen=True)
class Source:
    """A snapshot, with the database's key for each row and each column of the matrix."""

    snapshot: Snapshot
    user_keys: np.ndarray
    item_keys: np.ndarray

    def users(self, rows: slice) -> Sequence[Block]:
        """The ratings of a run of users, by user."""
        user, item, value, time = self._read(self.user_keys[rows], self.item_keys, timed=True)
        return _blocks(rows, len(self.item_keys), user, item, value, time)

    def items(self, columns: slice) -> Sequence[Block]:
        """The ratings of a run of items, by item."""
        user, item, value, _ = self._read(self.user_keys, self.item_keys[columns], timed=False)
        return _blocks(columns, len(self.user_keys), item, user, value, np.empty(0))

    def _read(self, user_keys: np.ndarray, item_keys: np.ndarray, *, timed: bool) -> list[np.ndarray]:
        """Positions among these keys, ratings and times, narrowed as they arrive."""
        user_at, item_at = positions_by_key(user_keys), positions_by_key(item_keys)
        # The sum keeps the planner from probing the index once for every user and item.
        condition = "" if len(item_keys) == len(self.item_keys) else bulk.among("item_key + 0", item_keys)
        fields: list[list[np.ndarray]] = [[np.empty(0, kind)] for kind in ("i4", "i4", "f4", "f8")]
        try:
            with self.snapshot.open() as connection:
                for rows in scan(connection, np.sort(user_keys), condition):
                    fields[0].append(user_at[rows["user"]])
                    fields[1].append(item_at[rows["item"]])
                    fields[2].append(rows["value"].astype(np.float32))
                    if timed:
                        fields[3].append(rows["time"].copy())
        except (DBAPIError, OSError) as error:
            cause = str(getattr(error, "orig", error)).strip().partition("\n")[0]
            raise RankfillError(
                f"A worker on {socket.gethostname()} cannot read the database: {cause}. Every worker must "
                "reach it by the same URL for the whole fit; with SQLite they must run on this machine."
            ) from None
        return [np.concatenate(fields.pop(0)) for _ in range(len(fields))]


def _blocks(
    run: slice, width: int, rows: np.ndarray, columns: np.ndarray, values: np.ndarray, times: np.ndarray
) -> Sequence[Block]:
    order = sparse.csr_array(
        (np.arange(len(rows), dtype=np.uint32), (rows, columns)), (run.stop - run.start, width)
    )
    indptr, indices = order.indptr.astype(np.int64), order.indices.astype(np.int32, copy=False)
    known = None if np.isnan(times).all() else times[order.data]
    return LocalSide.of(Block(run.start, indptr, indices, values[order.data], known)).blocks
