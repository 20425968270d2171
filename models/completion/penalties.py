"""Penalties on singular values, each with its exact thresholding function.

`cost(x)` is the penalty of each value, its weight λ included. `shrink(t, step)` is the global minimizer over
x ≥ 0 of ½(x − t)² + step · cost(x), for any step: also for one so long that this problem is not convex.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np


class Penalty(Protocol):
    def cost(self, values: np.ndarray) -> np.ndarray: ...

    def shrink(self, values: np.ndarray, step: float) -> np.ndarray: ...


@dataclass(frozen=True)
class Soft:
    """λx: the nuclear norm. With one weight for each value, the weighted nuclear norm."""

    weight: float | np.ndarray

    def cost(self, values: np.ndarray) -> np.ndarray:
        return self.weight * values

    def shrink(self, values: np.ndarray, step: float) -> np.ndarray:
        return np.maximum(values - step * self.weight, 0.0)


@dataclass(frozen=True)
class Hard:
    """λ for each value that is not zero: the rank."""

    weight: float

    def cost(self, values: np.ndarray) -> np.ndarray:
        return self.weight * (values > 0)

    def shrink(self, values: np.ndarray, step: float) -> np.ndarray:
        return np.where(values > np.sqrt(2 * step * self.weight), values, 0.0)


@dataclass(frozen=True)
class Lq:
    """λx^q with 0 < q < 1: the Schatten-q quasi-norm."""

    weight: float
    q: float

    @classmethod
    def cutting_at(cls, threshold: float, step: float, q: float) -> "Lq":
        """The penalty whose `shrink` at this step zeroes exactly the values up to `threshold`."""
        jump = threshold * 2 * (1 - q) / (2 - q)
        return cls(jump ** (2 - q) / (2 * (1 - q) * step), q)

    def cost(self, values: np.ndarray) -> np.ndarray:
        return self.weight * values**self.q

    def shrink(self, values: np.ndarray, step: float) -> np.ndarray:
        """Past the threshold, the larger root of x + λq·x^(q−1) = t; it is never below the jump."""
        q, weight = self.q, step * self.weight
        jump = (2 * weight * (1 - q)) ** (1 / (2 - q))
        kept = values > jump * (2 - q) / (2 * (1 - q))
        target = values[kept].astype(np.float64)
        root = target.copy()
        # The equation is convex with a slope of at least ½ from the jump on, so Newton's steps from t fall
        # straight to the root, and eight of them reach it to rounding.
        for _ in range(8):
            pull = weight * q * root ** (q - 1)
            root -= (root + pull - target) / (1 - (1 - q) * pull / root)
        shrunk = np.zeros(len(values))
        shrunk[kept] = root
        return shrunk


@dataclass(frozen=True)
class Scad:
    """Smoothly clipped absolute deviation: slope λ up to λ, falling to none at aλ, with a > 1."""

    weight: float
    a: float

    def cost(self, values: np.ndarray) -> np.ndarray:
        x = np.minimum(values, self.a * self.weight)
        return self.weight * x - np.maximum(x - self.weight, 0.0) ** 2 / (2 * (self.a - 1))

    def shrink(self, values: np.ndarray, step: float) -> np.ndarray:
        weight, end = self.weight, self.a * self.weight
        candidates = [np.clip(values - step * weight, 0.0, weight), np.maximum(values, end)]
        if step < self.a - 1:
            middle = ((self.a - 1) * values - step * end) / (self.a - 1 - step)
            candidates.append(np.clip(middle, weight, end))
        return _best(self, values, step, candidates)


@dataclass(frozen=True)
class MinimaxConcave:
    """The MC penalty: a slope that falls from λ at zero to none at γλ."""

    weight: float
    gamma: float

    def cost(self, values: np.ndarray) -> np.ndarray:
        x = np.minimum(values, self.gamma * self.weight)
        return self.weight * x - x**2 / (2 * self.gamma)

    def shrink(self, values: np.ndarray, step: float) -> np.ndarray:
        if step >= self.gamma:
            return Hard(self.gamma * self.weight**2 / 2).shrink(values, step)
        return np.clip((values - step * self.weight) / (1 - step / self.gamma), 0.0, values)


@dataclass(frozen=True)
class Log:
    """(λ/a) · log(1 + ax). Its thresholding is a convex problem, with no jump, while a · λ · step ≤ 1."""

    weight: float
    a: float

    def cost(self, values: np.ndarray) -> np.ndarray:
        return self.weight / self.a * np.log1p(self.a * values)

    def shrink(self, values: np.ndarray, step: float) -> np.ndarray:
        """The larger root of ax² + (1 − at)x = t − λ, in whichever form does not cancel."""
        excess, slope = values - step * self.weight, 1 - self.a * values
        radical = np.sqrt(np.maximum(slope**2 + 4 * self.a * excess, 0.0))
        root = np.divide(2 * excess, slope + radical, out=(radical - slope) / (2 * self.a), where=slope > 0)
        if self.a * self.weight * step <= 1:
            return np.where(excess > 0, root, 0.0)
        return _best(self, values, step, [np.zeros_like(root), np.maximum(root, 0.0)])


@dataclass(frozen=True)
class Stretched:
    """cost(density × x) ÷ density: a penalty whose shape means the same however little is observed.

    The loss's curvature is about the density, so a penalty meant for a full matrix bends too early.
    """

    penalty: Penalty
    density: float

    def cost(self, values: np.ndarray) -> np.ndarray:
        return self.penalty.cost(self.density * values) / self.density

    def shrink(self, values: np.ndarray, step: float) -> np.ndarray:
        return self.penalty.shrink(self.density * values, self.density * step) / self.density


def total_cost(penalty: Penalty) -> Callable[[np.ndarray], float]:
    """The penalty of a matrix, as a function of its singular values."""
    return lambda values: float(penalty.cost(values).sum())


def _best(penalty: Penalty, values: np.ndarray, step: float, candidates: list[np.ndarray]) -> np.ndarray:
    """For each value, the candidate with the lowest objective; the earliest one in a tie."""
    objectives = [(x - values) ** 2 / 2 + step * penalty.cost(x) for x in candidates]
    return np.choose(np.argmin(objectives, axis=0), candidates)
