"""IRNRI, EIRNRI and PIRNN (Wang and Wang): the reweighted nuclear norm with rank identification.

    minimize  f(X) + λ Σ (σᵢ(X) + εᵢ)ᵖ   by soft thresholding with the weights λp (σᵢ + εᵢ)ᵖ⁻¹

IRNRI drives the εᵢ of nonzero values to 0, so it minimizes the Schatten-p objective itself. PIRNN fixes ε.

Deviations from the paper:
- λ falls by continuation from X = 0, and each λ is a new run with a new ε, which is in proportion to the
  level. With the paper's single run from a random matrix, the first iterates have full rank.
- Unless `beta` is set, all three take the same step and shorten it when the objective would rise. It is
  EIRNRI's 1 ÷ 2β with β = 1.1 × density, so IRNRI is EIRNRI with α = 0, as in the paper's analysis.
- Where Algorithm 3 contradicts its Theorem 4, the theorem wins: σᵢ + εᵢ always stays in descending order.
"""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from models.completion.solvers.base import Parameter, Solver
from models.completion.solvers.engine import Iterate, extrapolated
from models.linalg.lowrank import LowRank


def next_smoothing(epsilon: np.ndarray, rank_before: int, values: np.ndarray, mu: float) -> np.ndarray:
    """Algorithm 3: each εᵢ after a step that went from `rank_before` to these nonzero singular values."""
    rank, after = len(values), epsilon.copy()
    if rank_before:
        changed = slice(rank_before, rank if rank >= rank_before else None)
        after[changed] = np.minimum(after[changed], epsilon[rank_before - 1])
    after[:rank] *= mu
    if 0 < rank < len(after) and after[rank] > (least := values[-1] + after[rank - 1]):
        after[rank:] = mu * np.minimum(after[rank:], least)
    # The weights of zero values must stay finite.
    return np.maximum(after, 1e-100)


class Pirnn(Solver):
    """The baseline, with one fixed ε."""

    parameters: ClassVar[Mapping[str, Parameter]] = {
        "p": Parameter(0.5, "the exponent of the penalty", 0, 1),
        "epsilon": Parameter(1.0, "the first smoothing ε, as a multiple of level ÷ density", 1e-9, 1e9, "[]"),
        "beta": Parameter(None, "a fixed β, as a multiple of the gradient's Lipschitz constant", 1),
    }
    first_step: ClassVar[float] = 0.2
    tolerance: ClassVar[float] = 1e-4

    _level = 0.0
    _previous: LowRank | None = None
    weight = 0.0
    """λ."""
    epsilon = np.empty(0)

    def _trial(self, step: float, extrapolate: bool) -> Iterate:
        """Equation 2.3, with step = 1 ÷ β."""
        return self.engine.step(self.iterate, self._shrink, step)

    def _shrink(self, values: np.ndarray, step: float) -> np.ndarray:
        p = self.settings["p"]
        weights = self.weight * p * self._smoothed(self.estimate.values)[: len(values)] ** (p - 1)
        return np.maximum(values - step * weights, 0)

    def _smoothed(self, values: np.ndarray) -> np.ndarray:
        return np.pad(values, (0, len(self.epsilon) - len(values))) + self.epsilon

    def _cost(self, values: np.ndarray) -> float:
        """Less the constant λ Σ εᵢᵖ."""
        p = self.settings["p"]
        return self.weight * float((self._smoothed(values) ** p - self.epsilon**p).sum())

    def _objective(self) -> float:
        return self.iterate.loss + self._cost(self.estimate.values)

    def _fixed_step(self, beta: float) -> float:
        return self.problem.safe_step / beta

    def _moved(self, before: LowRank) -> None:
        """Update what the next step needs."""

    def step(self, level: float) -> float:
        p, density = self.settings["p"], self.problem.density
        if level != self._level:
            first = self.settings["epsilon"] * level / density
            # A zero value's weight is then the level.
            self._level, self.weight = level, level * first ** (1 - p) / p
            self.epsilon = np.full(min(self.problem.shape), first)
        before, extrapolate = self.estimate, self._previous is not None
        if "beta" in self.settings:
            self.iterate = self._trial(self._fixed_step(self.settings["beta"]), extrapolate)
        else:
            longest = 1 / (2 * 1.1 * density)
            self.iterate, _ = self.engine.search(self.iterate, self._trial, self._cost, extrapolate, longest)
        self._moved(before)
        return self._objective()


class Irnri(Pirnn):
    parameters: ClassVar[Mapping[str, Parameter]] = {
        **Pirnn.parameters,
        "mu": Parameter(0.1, "the factor by which the ε of a nonzero value falls at each step", 0, 1),
    }

    def _objective(self) -> float:
        return self.iterate.loss + self.weight * float((self.estimate.values ** self.settings["p"]).sum())

    def _moved(self, before: LowRank) -> None:
        self.epsilon = next_smoothing(self.epsilon, before.rank, self.estimate.values, self.settings["mu"])


class Eirnri(Irnri):
    parameters: ClassVar[Mapping[str, Parameter]] = {
        **Irnri.parameters,
        "alpha": Parameter(0.7, "the extrapolation", 0, 1, "[)"),
    }

    def _trial(self, step: float, extrapolate: bool) -> Iterate:
        """Equation 2.8, with step = 1 ÷ 2β: from midway between X and Y, along the gradient at Y."""
        if not extrapolate or self._previous is None:
            return super()._trial(step, False)
        alpha = self.settings["alpha"]
        midway, ahead = (extrapolated(self.estimate, self._previous, share) for share in (alpha / 2, alpha))
        return self.engine.step(self.iterate, self._shrink, step, midway, gradient_at=ahead)

    def _fixed_step(self, beta: float) -> float:
        return super()._fixed_step(2 * beta)

    def _moved(self, before: LowRank) -> None:
        super()._moved(before)
        self._previous = before
