"""What `models.complete` returns."""

from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from models.linalg.lowrank import LowRank

Filled = TypeVar("Filled", np.ndarray, dict[str, np.ndarray])


@dataclass(frozen=True)
class Recovered:
    """A search's answer, for the rows and columns that have entries."""

    estimate: LowRank
    shared_rank: int | None
    ranks: list[int]
    trace: list[float]
    converged: bool
    refit: bool = False


@dataclass(frozen=True)
class Completed(Generic[Filled]):
    """For several domains, `matrix` and `low_rank` map each domain's name to its matrix."""

    matrix: Filled = field(repr=False)
    """The input with its gaps filled. Observed entries are as they were given."""
    low_rank: Filled = field(repr=False)
    """The fitted matrix at every entry, which also takes the noise out of the observed ones."""
    method: str
    rank: int
    converged: bool
    refit: bool
    """Whether the data was found to be noiseless, and the matrix refitted exactly at its rank."""
    seconds: float
    trace: list[float] = field(repr=False)
    """The objective after each iteration that led to the result, for entries scaled to a mean square of 1."""
    shared_rank: int | None = None
    ranks: dict[str, int] = field(default_factory=dict)
    """Each domain's rank, if there are domains."""

    @property
    def iterations(self) -> int:
        return len(self.trace)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        whole = np.hstack(list(self.matrix.values())) if isinstance(self.matrix, dict) else self.matrix
        return np.array(whole, dtype, copy=copy)

    def summary(self) -> dict[str, Any]:
        """What `rankfill complete --json` prints."""
        names = ("method", "rank", "iterations", "converged", "refit", "seconds")
        return {name: getattr(self, name) for name in names}
