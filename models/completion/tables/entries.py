"""The observed entries of a matrix, and how much they can determine."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from models.completion.solvers.problem import Problem
from models.linalg.lowrank import LowRank
from models.linalg.sparse import Sparse

_HELD_OUT_SHARE = 0.1
# Enough to compare levels. Every further entry would make the rest harder to complete than the whole.
_HELD_OUT_LIMIT = 3000


@dataclass(frozen=True)
class Entries:
    """`bounds` are the first column of each domain, and then the number of columns."""

    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    shape: tuple[int, int]
    bounds: tuple[int, ...]

    @classmethod
    def of(cls, matrix: np.ndarray, bounds: tuple[int, ...] | None = None) -> "Entries":
        """The entries that are not NaN."""
        seen = ~np.isnan(matrix)
        rows, columns = (positions.astype(np.int32) for positions in np.nonzero(seen))
        height, width = matrix.shape
        return cls(rows, columns, matrix[seen], (height, width), bounds or (0, width))

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def problem(self) -> Problem:
        return Problem.of(
            Sparse.of(self.rows, self.columns, self.values, self.shape, np.float64), self.bounds
        )

    def column_means(self, values: np.ndarray) -> np.ndarray:
        """Of one value for each entry."""
        counts = np.bincount(self.columns, minlength=self.shape[1])
        return np.bincount(self.columns, values, self.shape[1]) / np.maximum(counts, 1)

    def missed(self, estimate: LowRank) -> "Entries":
        """The estimate's errors at these entries."""
        return replace(self, values=estimate.at(self.rows, self.columns) - self.values)

    def _squares(self, estimate: LowRank) -> np.ndarray:
        return self.missed(estimate).values ** 2

    def error(self, estimate: LowRank) -> float:
        """The root mean square error at these entries."""
        return float(np.sqrt(np.mean(self._squares(estimate))))

    def chance_level(self, estimate: LowRank) -> float:
        """About the top singular value that the errors would have with random signs."""
        squares = self._squares(estimate)
        return sum(float(np.bincount(side, squares).max()) ** 0.5 for side in (self.rows, self.columns))

    def load(self, terms: Iterable[LowRank]) -> float:
        """The terms' degrees of freedom for each entry. Past 1, the entries cannot determine them."""
        return sum(term.rank * (sum(term.shape) - term.rank) for term in terms) / len(self)

    def split(self, rng: np.random.Generator, channels: int = 1) -> tuple["Entries", "Entries"]:
        """The rest, and some held-out entries. Every row and column keeps an entry.

        An image's channels, which lie side by side, are held out together: its gaps are whole pixels,
        and those are harder to fill than one channel of a pixel.
        """
        width = self.shape[1] // channels
        share = min(_HELD_OUT_SHARE, _HELD_OUT_LIMIT * channels / len(self))
        draws = rng.random((self.shape[0], width), np.float32)[self.rows, self.columns % width]
        held = draws <= np.quantile(draws, share)
        for positions, size in zip((self.rows, self.columns), self.shape, strict=True):
            held &= (np.bincount(positions[~held], minlength=size) > 0)[positions]
        return self._take(~held), self._take(held)

    def _take(self, mask: np.ndarray) -> "Entries":
        return replace(self, rows=self.rows[mask], columns=self.columns[mask], values=self.values[mask])
