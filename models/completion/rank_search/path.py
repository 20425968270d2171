"""The automatic rank: lower the penalty step by step, and let held-out ratings say where to stop."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from models.completion.rank_search.offsets import Offsets, rating_problem
from models.completion.rank_search.task import Completion, Task, Validation
from models.completion.solvers.base import Solver
from models.completion.solvers.registry import PATH_PARAMETERS
from models.options import Options, Progress

TAU = 0.9
MAX_RANK = 256
PATIENCE = 2
"""The search ends after this many levels that are worse than the best."""
SURE_VALIDATION = 50_000
"""With this many held-out ratings one clearly worse level is enough, and the next would be the costliest."""
CLEARLY_WORSE = 5e-4
"""A smaller rise may be chance, as when the first directions only fit a few odd rows, so it waits longer."""
LOWEST_SHARE = 1e-4
SETTLED = 1e-3
"""A fit has converged when a step changes its objective by less than this share."""
EXTRA_STEPS = 50


@dataclass(frozen=True)
class RegularizationPath:
    """A solver and the offsets beside it, somewhere along the path."""

    solver: Solver
    offsets: Offsets
    level: float
    steps: int
    trace: tuple[float, ...] = ()

    @classmethod
    def start(cls, task: Task, method: type[Solver], options: Options) -> "RegularizationPath":
        """At X = 0, which is optimal at this level."""
        problem, offsets = rating_problem(task.matrix, task.bounds)
        if task.emphasis:
            emphasis = np.repeat(np.array(task.emphasis, np.float32), np.diff(task.bounds))
            problem = replace(problem, column_weight=problem.column_weight * emphasis)
        settings = {name: value for name, value in options.parameters.items() if name not in PATH_PARAMETERS}
        solver = method.for_ratings(problem, settings, options.rank or MAX_RANK, options.seed)
        steps = int(options.parameters.get("steps", method.steps_per_level))
        top = problem.top_level(np.random.default_rng(options.seed))
        if len(task.domains) > 1:
            # Specific terms enter earlier. A later start would hand their patterns to the shared term.
            top /= min(solver.settings["ratio"], 1)
        return cls(solver, offsets, top, steps)

    def to(self, level: float) -> "RegularizationPath":
        """After some steps at a level, and new offsets. This point of the path stays as it is."""
        solver = self.solver.copy()
        trace = self.trace + tuple(solver.step(level) for _ in range(self.steps))
        offsets = self.offsets.refit(solver.problem, solver.estimate)
        solver.pose(solver.problem.with_background(offsets.background))
        return RegularizationPath(solver, offsets, level, self.steps, trace)

    def moved(self, task: Task) -> "RegularizationPath":
        """The same point on a matrix with more ratings. The weights stay, since X is relative to them."""
        solver = self.solver.copy()
        offsets = replace(
            self.offsets, user_counts=rating_problem(task.matrix, task.bounds, 0)[1].user_counts
        )
        solver.pose(replace(solver.problem, matrix=task.matrix))
        return replace(self, solver=solver, offsets=offsets)

    @property
    def settled(self) -> bool:
        last = self.trace[-2:]
        return len(last) < 2 or abs(last[0] - last[1]) <= SETTLED * abs(last[1]) + 1e-9

    def completion(self, **details: Any) -> Completion:
        shared, ranks = self.solver.ranks
        interactions = self.solver.problem.weighted(self.solver.estimate)
        return Completion(
            interactions, self.offsets.background, ranks, shared, trace=list(self.trace), **details
        )


def _short_of_rank(current: RegularizationPath, options: Options) -> bool:
    return current.solver.estimate.rank < min(options.rank or 0, *current.solver.problem.shape)


def search(
    task: Task,
    validation: Validation,
    method: type[Solver],
    options: Options,
    progress: Progress,
    watch: Callable[[float, np.ndarray], None] = lambda level, missed: None,
) -> Completion:
    """The completion on the path that predicts the validation ratings best.

    With `--rank`, only levels that reach that rank compete. With `lambda`, the path ends there.
    A method's alternative settings each follow a path of their own.
    """
    open_settings = [own for own in method.alternatives if not own.keys() & options.parameters.keys()]
    found = [
        (*_search(task, validation, method, options.with_parameters(own), progress, watch), dict(own))
        for own in ({}, *open_settings)
    ]
    _, best, settings = min(found, key=lambda one: one[0])
    return replace(best, choices={**best.choices, "settings": settings}) if settings else best


def _search(
    task: Task,
    validation: Validation,
    method: type[Solver],
    options: Options,
    progress: Progress,
    watch: Callable[[float, np.ndarray], None],
) -> tuple[float, Completion]:
    """The least validation error on one path, and the completion there."""
    current = RegularizationPath.start(task, method, options)
    top, tau = current.level, options.parameters.get("tau", TAU)
    fixed = options.parameters.get("lambda")
    curve: list[dict[str, Any]] = []
    errors: list[float] = []
    best, best_at = current, 0
    while True:
        missed = validation.errors(current.completion().estimate)
        watch(current.level, missed)
        errors.append(float(np.sqrt(np.mean(missed**2))) if len(missed) else 0.0)
        rmse = float(np.sqrt(np.mean((missed * validation.unit) ** 2))) if len(missed) else None
        curve.append(
            {"penalty": current.level, "rank": current.solver.estimate.rank, "rmse": rmse, "chosen": False}
        )
        progress("Finding the rank", len(curve), None)
        # A level that changed nothing says nothing: thresholds with a jump stay at zero for a while.
        idle = len(missed) > 0 and current.solver.estimate.rank == 0 and best.solver.estimate.rank == 0
        if fixed or idle or errors[-1] < errors[best_at] or _short_of_rank(best, options):
            best, best_at = current, len(curve) - 1
        lowest = (fixed or LOWEST_SHARE) * top
        clear = errors[-1] >= (1 + CLEARLY_WORSE) * errors[best_at]
        patience = 3 * PATIENCE if not clear else 1 if len(missed) >= SURE_VALIDATION else PATIENCE
        if len(curve) - best_at > patience or current.level <= lowest or top < 1e-4:
            break
        current = current.to(max(current.level * tau, lowest))
    curve[best_at]["chosen"] = True
    level = best.level * tau ** _vertex(errors, best_at) if best.solver.estimate.rank else 0.0
    choices = {"level": level / task.matrix.noise_level}
    return errors[best_at], best.completion(choices=choices, curve=curve, state=best)


def _vertex(errors: list[float], at: int) -> float:
    """Where between its neighbours the best level lies, in levels, by a parabola through the three."""
    if not 0 < at < len(errors) - 1:
        return 0.0
    before, best, after = errors[at - 1 : at + 2]
    return (before - after) / (2 * (before + after - 2 * best)) if before > best < after else 0.0


def _settle(current: RegularizationPath) -> RegularizationPath:
    for _ in range(0, EXTRA_STEPS, current.steps):
        if not current.settled:
            current = current.to(current.level)
    return current


def refit(
    task: Task,
    choices: dict[str, Any],
    start: Completion | None,
    method: type[Solver],
    options: Options,
    progress: Progress,
) -> Completion:
    """The completion at the chosen level on all the ratings: from `start`, or else down the same path."""
    options = replace(
        options.with_parameters(choices.get("settings", {})), rank=choices.get("rank", options.rank)
    )
    level, tau = choices["level"] * task.matrix.noise_level, options.parameters.get("tau", TAU)
    warm = start is not None and level > 0
    current = (
        start.state.moved(task).to(level)
        if start is not None and warm
        else RegularizationPath.start(task, method, options)
    )
    if level > 0:
        while not warm and current.level * tau > level:
            current = current.to(current.level * tau)
            progress("Fitting", len(current.trace), None)
        current = _settle(current.to(level))
        while _short_of_rank(current, options) and current.level > 0.01 * level:
            current = _settle(current.to(current.level * tau))
    return current.completion(choices=choices, converged=current.settled, state=current)
