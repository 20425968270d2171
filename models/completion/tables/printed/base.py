"""What a printed algorithm is given, and what it yields."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from models.completion.solvers.base import Parameter
from models.completion.tables.printed.measurements import Measurements


@dataclass(frozen=True)
class Run:
    """`start`, `weights` and `rank` are None unless the user gave them. `bounds` are the domains'."""

    data: Measurements
    settings: Mapping[str, float]
    start: np.ndarray | None
    weights: np.ndarray | None
    rank: int | None
    bounds: tuple[int, ...]
    rng: np.random.Generator

    def start_or(self, default: np.ndarray) -> np.ndarray:
        return default if self.start is None else self.start

    @property
    def tolerance(self) -> float:
        return self.settings["tolerance"]


@dataclass(frozen=True)
class Step:
    """An iterate, and whether the paper's stopping rule holds there."""

    point: np.ndarray
    rank: int
    objective: float
    done: bool
    term_ranks: tuple[int, ...] = ()
    """The shared term's and then each domain's own, for the `alter-` methods."""


@dataclass(frozen=True)
class Algorithm:
    steps: Callable[[Run], Iterator[Step]]
    parameters: Mapping[str, Parameter]
    takes: tuple[str, ...] = ()
    """Which of `rank` and `weights` it has a use for."""


LAMBDA = {"lambda": Parameter(None, "the penalty's weight λ, in the data's units")}


def stopping(tolerance: float, iterations: int = 1000) -> dict[str, Parameter]:
    return {
        "tolerance": Parameter(tolerance, "the threshold of the stopping rule", ends="[)"),
        "iterations": Parameter(iterations, "the most iterations", 1, ends="[)"),
    }


def singular_values(matrix: np.ndarray) -> np.ndarray:
    """With zeros for what is only rounding."""
    values = np.linalg.svd(matrix, compute_uv=False)
    return np.where(values > values[0] * max(matrix.shape) * np.finfo(float).eps, values, 0)


def with_values(
    matrix: np.ndarray, new: Callable[..., np.ndarray], *arguments: object, rank: int | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """U diag(new(σ, *arguments)) Vᵀ, cut to `rank`, and those singular values."""
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    values = new(values, *arguments)
    values[rank or len(values) :] = 0
    kept = np.flatnonzero(values)
    return left[:, kept] * values[kept] @ right[kept], values


def count(values: np.ndarray) -> int:
    return int(np.count_nonzero(values))
