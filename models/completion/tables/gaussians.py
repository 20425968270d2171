"""A mixture of Gaussians over the rows of a standardized table with gaps, fitted by EM."""

from dataclasses import dataclass

import numpy as np

from models.completion.tables.conditional import condition, gap_covariance


@dataclass(frozen=True)
class Rows:
    """A table with zeros in its gaps, and their columns row by row."""

    values: np.ndarray
    seen: np.ndarray
    starts: np.ndarray
    gaps: np.ndarray

    @classmethod
    def of(cls, table: np.ndarray) -> "Rows":
        missing = np.isnan(table, order="C")
        starts = np.append(0, np.cumsum(missing.sum(axis=1)))
        values = np.ascontiguousarray(np.where(missing, 0.0, table))
        return cls(values, ~missing, starts, np.ascontiguousarray(np.nonzero(missing)[1]))


@dataclass(frozen=True)
class Prior:
    """Both are numbers of imagined rows."""

    independent: float
    """With no correlation between the columns, added to the covariance that the components pool."""
    pooled: float = 1.0
    """With that pooled covariance, added to each component's own."""


@dataclass(frozen=True)
class Gaussians:
    shares: np.ndarray
    means: np.ndarray
    precisions: np.ndarray

    @classmethod
    def standard(cls, width: int) -> "Gaussians":
        return cls(np.ones(1), np.zeros((1, width)), np.eye(width)[None])

    def split(self, rows: Rows, count: int, prior: Prior, rng: np.random.Generator) -> "Gaussians":
        """A start with `count` components: from one Gaussian's filled rows, three rounds of k-means."""
        filled = self.fill(rows)
        centres = filled[rng.choice(len(filled), count, replace=False)]
        for _ in range(3):
            nearest = np.argmax(filled @ centres.T - np.sum(centres**2, axis=1) / 2, axis=1)
            members = (nearest == np.arange(count)[:, None]).astype(float)
            centres = members @ filled / np.maximum(members.sum(axis=1, keepdims=True), 1)
        alike = np.broadcast_to(filled, (count, *filled.shape))
        return _maximized(rows, members, alike, np.repeat(self.precisions, count, axis=0), prior)

    def improved(self, rows: Rows, prior: Prior, steps: int) -> "Gaussians":
        """After that many steps of EM."""
        model = self
        for _ in range(steps):
            model = _maximized(rows, *model._expected(rows), model.precisions, prior)
        return model

    def fill(self, rows: Rows) -> np.ndarray:
        """The rows with the conditional mean in each gap."""
        return np.einsum("ki,kij->ij", *self._expected(rows))

    def _expected(self, rows: Rows) -> tuple[np.ndarray, np.ndarray]:
        """Each component's share of each row, and the rows as each would fill them."""
        filled = (rows.values - self.means[:, None]) * rows.seen
        scores = np.array(
            [
                condition(precision, own @ precision, rows.starts, rows.gaps, own)
                for precision, own in zip(self.precisions, filled, strict=True)
            ]
        )
        scores += (np.log(self.shares) + np.linalg.slogdet(self.precisions)[1] / 2)[:, None]
        members = np.exp(scores - scores.max(axis=0))
        filled += self.means[:, None]
        return members / members.sum(axis=0), filled


def _maximized(
    rows: Rows, members: np.ndarray, filled: np.ndarray, precisions: np.ndarray, prior: Prior
) -> Gaussians:
    height, width = rows.values.shape
    counts = members.sum(axis=1) + 1e-3
    means = np.einsum("ki,kij->kj", members, filled) / counts[:, None]
    scatters = np.empty_like(precisions)
    for at, share in enumerate(members):
        own = share > 1e-3
        deviation = filled[at, own] - means[at]
        scatters[at] = deviation.T * share[own] @ deviation
        scatters[at] += gap_covariance(precisions[at], rows.starts, rows.gaps, share)
    pooled = (scatters.sum(axis=0) + prior.independent * np.eye(width)) / (height + prior.independent)
    covariances = (scatters + prior.pooled * pooled) / (counts + prior.pooled)[:, None, None]
    if len(counts) == 1:
        covariances = pooled[None]
    return Gaussians(counts / height, means, np.linalg.inv(covariances))
