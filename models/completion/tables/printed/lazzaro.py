"""Lazzaro's Algorithm 2 (Algorithm 1, for general measurements) and Table I.

Left open by the paper: the stopping rules of Table I's outer loop, for which this takes a relative misfit,
and the sizes in the rank phase. The line search S4 is only cited there, so μ is fixed.
"""

from collections.abc import Iterator

import numpy as np

from models.completion.penalties import Log
from models.completion.solvers.base import Parameter
from models.completion.tables.printed.base import (
    LAMBDA,
    Algorithm,
    Run,
    Step,
    count,
    singular_values,
    stopping,
    with_values,
)

_FIRST_RANK = 5
_RANK_GROWTH = 1.5


def _inner(run: Run, x: np.ndarray, weight: float, rank: int | None, fista: bool) -> Iterator[Step]:
    """Forward-backward steps at one λ, until the objective changes by a share of γλ or less."""
    data, mu = run.data, run.settings.get("mu", 1.1 * run.data.lipschitz)
    penalty = Log(weight, run.settings.get("a", 1 / weight))
    before, ahead, t = data.loss(x) + penalty.cost(singular_values(x)).sum(), x, 1.0
    while True:
        after, values = with_values(ahead - data.gradient(ahead) / mu, penalty.shrink, 1 / mu, rank=rank)
        objective = data.loss(after) + float(penalty.cost(values).sum())
        ahead = after
        if fista and objective <= before:
            t, last = (1 + (1 + 4 * t**2) ** 0.5) / 2, t
            ahead = after + (last - 1) / t * (after - x)
        done = abs(objective - before) <= run.settings["gamma"] * weight * objective
        yield Step(after, count(values), objective, done)
        if done:
            return
        x, before = after, objective


def _fbmc(run: Run) -> Iterator[Step]:
    start = run.start_or(run.data.adjoint(run.data.target))
    return _inner(run, start, run.settings["lambda"], run.rank, fista=False)


def _ifbmc(run: Run) -> Iterator[Step]:
    x, weight = run.start_or(run.data.adjoint(run.data.target)), run.settings["lambda"]
    rank = run.rank or _FIRST_RANK
    while run.rank is None:
        for step in _inner(run, x, weight, rank, fista=False):
            yield Step(x := step.point, step.rank, step.objective, False)
        if step.rank < rank:
            break
        rank = int(rank * _RANK_GROWTH)
    enough = run.tolerance**2 * run.data.loss(np.zeros_like(x))
    while True:
        for step in _inner(run, x, weight, rank, fista=True):
            yield Step(x := step.point, step.rank, step.objective, run.data.loss(x) <= enough)
        if run.rank is None and step.rank == rank:
            rank = int(rank * _RANK_GROWTH)
        weight *= run.settings["tau"]


_PARAMETERS = {
    **LAMBDA,
    "a": Parameter(None, "the penalty's concavity"),
    "mu": Parameter(None, "the inverse of the step"),
    "gamma": Parameter(1e-4, "a λ is left when the objective changes by a share of γλ", ends="[)"),
}
_TAU = {"tau": Parameter(0.8, "the factor between one λ and the next", 0, 1)}

ALGORITHMS = {
    "fbmc": Algorithm(_fbmc, {**_PARAMETERS, "iterations": stopping(0, 3000)["iterations"]}, ("rank",)),
    "ifbmc": Algorithm(_ifbmc, {**_PARAMETERS, **_TAU, **stopping(1e-6, 3000)}, ("rank",)),
}
