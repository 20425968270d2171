"""Implicit ALS (Hu, Koren and Volinsky 2008) on the 0/1 matrix of who rated what.

    minimize  Σ (1 + confidence × rated) (rated − user · item)² + ridge × (|users|² + |items|²)

All rows take their conjugate gradient steps together, on the kernel that completion uses, so this runs
wherever the ratings are.
"""

from dataclasses import dataclass

import numpy as np

from models.fitted.parts import Exposure
from models.matrix.dense import inner, padded, times
from models.matrix.sparse import Sparse

_GRADIENT_STEPS = 2


@dataclass(frozen=True)
class Settings:
    factors: int = 64
    ridge: float = 20.0
    confidence: float = 2.0
    floor: float = 0.0
    liking_power: float = 1.0


class Als:
    """Fits on one matrix. Each starts from the last one's factors, so nearby settings take few rounds."""

    def __init__(self, matrix: Sparse, seed: int, start: "Als | None" = None) -> None:
        self._ones, self._zeros = matrix.filled(1), matrix.filled(0)
        self._rng = np.random.default_rng(seed)
        self.users: np.ndarray = np.zeros((matrix.shape[0], 0), np.float32) if start is None else start.users
        self.items: np.ndarray = np.zeros((matrix.shape[1], 0), np.float32) if start is None else start.items

    def fit(self, settings: Settings, rounds: int) -> Exposure:
        self._resize(settings.factors)
        for _ in range(rounds):
            self.users, self.items = _improve(self._ones, self._zeros, self.users, self.items, settings)
            self.items, self.users = _improve(self._ones.T, self._zeros.T, self.items, self.users, settings)
        # Users last and closely, so that their stored factors are what a fold-in would give.
        self.users, self.items = _improve(self._ones, self._zeros, self.users, self.items, settings, 4)
        # The ridge drives surplus columns to zero, and serving need not carry them.
        sizes = np.einsum("ij,ij->j", self.items, self.items)
        alive = sizes > 1e-2 * sizes.max(initial=0)
        return _exposure(self._ones, self.users[:, alive], self.items[:, alive], settings)

    def _resize(self, factors: int) -> None:
        missing = max(factors - self.items.shape[1], 0)
        fresh = 0.05 * self._rng.standard_normal((len(self.items), missing), np.float32)
        self.items = np.hstack([self.items[:, :factors], fresh])
        # A column that an earlier, stronger ridge killed would stay dead.
        self.items += 0.01 * self._rng.standard_normal(self.items.shape, np.float32)
        self.users = np.pad(self.users[:, :factors], ((0, 0), (0, missing)))


def popularity_alone(matrix: Sparse) -> Exposure:
    """No factors: every user is as likely as any other to meet an item."""
    users, items = (np.zeros((size, 0), np.float32) for size in matrix.shape)
    return _exposure(matrix, users, items, Settings(floor=1.0))


def _exposure(matrix: Sparse, users: np.ndarray, items: np.ndarray, settings: Settings) -> Exposure:
    return Exposure(
        users=np.ascontiguousarray(users),
        items=np.ascontiguousarray(items),
        gram=inner(items, items) + settings.ridge * np.eye(items.shape[1]),
        confidence=np.array(settings.confidence, np.float64),
        popularity=((matrix.T.counts + 0.5) / (np.count_nonzero(matrix.counts) + 1)).astype(np.float32),
        floor=np.array(settings.floor, np.float64),
        liking_power=np.array(settings.liking_power, np.float64),
    )


def _improve(
    ones: Sparse,
    zeros: Sparse,
    own: np.ndarray,
    other: np.ndarray,
    settings: Settings,
    steps: int = _GRADIENT_STEPS,
) -> tuple[np.ndarray, np.ndarray]:
    """Better `own` factors, and the `other` ones, both turned to make the other's Gram matrix diagonal."""
    squares, rotation = np.linalg.eigh(inner(other, other))
    own, other = times(own, rotation[:, ::-1]), times(other, rotation[:, ::-1])
    diagonal = (np.maximum(squares[::-1], 0) + settings.ridge).astype(np.float32)
    width, confidence, right = own.shape[1], settings.confidence, padded(other)

    def observed(matrix: Sparse, left: np.ndarray) -> np.ndarray:
        return matrix.residual_product(padded(left), right, right)[0][:, :width]

    typical = (ones.T.counts.astype(np.float32) @ (other * other)) / max(ones.size, 1)
    inverse = 1 / (diagonal + confidence * ones.counts[:, None].astype(np.float32) * typical)
    residual = (1 + confidence) * observed(
        ones, own * np.float32(confidence / (1 + confidence))
    ) - own * diagonal
    direction, progress = np.zeros_like(own), np.ones((len(own), 1), np.float32)
    for _ in range(steps):
        scaled = residual * inverse
        previous, progress = progress, _row_dots(residual, scaled)
        direction *= progress / previous
        direction += scaled
        curved = direction * diagonal - confidence * observed(zeros, direction)
        length = np.where(progress > 1e-20, progress / _row_dots(direction, curved), np.float32(0))
        own += length * direction
        residual -= length * curved
    return own, other


def _row_dots(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.maximum(np.einsum("ij,ij->i", a, b), 1e-30)[:, None]
