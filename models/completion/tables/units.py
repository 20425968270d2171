"""A centre and a scale for each column, and whether a table looks as if it needs them."""

from dataclasses import dataclass, replace

import numpy as np

from models.completion.tables.entries import Entries
from models.linalg.lowrank import LowRank

# Past these, one scale for all may hide some columns, or spend the path on the mean. Images stay under them.
_WIDEST = 3.0
_NARROWEST = 10.0
_FAR_MEAN = 3.0


@dataclass(frozen=True)
class Units:
    """A model sees (value − centre) ÷ scale."""

    centre: np.ndarray
    scale: np.ndarray

    @classmethod
    def plain(cls, width: int) -> "Units":
        return cls(np.zeros(width), np.ones(width))

    @classmethod
    def standard(cls, entries: Entries) -> "Units":
        """Each column's mean and standard deviation. A constant column is measured by its value."""
        centre = entries.column_means(entries.values)
        spread = np.sqrt(entries.column_means((entries.values - centre[entries.columns]) ** 2))
        size = np.where(centre == 0, 1.0, np.abs(centre))
        return cls(centre, np.where(spread > 1e-13 * np.abs(centre), spread, size))

    @property
    def uneven(self) -> bool:
        usual = np.median(self.scale)
        return bool(self.scale.max() > _WIDEST * usual or self.scale.min() < usual / _NARROWEST)

    @property
    def off_centre(self) -> bool:
        return bool(np.mean((self.centre / self.scale) ** 2) > _FAR_MEAN**2)

    @property
    def is_plain(self) -> bool:
        return not self.centre.any() and bool(np.all(self.scale == 1))

    def with_one_scale(self) -> "Units":
        return replace(self, scale=np.full_like(self.scale, np.sqrt(np.mean(self.scale**2))))

    def of_entries(self, entries: Entries) -> Entries:
        if self.is_plain:
            return entries
        at = entries.columns
        return replace(entries, values=(entries.values - self.centre[at]) / self.scale[at])

    def apply(self, table: np.ndarray) -> np.ndarray:
        return (table - self.centre) / self.scale

    def undo(self, table: np.ndarray) -> np.ndarray:
        return table if self.is_plain else table * self.scale + self.centre

    def rank_of(self, estimate: LowRank) -> int:
        """With the centre put back, which adds a direction or cancels the one that centring added."""
        if not self.centre.any():
            return estimate.rank
        whole = estimate + LowRank.product(
            np.ones((estimate.shape[0], 1)), (self.centre / self.scale)[:, None]
        )
        left, right = (np.linalg.qr(factor).R for factor in (whole.left, whole.right))
        values = np.linalg.svd(left * whole.values @ right.T, compute_uv=False)
        return int(np.sum(values > 1e-6 * estimate.values.max(initial=1)))
