"""Rows as Gaussian factors plus noise (probabilistic PCA): what a low-rank fit says of any one row."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from models.linalg.lowrank import LowRank

_BATCH = 2_000_000
"""The numbers that one batch of rows may hold."""


@dataclass(frozen=True)
class FactorModel:
    """row = mean + loadings × standard normal factors + noise of that variance."""

    mean: np.ndarray
    loadings: np.ndarray
    noise: float

    @classmethod
    def of(cls, estimate: LowRank, noise: float) -> "FactorModel":
        """With the mean and the covariance of the estimate's rows."""
        scores = estimate.left * estimate.values
        mean = scores.mean(axis=0)
        loadings = estimate.right @ np.linalg.qr((scores - mean) / len(scores) ** 0.5).R.T
        # The floor keeps a row with fewer entries than the rank solvable.
        return cls(estimate.right @ mean, loadings, max(noise, 1e-13 * float(np.sum(loadings**2)), 1e-30))

    def fill(self, table: np.ndarray) -> np.ndarray:
        """The expected value of every entry, given the observed ones of its row."""
        filled = np.empty(table.shape)
        for rows, _, own, deviation, inverse in self._batches(table):
            filled[rows] = self.mean + (inverse @ (own.mT @ deviation))[..., 0] @ self.loadings.T
        return filled

    def residuals(self, table: np.ndarray) -> np.ndarray:
        """Each entry less what the rest of its row predicts, scaled to the spread of the noise."""
        found = np.full(table.shape, np.nan)
        for rows, columns, own, deviation, inverse in self._batches(table):
            gain = own @ inverse
            left = (deviation - gain @ (own.mT @ deviation))[..., 0]
            leverage = np.sum(gain * own, axis=2)
            np.put_along_axis(found[rows], columns, left / np.sqrt(np.maximum(1 - leverage, 1e-12)), axis=1)
        return np.where(np.isnan(table), np.nan, found)

    def variances(self, table: np.ndarray) -> np.ndarray:
        """What is left open of every entry, given the observed ones of its row."""
        found = np.empty(table.shape)
        for rows, *_, inverse in self._batches(table):
            found[rows] = self.noise * np.sum(self.loadings @ inverse * self.loadings, axis=2)
        return found

    def _batches(
        self, table: np.ndarray
    ) -> Iterator[tuple[slice, np.ndarray, np.ndarray, np.ndarray, np.ndarray]]:
        """Rows; their observed columns, loadings W and deviations, padded alike; and (WᵀW + noise)⁻¹."""
        width, rank = self.loadings.shape
        step = max(_BATCH // (width * max(rank, 1)), 1)
        for first in range(0, len(table), step):
            rows = slice(first, first + step)
            gaps = np.isnan(table[rows])
            columns = np.argsort(gaps, axis=1, kind="stable")[:, : width - gaps.sum(axis=1).min()]
            deviation = np.take_along_axis(table[rows] - self.mean, columns, axis=1)[..., None]
            own = self.loadings[columns] * ~np.isnan(deviation)
            inverse = np.linalg.inv(own.mT @ own + self.noise * np.eye(rank))
            yield rows, columns, own, np.nan_to_num(deviation), inverse
