"""Implicit ALS (Hu, Koren and Volinsky 2008) on the 0/1 matrix of who took what.

    minimize  Σ (1 + confidence × taken) (taken − user · item)² + ridge × (|users|² + |items|²)

Each row takes a few conjugate gradient steps inside its own block, so this runs wherever the matrix is.
"""

from dataclasses import dataclass

import numpy as np

from models.linalg.blocks import Block, PerRow
from models.linalg.dense import aligned_zeros, inner, padded, times
from models.linalg.kernels.implicit import improve_rows
from models.linalg.kernels.products import REACH
from models.linalg.sparse import Sparse

_GRADIENT_STEPS = 2
_COLD_ROUNDS, _WARM_ROUNDS = 6, 3
_MOST_FACTORS, _LEAST_FACTORS, _MOST_NUMBERS = 128, 32, 30_000_000


@dataclass(frozen=True)
class Settings:
    factors: int
    ridge: float
    confidence: float

    @classmethod
    def suiting(cls, matrix: Sparse) -> "Settings":
        """The ridge acts as a threshold on the matrix's singular values, so it is set near those of noise."""
        affordable = max(_MOST_NUMBERS // sum(matrix.shape) // 16 * 16, _LEAST_FACTORS)
        ridge = float(min(2.45 * matrix.noise_level, 0.03 * matrix.size + 0.8))
        return cls(min(_MOST_FACTORS, affordable, *matrix.shape), ridge, 4.0)


@dataclass(frozen=True)
class Factors:
    users: np.ndarray
    items: np.ndarray
    settings: Settings

    def alive(self) -> "Factors":
        """The ridge drives surplus columns to zero, and serving need not carry them."""
        sizes = np.einsum("ij,ij->j", self.items, self.items)
        kept = sizes > 1e-2 * sizes.max(initial=0)
        users, items = (np.ascontiguousarray(side[:, kept]) for side in (self.users, self.items))
        return Factors(users, items, self.settings)

    @property
    def gram(self) -> np.ndarray:
        return inner(self.items, self.items) + self.settings.ridge * np.eye(self.items.shape[1])


def fit_als(matrix: Sparse, settings: Settings, start: Factors | None, seed: int) -> Factors:
    """From `start`, a fit of a part of the same matrix, it takes half the rounds."""
    noise = np.random.default_rng(seed).standard_normal((matrix.shape[1], settings.factors), np.float32)
    if start is None:
        users, items = np.zeros((matrix.shape[0], settings.factors), np.float32), 0.05 * noise
    else:
        # A column that died on less data would stay dead.
        users, items = start.users, start.items + 0.01 * noise
    for _ in range(_COLD_ROUNDS if start is None else _WARM_ROUNDS):
        users, items = _improve(matrix, users, items, settings)
        items, users = _improve(matrix.T, items, users, settings)
    # Users last, so that their factors are what a fold-in would give.
    return Factors(*_improve(matrix, users, items, settings), settings)


def _improve(
    matrix: Sparse, own: np.ndarray, other: np.ndarray, settings: Settings
) -> tuple[np.ndarray, np.ndarray]:
    """Better `own` factors, and the `other` ones, both turned to make the other's Gram matrix diagonal."""
    squares, rotation = np.linalg.eigh(inner(other, other))
    own, other = times(own, rotation[:, ::-1]), times(other, rotation[:, ::-1])
    diagonal = np.maximum(squares[::-1], 0) + settings.ridge
    typical = np.einsum("i,ij,ij->j", matrix.T.counts.astype(np.float32), other, other) / max(matrix.size, 1)
    scales = padded(np.array([diagonal, typical]))
    scales[0, len(diagonal) :] = 1
    args = PerRow(own), padded(other), scales, settings.confidence, _GRADIENT_STEPS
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
