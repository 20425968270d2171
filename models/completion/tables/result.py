"""What `models.complete` returns."""

from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from models.completion.tables.entries import Entries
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
    method: str = ""
    held_out: Entries | None = None
    """The errors at held-out entries, if such entries chose the answer."""
    load: float = 0.0
    """Its degrees of freedom for each entry, when they did."""


@dataclass(frozen=True)
class Completed(Generic[Filled]):
    """For several domains, each array is a map from a domain's name to its part."""

    matrix: Filled = field(repr=False)
    """The input with its gaps filled. Observed entries are as they were given."""
    low_rank: Filled = field(repr=False)
    """The fitted matrix at every entry, which also takes the noise out of the observed ones."""
    method: str
    """The one that was asked for."""
    rank: int
    converged: bool
    refit: bool
    """Whether the data was found to be noiseless, and the matrix refitted exactly at its rank."""
    seconds: float
    trace: list[float] = field(repr=False)
    """The objective after each iteration that led to the result, for entries scaled to a mean square of 1."""
    chosen: str
    """The method that made the result."""
    guessed: Filled = field(repr=False)
    """True at the gaps that the observed entries do not determine."""
    outliers: Filled = field(repr=False)
    """True at the observed entries that were left out of the fit."""
    scaled: bool = False
    """Whether the columns were given their own centre or scale."""
    warnings: list[str] = field(default_factory=list)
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
        names = (
            "method",
            "rank",
            "iterations",
            "converged",
            "refit",
            "seconds",
            "chosen",
            "scaled",
            "warnings",
        )
        return {name: getattr(self, name) for name in names}
