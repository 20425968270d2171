"""A solver on its way down the levels of the penalty."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from models.completion.solvers.base import Solver
from models.completion.solvers.registry import PATH_PARAMETERS
from models.completion.tables.entries import Entries
from models.options import Options

TAU = 0.8
# Several terms take longer to settle which of them holds a pattern than one takes to fit it.
JOINT_SCHEDULE = {"tau": 0.95, "steps": 4}
LOWEST_SHARE = 1e-9
FITTED = 2e-6
"""The misfit at which a walk has arrived."""
_CLEAR = 2.0
_SETTLED = 1e-4
_MOST_SETTLING_STEPS = 400
_IMMATERIAL = 0.1
"""A move of this share of the error changes that error by about half a percent."""


@dataclass
class RegularizationPath:
    """Each level takes `steps` iterations if that is set, and otherwise as many as it needs."""

    solver: Solver
    entries: Entries
    schedule: Mapping[str, float]
    top: float
    level: float
    trace: list[float] = field(default_factory=list)

    @classmethod
    def start(cls, entries: Entries, method: type[Solver], options: Options) -> "RegularizationPath":
        settings = {name: value for name, value in options.parameters.items() if name not in PATH_PARAMETERS}
        solver = method(entries.problem, settings, options.rank or sum(entries.shape), options.seed)
        top = entries.problem.top_level(np.random.default_rng(options.seed))
        schedule = {**(JOINT_SCHEDULE if len(entries.bounds) > 2 else {}), **options.parameters}
        return cls(solver, entries, schedule, top, top)

    def copy(self) -> "RegularizationPath":
        return replace(self, solver=self.solver.copy(), trace=list(self.trace))

    def with_parameters(self, parameters: Mapping[str, float]) -> "RegularizationPath":
        """A copy that goes on with other settings."""
        walk = replace(self.copy(), schedule={**self.schedule, **parameters})
        walk.solver.settings = self.solver.settings | dict(parameters)
        return walk

    @property
    def load(self) -> float:
        return self.entries.load(self.solver.terms)

    @property
    def misfit(self) -> float:
        """The error at the entries, relative to their size."""
        return (2 * self.solver.iterate.loss / (self.entries.values @ self.entries.values)) ** 0.5

    def levels(self, most_steps: int = 200) -> Iterator[float]:
        """Solve one level after another, and pause after each."""
        lowest = self.top * self.schedule.get("lambda", LOWEST_SHARE)
        while self.level > lowest and self.top:
            self.level = max(self._next_level(), lowest)
            if "steps" in self.schedule:
                self.trace += [self.solver.step(self.level) for _ in range(int(self.schedule["steps"]))]
            else:
                # The nearer the rank is to what the entries can determine, the slower a level converges.
                self._iterate(self.solver.tolerance * max(1 - self.load, 0.03) ** 2, most_steps)
            yield self.level

    def _next_level(self) -> float:
        if "tau" in self.schedule:
            return self.level * self.schedule["tau"]
        # Far above what chance can reach, a direction that enters is real, so those levels are skipped.
        return min(self.level * TAU, _CLEAR * self.entries.chance_level(self.solver.estimate))

    def pose(self, entries: Entries) -> None:
        """Go on with the same or more entries."""
        if entries is not self.entries:
            self.level *= (len(entries) / len(self.entries)) ** 0.5
            self.entries = entries
            self.solver.pose(entries.problem)

    def settle(self, entries: Entries, error: float = 0.0) -> bool:
        """Converge at this level. Returns whether it did, as far as matters beside a held-out `error`."""
        self.pose(entries)
        if self._iterate(_SETTLED, _MOST_SETTLING_STEPS // 2):
            return True
        midway = self.solver.estimate
        if self._iterate(_SETTLED, _MOST_SETTLING_STEPS // 2):
            return True
        # The objective may creep on for long after the matrix has stopped moving by anything that matters.
        moved = (self.solver.estimate - midway).norm() / math.prod(entries.shape) ** 0.5
        return moved <= _IMMATERIAL * (error or entries.error(self.solver.estimate))

    def _iterate(self, tolerance: float, most: int) -> bool:
        """The penalty dominates the objective at small levels, so changes are measured against the loss."""
        self.trace.append(self.solver.step(self.level))
        for _ in range(most - 1):
            self.trace.append(self.solver.step(self.level))
            before, after = self.trace[-2:]
            if abs(before - after) <= tolerance * self.solver.iterate.loss + 1e-13 * abs(after):
                return True
            if self.misfit < FITTED < self.level / self.top:
                return True
        return False
