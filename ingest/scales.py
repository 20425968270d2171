"""A domain's lowest and highest rating, and how a stray is told from a rating that widens the scale."""

import math
from dataclasses import dataclass

import numpy as np

# With fewer ratings than this, a gap between them says little about the scale.
_FEW = 20
_USUAL_SPAN = 5.0
_FAR = 3.0


@dataclass(frozen=True)
class Scale:
    """A stated scale refuses every rating outside it. An inferred one refuses only strays."""

    low: float
    high: float
    stated: bool = False

    def __str__(self) -> str:
        return f"{self.low:g} to {self.high:g}"

    def describe(self) -> str:
        return f"{self} ({'stated' if self.stated else 'inferred'})"

    def covers(self, other: "Scale") -> bool:
        return self.low <= other.low and other.high <= self.high

    def outside(self, values: np.ndarray) -> np.ndarray:
        return (values < self.low) | (values > self.high)

    def refusal(self, value: float) -> str:
        """Why a rating outside this scale is refused."""
        if self.stated:
            return f"the rating {value:.10g} is outside the scale {self}"
        return f"the rating {value:.10g} is far outside the scale of the others, {self}"


class Spread:
    """How ratings are spread, in bounded memory: the count, least and greatest of each narrow band."""

    def __init__(self) -> None:
        self._bands: dict[int, tuple[int, float, float]] = {}

    def __bool__(self) -> bool:
        return bool(self._bands)

    def add(self, values: np.ndarray) -> None:
        distinct, counts = np.unique(values, return_counts=True)
        # A float's sign, exponent and first seven bits: bands less than 1% wide.
        bands = distinct.astype(np.float32).view(np.int32) >> 16
        _, starts, sizes = np.unique(bands, return_index=True, return_counts=True)
        for start, end in zip(starts.tolist(), (starts + sizes).tolist(), strict=True):
            count, low, high = self._bands.get(int(bands[start]), (0, math.inf, -math.inf))
            self._bands[int(bands[start])] = (
                count + int(counts[start:end].sum()),
                min(low, float(distinct[start])),
                max(high, float(distinct[end - 1])),
            )

    def extent(self) -> Scale:
        """From the lowest rating to the highest, strays included."""
        return Scale(
            min(band[1] for band in self._bands.values()), max(band[2] for band in self._bands.values())
        )

    def values(self) -> list[float]:
        """The least rating of each band, in order."""
        return sorted(low for _, low, _ in self._bands.values())

    def share(self, value: float) -> float:
        """The share of the ratings that are exactly this value."""
        total = sum(count for count, _, _ in self._bands.values())
        return sum(count for count, low, high in self._bands.values() if low == high == value) / total

    def scale(self, known: Scale | None = None, known_count: int = 0) -> Scale:
        """The scale of these ratings, less strays. `known` is that of `known_count` earlier ratings."""
        if known and (known.stated or not self):
            return known
        bands = sorted(self._bands.values(), key=lambda band: band[1])
        counts, lows, highs = (np.array(column) for column in zip(*bands, strict=True))
        if known:
            low, high = known.low, known.high
        else:
            middle = np.searchsorted(np.cumsum(counts), counts.sum() / 2)
            low, high = _start(counts, lows, highs, int(middle))
        # Grow the scale, nearest band first, until the next one lies beyond a gap that marks it a stray.
        while True:
            gaps = np.maximum(lows - high, low - highs)
            inside = (lows >= low) & (highs <= high)
            if inside.all():
                return Scale(float(low), float(high))
            nearest = int(np.argmin(np.where(inside, np.inf, gaps)))
            core, rest = known_count + counts[inside].sum(), counts[~inside].sum()
            varied = inside.sum() >= 3 or (known is not None and known.low < known.high)
            settled = varied and core >= _FEW
            # Measured from zero, so that a first low rating among high ones is never a stray.
            span = max(max(high, 0) - min(low, 0), 0 if settled else _USUAL_SPAN)
            gap = max(lows[nearest] - max(high, 0), min(low, 0) - highs[nearest])
            # One far value, however common, is a code such as 99 for "not rated".
            code = settled and (~inside).sum() == 1
            if gap >= _FAR * span and (rest <= core / 2 or code or (known and varied)):
                return Scale(float(low), float(high))
            if gap >= span and settled and rest <= max(1, core / 100):
                return Scale(float(low), float(high))
            near = ~inside & (gaps <= max(gaps[nearest], span / 2))
            low, high = min(low, lows[near].min()), max(high, highs[near].max())


def _start(counts: np.ndarray, lows: np.ndarray, highs: np.ndarray, middle: int) -> tuple[float, float]:
    """The band to grow a scale from: the median's, unless that is a common code beyond all the others."""
    if len(counts) > 3 and middle in (0, len(counts) - 1) and counts.sum() - counts[middle] >= _FEW:
        middle = len(counts) // 2
    return lows[middle], highs[middle]
