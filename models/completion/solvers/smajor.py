"""Smajor (Lu, Zhang and Wu 2015): smoothing majorization for the Schatten-p penalty.

    minimize over X and ε   f(X) + (τ ÷ p) Σ (σᵢ(X)² + ε²)^(p/2)

With W = U diag(ηᵢ) Uᵀ, ηᵢ = (σᵢ² + ε²)^(p/2 − 1) and ρ = ν Tr W, equation 39 is

    Y = X − WX ÷ ρ,   X̂ = Y − ∇f(Y) ÷ (1 + τρ),   ε ← ε ρ ÷ (ρ + Tr W).

Nothing is thresholded: the rank is the number of singular values above a lower bound.

Deviations from the paper:
- X moves to X + ω(X̂ − X), with ω from a line search. The paper's ω = 1 moves X only once τ is negligible,
  and then the rank is all that guards against noise.
- The bound is Theorem 2.7's, with the sampling operator's own norm, and a new value must also gain enough
  to pay for its penalty. Corollary 2.6's, which the paper uses, is far below the noise that sampling adds.
- τ starts where the rank is 0 and falls with the level, since the paper's start needs the rank.
"""

from collections.abc import Mapping
from typing import ClassVar, Self

import numpy as np

from models.completion.solvers.base import Parameter, Solver
from models.completion.solvers.engine import Iterate
from models.completion.solvers.problem import Problem


class Smajor(Solver):
    parameters: ClassVar[Mapping[str, Parameter]] = {
        "p": Parameter(0.5, "the exponent of the penalty", 0, 1),
        "epsilon": Parameter(0.01, "the first ε, as a share of the first level ÷ density", 1e-9, 1e9, "[]"),
        "nu": Parameter(6.5, "ρ ÷ Tr W; at each step ε falls by the factor nu ÷ (nu + 1)", 1, 1e9, "[]"),
        "increment": Parameter(3, "the most that the rank grows in one step", 1, 8, "[]"),
    }
    first_step: ClassVar[float] = 0.2

    weight = 0.0
    """τ."""
    epsilon = 0.0

    @classmethod
    def for_ratings(cls, problem: Problem, settings: Mapping[str, float], max_rank: int, seed: int) -> Self:
        """At the paper's p, a direction that has entered is hardly shrunk, and fits the noise of ratings."""
        return super().for_ratings(problem, {"p": 0.8, **settings}, max_rank, seed)

    def _cost(self, values: np.ndarray) -> float:
        """Less τmεᵖ ÷ p, which does not depend on X."""
        p = self.settings["p"]
        return self.weight / p * float((np.hypot(values, self.epsilon) ** p - self.epsilon**p).sum())

    def _truncate(self, values: np.ndarray, step: float) -> np.ndarray:
        p, rank = self.settings["p"], self.estimate.rank
        bounds = np.full(len(values), (self.weight * (1 - p) * self.problem.safe_step) ** (1 / (2 - p)))
        # A new value σ lowers the loss by about σ² ÷ 2 step, and costs τσᵖ ÷ p.
        bounds[rank:] = np.maximum(bounds[rank:], (2 * self.weight * step / p) ** (1 / (2 - p)))
        bounds[rank + int(self.settings["increment"]) :] = np.inf
        return np.where(values > bounds, values, 0)

    def step(self, level: float) -> float:
        """Returns the objective without the smoothing, whose share would hide how far X still moves."""
        p, nu, density, point = self.settings["p"], self.settings["nu"], self.problem.density, self.estimate
        # With this τ, a direction of the gradient enters at a step of 1 ÷ density if it is above the level.
        self.weight = p * density / 2 * (level / density) ** (2 - p)
        self.epsilon = self.epsilon or self.settings["epsilon"] * level / density
        eta = np.hypot(point.values, self.epsilon) ** (p - 2)
        rho = nu * (eta.sum() + (min(self.problem.shape) - point.rank) * self.epsilon ** (p - 2))
        inner = point.with_values(point.values * (1 - eta / rho))
        # Count weights change the 1 of equation 39 into the gradient's Lipschitz constant.
        plain = 1 / (1 / self.problem.safe_step + self.weight * rho)

        def trial(step: float, _: bool) -> Iterate:
            origin = point.with_values(point.values * np.maximum(1 - step / plain * eta / rho, 0))
            return self.engine.step(self.iterate, self._truncate, step, origin, gradient_at=inner)

        self.iterate, _ = self.engine.search(self.iterate, trial, self._cost, longest=1 / density)
        # The floor keeps ε^(p − 2) finite in a long run.
        self.epsilon = max(self.epsilon * nu / (nu + 1), 1e-100)
        return self.iterate.loss + self.weight / p * float((self.estimate.values**p).sum())
