"""Proximal gradient descent (Wen, Ying, Liu and Truong) with an exact thresholding function.

    minimize  f(X) + Σ R(σᵢ(X))   by   X ← threshold(X − ∇f(X) ÷ L)

Deviations from the paper:
- Unless `L` is set, the step grows while the objective falls.
- λ falls by continuation. The paper starts a non-convex run from the convex solution; here the convex
  method runs alongside, and each new λ starts from its iterate if that beats going on from the last λ.
- Each penalty is stretched by the density, so that `a` and `gamma` mean what they do on a full matrix.
"""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

from models.completion.penalties import Hard, Lq, MinimaxConcave, Penalty, Scad, Soft, Stretched, total_cost
from models.completion.solvers.base import Parameter, Solver
from models.completion.solvers.engine import Iterate


class PgdSoft(Solver):
    """The nuclear norm."""

    parameters: ClassVar[Mapping[str, Parameter]] = {
        "L": Parameter(None, "a fixed step of 1 ÷ L, as a multiple of the gradient's Lipschitz constant", 1),
    }
    tolerance: ClassVar[float] = 0.005
    first_step: ClassVar[float] = 0.2

    def _advance(self, current: Iterate, penalty: Penalty) -> tuple[Iterate, float]:
        """Equation 16, and the objective after it."""
        cost = total_cost(penalty)
        if "L" in self.settings:
            after = self.engine.step(current, penalty.shrink, self.problem.safe_step / self.settings["L"])
        else:
            after, _ = self.engine.descend(current, penalty.shrink, cost, longest=self._longest)
        return after, after.loss + cost(after.point.values)

    @property
    def _longest(self) -> float:
        """A longer step would lower a threshold with a jump, and let in a crowd of directions at once."""
        return 1 / self.problem.density

    def step(self, level: float) -> float:
        self.iterate, objective = self._advance(self.iterate, Soft(level))
        return objective


class _NonConvex(PgdSoft):
    parameters: ClassVar[Mapping[str, Parameter]] = {
        **PgdSoft.parameters,
        "warm": Parameter(2, "steps of the convex method at each λ, to start from", 0, 10_000, "[]"),
    }

    _level = 0.0
    _convex: Iterate | None = None

    @abstractmethod
    def _shape(self, level: float) -> Penalty:
        """The penalty that, on a full matrix, zeroes the singular values up to `level`."""

    def step(self, level: float) -> float:
        penalty = Stretched(self._shape(level), self.problem.density)
        start = self.iterate
        self.iterate, objective = self._advance(start, penalty)
        if level != self._level and self.settings["warm"] >= 1:
            convex = self._convex or start
            # The offsets may have been refitted since the last level.
            convex = replace(convex, loss=self.problem.loss(convex.point))
            for _ in range(int(self.settings["warm"])):
                convex, _ = self._advance(convex, Soft(level))
            restarted, reached = self._advance(convex, penalty)
            if reached < objective:
                self.iterate, objective = restarted, reached
            self._level, self._convex = level, convex
        return objective


class PgdHard(_NonConvex):
    """The rank itself."""

    def _shape(self, level: float) -> Penalty:
        return Hard(level**2 / 2)


class PgdLq(_NonConvex):
    parameters: ClassVar[Mapping[str, Parameter]] = {
        **_NonConvex.parameters,
        "q": Parameter(0.5, "the exponent of the penalty", 0, 1),
    }
    alternatives: ClassVar[tuple[Mapping[str, float], ...]] = ({"q": 0.1}, {"q": 0.8})

    def _shape(self, level: float) -> Penalty:
        return Lq.cutting_at(level, 1.0, self.settings["q"])


class PgdScad(_NonConvex):
    parameters: ClassVar[Mapping[str, Parameter]] = {
        **_NonConvex.parameters,
        "a": Parameter(3.7, "values past a × λ are not shrunk", 2),
    }

    def _shape(self, level: float) -> Penalty:
        return Scad(level, self.settings["a"])


class PgdMcp(_NonConvex):
    parameters: ClassVar[Mapping[str, Parameter]] = {
        **_NonConvex.parameters,
        "gamma": Parameter(3.0, "values past gamma × λ are not shrunk", 1),
    }

    def _shape(self, level: float) -> Penalty:
        return MinimaxConcave(level, self.settings["gamma"])
