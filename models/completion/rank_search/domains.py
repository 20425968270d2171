"""What validation chooses for a joint method beside the level: each domain's emphasis, and the ratio.

One level cannot suit all domains. A domain that the others predict well gains from a penalty at which a
noisy one is long overfitted. So a domain's columns get a weight under 1 if its own best level is higher.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from models.completion.rank_search import path
from models.completion.rank_search.cross_domain_bias import CrossDomainBias
from models.completion.rank_search.task import Completion, Task, Validation
from models.completion.rank_search.truncation import truncate_rank
from models.completion.solvers.base import Solver
from models.options import Options, Progress

RATIOS = (0.85, 0.7, 0.55, 0.4)
"""Tried in turn while each gains. The first path has no specific terms, as any ratio over 1 leaves none."""
WORTH_GOING_ON = 2e-4
"""The share of the error that one ratio must save for the next to be tried."""
LEAST_EMPHASIS = 0.3
CLEAR_LOSS = 2.0
"""In standard errors, what a domain must lose at the common level to get an emphasis of its own."""


@dataclass(frozen=True)
class _Trial:
    """One path, with the squared validation errors at each of its levels."""

    completion: Completion
    levels: list[float]
    squares: list[np.ndarray]

    @property
    def chosen(self) -> int:
        return next(at for at, point in enumerate(self.completion.curve) if point["chosen"])

    @property
    def error(self) -> float:
        return float(self.squares[self.chosen].sum(dtype=np.float64)) ** 0.5


def _configured(task: Task, options: Options, choices: dict[str, Any]) -> tuple[Task, Options]:
    parameters = {**options.parameters, "ratio": choices["ratio"] or math.inf}
    return replace(task, emphasis=tuple(choices["emphasis"])), replace(options, parameters=parameters)


def search(
    task: Task, validation: Validation, method: type[Solver], options: Options, progress: Progress
) -> Completion:
    """The best completion of a few paths. A ratio of None in its choices means no specific terms."""
    if len(task.domains) == 1:
        found = path.search(task, validation, method, options, progress)
        return truncate_rank(found, task, validation, method, options, progress)

    def attempt(ratio: float | None, emphasis: list[float]) -> _Trial:
        choices, levels, squares = {"ratio": ratio, "emphasis": emphasis}, [], []

        def watch(level: float, missed: np.ndarray) -> None:
            levels.append(level)
            squares.append(np.square(missed, dtype=np.float32))

        weighted, settings = _configured(task, options, choices)
        found = path.search(weighted, validation, method, settings, progress, watch)
        return _Trial(replace(found, choices=found.choices | choices), levels, squares)

    given, even = options.parameters.get("ratio"), [1.0] * len(task.domains)
    best = attempt(given, even)
    emphasis = even if "lambda" in options.parameters else _emphasis(best, task, validation)
    for ratio in () if given else RATIOS:
        trial = attempt(ratio, emphasis)
        gained = trial.error < (1 - WORTH_GOING_ON) * best.error
        best = min(best, trial, key=lambda each: each.error)
        if not gained:
            break
    if best.completion.choices["emphasis"] != emphasis:
        best = min(best, attempt(given, emphasis), key=lambda each: each.error)
    bias = CrossDomainBias(task)
    weighted, settings = _configured(task, options, best.completion.choices)
    found = truncate_rank(best.completion, weighted, validation, method, settings, progress)
    choices = found.choices | {"newcomers": bias.calibrate(validation)}
    return _with_cold_users(replace(found, choices=choices), bias)


def _with_cold_users(completion: Completion, bias: CrossDomainBias) -> Completion:
    correction = bias.correction(completion.estimate, completion.choices["newcomers"])
    return replace(completion, offsets=completion.offsets + correction)


def _emphasis(trial: _Trial, task: Task, validation: Validation) -> list[float]:
    """For each domain, the common level ÷ its own best, where that is higher and clearly better."""
    emphasis = []
    for columns in task.domains:
        own = (validation.columns >= columns.start) & (validation.columns < columns.stop)
        squares = [at_level[own] for at_level in trial.squares[: trial.chosen + 1]]
        best = int(np.argmin([at_level.sum() for at_level in squares]))
        lost = squares[-1] - squares[best]
        clear = len(lost) > 1 and lost.mean() > CLEAR_LOSS * lost.std() / len(lost) ** 0.5
        emphasis.append(
            max(trial.levels[trial.chosen] / trial.levels[best], LEAST_EMPHASIS) if clear else 1.0
        )
    return [weight / max(emphasis) for weight in emphasis]


def refit(
    task: Task,
    choices: dict[str, Any],
    start: Completion | None,
    method: type[Solver],
    options: Options,
    progress: Progress,
) -> Completion:
    """`path.refit` with all that `search` chose."""
    if len(task.domains) == 1:
        return path.refit(task, choices, start, method, options, progress)
    weighted, settings = _configured(task, options, choices)
    return _with_cold_users(
        path.refit(weighted, choices, start, method, settings, progress), CrossDomainBias(task)
    )
