"""Sequences of distinct items, and the counts of which items come near which."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from models.linalg.blocks import Block, PerRow
from models.linalg.kernels.cooccurrence import strongest_pairs
from models.linalg.sparse import Sparse

Table = tuple[np.ndarray, np.ndarray, np.ndarray]
"""An item × item matrix in CSR form: `indptr`, the related items, and their weights."""

MOST_ENTRIES = 12_000_000
"""A table's rows are made narrower until it has no more entries than this."""
_LEAST_WIDTH = 8


@dataclass(frozen=True)
class Sequences:
    """`item` and `weight` run through one sequence after another. `matrix` holds each entry's step."""

    starts: np.ndarray
    item: np.ndarray
    weight: np.ndarray
    matrix: Sparse

    @classmethod
    def of(
        cls,
        owner: np.ndarray,
        item: np.ndarray,
        weight: np.ndarray,
        shape: tuple[int, int],
        place: Callable[[Sparse], Sparse],
    ) -> "Sequences":
        """`owner` ascends. `place` puts a matrix where its blocks are to be worked on."""
        starts = np.searchsorted(owner, np.arange(shape[0] + 1, dtype=owner.dtype))
        steps = (np.arange(len(owner)) - starts[owner]).astype(np.float32)
        matrix = place(Sparse.of(owner, item, steps, shape))
        return cls(starts, item, weight.astype(np.float32, copy=False), matrix)

    def cooccurrence(
        self,
        after: np.ndarray,
        before: np.ndarray,
        own: np.ndarray,
        other: np.ndarray,
        width: int,
        *,
        by_user: np.ndarray | None = None,
        expected: np.ndarray | None = None,
        least: float = 0,
    ) -> Table:
        """For each a, the `width` items b highest in (count − expected[a] × expected[b]) × own[a] × other[b].

        `after` and `before` say what a pair counts for when b is so many steps from a.
        """
        users, count = self.matrix.shape
        reach = np.minimum(self.matrix.T.counts * (len(after) + len(before)), count)
        while width > _LEAST_WIDTH and np.minimum(reach, width).sum() > MOST_ENTRIES:
            width = width * 3 // 4
        expected = np.zeros(count) if expected is None else expected
        own, other = (np.column_stack([scale, expected]).astype(np.float32) for scale in (own, other))
        weights = (
            own.astype(np.float32) for own in (after, before, np.ones(users) if by_user is None else by_user)
        )
        arguments = self.starts, self.item, self.weight, *weights, PerRow(own), other, least, width
        lengths, related, strengths = self.matrix.by_column.map(_strongest, *arguments)
        return np.append(0, lengths.cumsum()), related, strengths


def _strongest(
    block: Block,
    starts: np.ndarray,
    sequence: np.ndarray,
    weights: np.ndarray,
    after: np.ndarray,
    before: np.ndarray,
    by_user: np.ndarray,
    own: np.ndarray,
    other: np.ndarray,
    least: float,
    width: int,
) -> Table:
    items, strengths = np.zeros((len(own), width), np.int32), np.zeros((len(own), width), np.float32)
    work = np.zeros(len(other), np.float32), np.zeros(len(other) + 1, np.uint32)
    entries = block.indptr, block.columns, block.values
    counted = starts, sequence, weights, after, before, by_user, own, other, np.float32(least)
    strongest_pairs(*entries, *counted, *work, items, strengths)
    kept = strengths > 0
    return kept.sum(axis=1), items[kept], strengths[kept]
