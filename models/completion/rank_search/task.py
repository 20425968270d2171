"""Ratings as the solvers see them, and what a solver makes of them."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from models.linalg.lowrank import LowRank
from models.linalg.sparse import Sparse


@dataclass(frozen=True)
class Validation:
    """Held-out entries, in the matrix's own standardized units, with the ends of each one's scale."""

    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    low: np.ndarray
    high: np.ndarray
    unit: np.ndarray
    """What one standardized unit is worth in each entry's own scale."""

    def __len__(self) -> int:
        return len(self.values)

    def errors(self, estimate: LowRank) -> np.ndarray:
        return np.clip(estimate.at(self.rows, self.columns), self.low, self.high) - self.values

    def rmse(self, estimate: LowRank) -> float:
        return float(np.sqrt(np.mean(self.errors(estimate) ** 2)))

    def select_columns(self, columns: slice) -> "Validation":
        kept = (self.columns >= columns.start) & (self.columns < columns.stop)
        shifted = self.columns[kept] - np.int32(columns.start)
        return Validation(
            self.rows[kept], shifted, self.values[kept], self.low[kept], self.high[kept], self.unit[kept]
        )


@dataclass(frozen=True)
class Task:
    """Standardized ratings. `bounds` are the first column of each domain and then the number of columns."""

    matrix: Sparse
    bounds: tuple[int, ...]
    emphasis: tuple[float, ...] = ()
    """A factor on each domain's column weights. Under 1, the domain is penalized more than the others."""

    @property
    def domains(self) -> list[slice]:
        return [slice(*self.bounds[index : index + 2]) for index in range(len(self.bounds) - 1)]

    def only(self, columns: slice) -> "Task":
        return Task(self.matrix.select_columns(columns), (0, columns.stop - columns.start))


@dataclass(frozen=True)
class Completion:
    """A completed matrix: `interactions` plus `offsets`, both in standardized units with no weights left."""

    interactions: LowRank
    offsets: LowRank
    ranks: list[int]
    """The rank of the interactions in each domain."""
    shared_rank: int | None = None
    choices: dict[str, Any] = field(default_factory=dict)
    """What validation decided, as JSON: enough to repeat the fit on other ratings with no search."""
    curve: list[dict[str, Any]] = field(default_factory=list)
    trace: list[float] = field(default_factory=list)
    converged: bool = True
    state: Any = None
    """What lets a fit on more ratings start from this one."""

    @property
    def estimate(self) -> LowRank:
        return self.interactions + self.offsets
