"""ISTA and ISTRA (Chen, Algorithms 1 and 2): soft thresholding with a weight for each singular value.

    ISTA    minimize  f(X) + Σ wᵢ σᵢ(X),  with wᵢ = head × λ up to the truncated rank and λ after it
    ISTRA   minimize  f(X) + c Σ (σᵢ(X) + ε)ᵖ,  by ISTA's step with wᵢ = c p (σᵢ + ε)ᵖ⁻¹ at the last iterate

Deviations from the paper:
- The truncated rank is found: whenever λ changes, it becomes the number of values that stand well clear of λ.
- ε follows λ and is not negligible, and c makes the weight of a zero value λ. With a negligible ε the rank
  could only fall, and noisy ratings would be overfitted.
- ISTRA starts from ISTA at each λ of the continuation, with `warm` steps of it.
- The step grows while the objective falls, beside the paper's backtracking.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, Protocol

import numpy as np

from models.completion.solvers.base import Parameter, Solver
from models.completion.solvers.engine import Engine, Iterate
from models.completion.solvers.problem import Problem

# The paper frees the leading values, but gives them a weight when under a fifth of the matrix is observed.
_SPARSE = 0.2
_SPARSE_HEAD = 0.75


class Weighting(Protocol):
    """A penalty on descending singular values, with the non-descending weights that majorize it."""

    def weights(self, values: np.ndarray) -> np.ndarray: ...

    def cost(self, values: np.ndarray) -> float: ...


@dataclass(frozen=True)
class Truncated:
    """Equation 3, with two weights. With no truncated rank it is the nuclear norm."""

    level: float
    rank: int = 0
    head: float = 0

    def weights(self, values: np.ndarray) -> np.ndarray:
        return self.level * np.where(np.arange(len(values)) < self.rank, self.head, 1.0)

    def cost(self, values: np.ndarray) -> float:
        return float(self.weights(values) @ values)


@dataclass(frozen=True)
class Reweighted:
    """Equations 12 and 13, less the constant that the zero values add."""

    level: float
    p: float
    epsilon: float

    def weights(self, values: np.ndarray) -> np.ndarray:
        return self.level * (1 + values / self.epsilon) ** (self.p - 1)

    def cost(self, values: np.ndarray) -> float:
        growth = np.expm1(self.p * np.log1p(values / self.epsilon))
        return self.level * self.epsilon / self.p * float(growth.sum())


def threshold_step(engine: Engine, current: Iterate, weighting: Weighting, longest: float) -> Iterate:
    """Equation 8, σᵢ ← (σᵢ(X − μ∇f) − μ wᵢ)₊, with the weights taken at the current point."""
    before = current.point.values

    def shrink(values: np.ndarray, step: float) -> np.ndarray:
        at = np.pad(before, (0, len(values)))[: len(values)]
        return np.maximum(values - step * weighting.weights(at), 0)

    return engine.descend(current, shrink, weighting.cost, longest=longest)[0]


def first_step(problem: Problem, start: Iterate) -> Iterate:
    """Backtracking starts from a length near the inverse of the loss's usual curvature, the density."""
    return replace(start, step=max(0.15 / problem.density, problem.safe_step))


def _clear(share: float) -> float:
    """How many times λ a value must be to be no noise. Fitted noise grows as λ ÷ the observed share."""
    return 3 + 0.4 / share


def truncated(settings: Mapping[str, float], level: float, values: np.ndarray, share: float) -> Truncated:
    """ISTA's weights for a new level, from the values reached so far and the observed share."""
    clear = np.count_nonzero(values > _clear(share) * level)
    head = settings.get("head", _SPARSE_HEAD if share < _SPARSE else 0)
    return Truncated(level, int(settings.get("truncation", clear)), head)


def reweighted(settings: Mapping[str, float], level: float, share: float) -> Reweighted:
    return Reweighted(level, settings["p"], level * settings.get("epsilon", 2 * _clear(share)))


STEP_PARAMETERS = {"mu": Parameter(None, "the longest step; the paper's fixed step is under 1")}
TRUNCATION_PARAMETERS = {
    "truncation": Parameter(None, "how many leading singular values get the smaller weight", ends="[)"),
    "head": Parameter(None, "the weight of those values, as a share of λ", 0, 1, "[]"),
}
REWEIGHTING_PARAMETERS = {
    "p": Parameter(0.3, "the exponent of the penalty", 0, 1),
    "epsilon": Parameter(None, "the smoothing ε, as a multiple of λ"),
    "warm": Parameter(1, "steps of ISTA at each λ before the reweighting", ends="[)"),
}


class Ista(Solver):
    """The weights are fixed for as long as the level is, as the proof of descent needs."""

    parameters: ClassVar[Mapping[str, Parameter]] = STEP_PARAMETERS | TRUNCATION_PARAMETERS
    # With no momentum, small gains go on for long, and a level left early passes for one that is too high.
    tolerance: ClassVar[float] = 0.003

    _truncated = Truncated(0)
    _taken = 0
    """Steps taken at this level."""

    def __init__(self, problem: Problem, settings: Mapping[str, float], max_rank: int, seed: int) -> None:
        super().__init__(problem, settings, max_rank, seed)
        self.iterate = first_step(problem, self.iterate)

    def _weightings(self, level: float) -> tuple[Weighting, Weighting]:
        """What this step thresholds with, and the penalty of the method's objective."""
        return self._truncated, self._truncated

    def step(self, level: float) -> float:
        if level != self._truncated.level:
            self._truncated = truncated(self.settings, level, self.estimate.values, self.problem.density)
            self._taken = 0
        now, own = self._weightings(level)
        self.iterate = threshold_step(self.engine, self.iterate, now, self.settings.get("mu", np.inf))
        self._taken += 1
        return self.iterate.loss + own.cost(self.estimate.values)


class Istra(Ista):
    parameters: ClassVar[Mapping[str, Parameter]] = {**Ista.parameters, **REWEIGHTING_PARAMETERS}
    alternatives: ClassVar[tuple[Mapping[str, float], ...]] = ({"epsilon": 0.1},)

    def _weightings(self, level: float) -> tuple[Weighting, Weighting]:
        own = reweighted(self.settings, level, self.problem.density)
        return self._truncated if self._taken < self.settings["warm"] else own, own
