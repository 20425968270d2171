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

from models.completion.penalties import Log, total_cost
from models.completion.solvers.base import Parameter, Solver
from models.completion.solvers.engine import Iterate, extrapolated
from models.completion.solvers.problem import Problem
from models.linalg.lowrank import LowRank


class Fbmc(Solver):
    """Plain forward-backward steps."""

    parameters: ClassVar[Mapping[str, Parameter]] = {
        "concavity": Parameter(None, "a·λ: near 0 the penalty is the nuclear norm", 0, 1, "(]"),
        "mu": Parameter(None, "keeps the step at 1 ÷ μ or less; μ is in Lipschitz constants"),
    }
    first_step: ClassVar[float] = 0.2

    def __init__(self, problem: Problem, settings: Mapping[str, float], max_rank: int, seed: int) -> None:
        # Singular values grow as λ ÷ density, so one concavity for all would leave sparse noise unshrunk.
        super().__init__(problem, {"concavity": 0.7 * problem.density, **settings}, max_rank, seed)

    def _descend(self, level: float, origin: LowRank | None = None) -> tuple[Iterate, bool, float]:
        concavity = self.settings["concavity"]
        penalty = Log(level, concavity / level)
        cost = total_cost(penalty)
        longest = 1 / concavity
        if "mu" in self.settings:
            longest = min(longest, self.problem.safe_step / self.settings["mu"])
        iterate, at_once = self.engine.descend(self.iterate, penalty.shrink, cost, origin, longest)
        return iterate, at_once, iterate.loss + cost(iterate.point.values)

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
