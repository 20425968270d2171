"""Implicit ALS (Hu, Koren and Volinsky 2008) on the 0/1 matrix of who rated what.

    minimize  Σ (1 + confidence × rated) (rated − user · item)² + ridge × (|users|² + |items|²)

Each row takes a few conjugate gradient steps inside its own block, so this runs wherever the ratings are.
"""

from dataclasses import dataclass

import numpy as np

from models.linalg.blocks import Block, PerRow
from models.linalg.dense import aligned_zeros, inner, padded, times
from models.linalg.kernels.implicit import improve_rows
from models.linalg.kernels.products import REACH
from models.linalg.sparse import Sparse
from models.rating.parts import ImplicitAls

_GRADIENT_STEPS = 2

Factors = tuple[np.ndarray, np.ndarray]
"""The users' and the items'."""


@dataclass(frozen=True)
class Settings:
    factors: int = 64
    ridge: float = 20.0
    confidence: float = 2.0
    floor: float = 0.0
    liking_power: float = 1.0


class Als:
    """Fits on one matrix. Each starts from the last one's factors, so nearby settings take few rounds."""

    def __init__(self, matrix: Sparse, seed: int, start: Factors | None = None) -> None:
        self._matrix, self._rng = matrix, np.random.default_rng(seed)
        self.users: np.ndarray = start[0] if start else np.zeros((matrix.shape[0], 0), np.float32)
        self.items: np.ndarray = start[1] if start else np.zeros((matrix.shape[1], 0), np.float32)

    def fit(self, settings: Settings, rounds: int) -> ImplicitAls:
        self._resize(settings.factors)
        for _ in range(rounds):
            self.users, self.items = _improve(self._matrix, self.users, self.items, settings)
            self.items, self.users = _improve(self._matrix.T, self.items, self.users, settings)
        # Users last and closely, so that their stored factors are what a fold-in would give.
        self.users, self.items = _improve(self._matrix, self.users, self.items, settings, 4)
        # The ridge drives surplus columns to zero, and serving need not carry them.
        sizes = np.einsum("ij,ij->j", self.items, self.items)
        alive = sizes > 1e-2 * sizes.max(initial=0)
        return _exposure(self._matrix, self.users[:, alive], self.items[:, alive], settings)

    def _resize(self, factors: int) -> None:
        missing = max(factors - self.items.shape[1], 0)
        fresh = 0.05 * self._rng.standard_normal((len(self.items), missing), np.float32)
        self.items = np.hstack([self.items[:, :factors], fresh])
        # A column that an earlier, stronger ridge killed would stay dead.
        self.items += 0.01 * self._rng.standard_normal(self.items.shape, np.float32)
        self.users = np.pad(self.users[:, :factors], ((0, 0), (0, missing)))


def popularity_alone(matrix: Sparse) -> ImplicitAls:
    """No factors: every user is as likely as any other to meet an item."""
    users, items = (np.zeros((size, 0), np.float32) for size in matrix.shape)
    return _exposure(matrix, users, items, Settings(floor=1.0))


def _exposure(matrix: Sparse, users: np.ndarray, items: np.ndarray, settings: Settings) -> ImplicitAls:
    return ImplicitAls(
        users=np.ascontiguousarray(users),
        items=np.ascontiguousarray(items),
        gram=inner(items, items) + settings.ridge * np.eye(items.shape[1]),
        confidence=np.array(settings.confidence, np.float64),
        popularity=((matrix.T.counts + 0.5) / (np.count_nonzero(matrix.counts) + 1)).astype(np.float32),
        floor=np.array(settings.floor, np.float64),
        liking_power=np.array(settings.liking_power, np.float64),
    )


def _improve(
    matrix: Sparse, own: np.ndarray, other: np.ndarray, settings: Settings, steps: int = _GRADIENT_STEPS
) -> tuple[np.ndarray, np.ndarray]:
    """Better `own` factors, and the `other` ones, both turned to make the other's Gram matrix diagonal."""
    squares, rotation = np.linalg.eigh(inner(other, other))
    own, other = times(own, rotation[:, ::-1]), times(other, rotation[:, ::-1])
    diagonal = np.maximum(squares[::-1], 0) + settings.ridge
    typical = np.einsum("i,ij,ij->j", matrix.T.counts.astype(np.float32), other, other) / max(matrix.size, 1)
    scales = padded(np.array([diagonal, typical]))
    scales[0, len(diagonal) :] = 1
    args = PerRow(own), padded(other), scales, settings.confidence, steps
    return matrix.by_row.map(improve_block, *args)[0], other


def improve_block(
    block: Block, own: np.ndarray, other: np.ndarray, scales: np.ndarray, confidence: float, steps: int
) -> tuple[np.ndarray]:
    columns = np.concatenate([block.columns, np.zeros(REACH, np.int32)])
    targets = np.zeros((2, len(columns)), np.float32)
    targets[0] = 1 + confidence
    better, work = padded(own), aligned_zeros(5, other.shape[1])
    improve_rows(
        block.indptr,
        columns,
        targets,
        other,
        *scales,
        np.float32(confidence),
        steps,
        better,
        work,
        np.zeros(1),
    )
    return (better[:, : own.shape[1]],)
