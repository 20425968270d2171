"""FBMC and IFBMC (Lazzaro 2016): forward-backward splitting with a log penalty whose prox is convex.

    minimize  f(X) + λ Σ log(1 + a σᵢ(X)) ÷ a,   with a·λ·step ≤ 1

Deviations from the paper:
- `a` is `concavity ÷ λ`, and the step stays under 1 ÷ concavity, which keeps the prox convex.
- The rank phase is not a pass of its own. Each step searches a few columns beyond the current rank,
  and widens the search when they all survive the threshold, as that phase does.
- IFBMC's line search lets the step grow past 2 ÷ L while the objective falls.
"""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from models.matrix.lowrank import LowRank
from models.solvers.base import Parameter, Solver
from models.solvers.engine import Iterate, extrapolated


def log_threshold(values: np.ndarray, threshold: float, a: float) -> np.ndarray:
    """The minimizer of ½(x − y)² + threshold × log(1 + a x) ÷ a for y ≥ 0, when a × threshold ≤ 1."""
    root = np.sqrt(np.maximum((values + 1 / a) ** 2 - 4 * threshold / a, 0))
    return np.where(values > threshold, (values - 1 / a + root) / 2, 0)


class Fbmc(Solver):
    """Plain forward-backward steps."""

    parameters: ClassVar[Mapping[str, Parameter]] = {
        "concavity": Parameter(0.04, "a·λ: near 0 the penalty is the nuclear norm", 0, 1, "(]"),
    }

    def _descend(self, level: float, origin: LowRank | None = None) -> tuple[Iterate, bool, float]:
        concavity = self.settings["concavity"]
        a = concavity / level

        def penalty(values: np.ndarray) -> float:
            return level / a * float(np.log1p(a * values).sum())

        def shrink(values: np.ndarray, step: float) -> np.ndarray:
            return log_threshold(values, level * step, a)

        iterate, at_once = self.engine.descend(self.iterate, shrink, penalty, origin, 1 / concavity)
        return iterate, at_once, iterate.loss + penalty(iterate.point.values)

    def step(self, level: float) -> float:
        self.iterate, _, objective = self._descend(level)
        return objective


class Ifbmc(Fbmc):
    """With FISTA's extrapolation, kept only while the objective falls, and restarted at each new λ."""

    _level = 0.0
    _momentum = 1.0
    _origin: LowRank | None = None

    def step(self, level: float) -> float:
        if level != self._level:
            self._level, self._momentum, self._origin = level, 1.0, None
        previous = self.iterate.point
        self.iterate, descended, objective = self._descend(level, self._origin)
        momentum = self._momentum if descended else 1.0
        self._momentum = (1 + (1 + 4 * momentum**2) ** 0.5) / 2
        weight = (momentum - 1) / self._momentum
        self._origin = extrapolated(self.iterate.point, previous, weight) if weight else None
        return objective
