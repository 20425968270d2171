"""Wen, Ying, Liu and Truong's equation 16. The paper names no stopping rule, but plots ‖ΔX‖ ÷ √mn."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np

from models.completion.penalties import Hard, Lq, MinimaxConcave, Penalty, Scad, Soft
from models.completion.solvers.base import Parameter
from models.completion.tables.printed.base import LAMBDA, Algorithm, Run, Step, count, stopping, with_values


def _pgd(shape: Callable[..., Penalty], own: Mapping[str, Parameter], run: Run) -> Iterator[Step]:
    data, penalty = run.data, shape(run.settings["lambda"], *(run.settings[name] for name in own))
    x, step = run.start_or(np.zeros(data.shape)), 1 / run.settings.get("L", 1.1 * data.lipschitz)
    while True:
        after, values = with_values(x - step * data.gradient(x), penalty.shrink, step)
        gap, x = float(np.sqrt(np.mean((after - x) ** 2))), after
        yield Step(x, count(values), data.loss(x) + float(penalty.cost(values).sum()), gap <= run.tolerance)


def _algorithm(shape: Callable[..., Penalty], **own: Parameter) -> Algorithm:
    shared = {**LAMBDA, "L": Parameter(None, "the inverse of the step"), **stopping(1e-6)}
    return Algorithm(partial(_pgd, shape, own), {**shared, **own})


ALGORITHMS = {
    "pgd-soft": _algorithm(Soft),
    "pgd-hard": _algorithm(Hard),
    "pgd-lq": _algorithm(Lq, q=Parameter(0.5, "the exponent of the penalty", 0, 1)),
    "pgd-scad": _algorithm(Scad, a=Parameter(3.7, "values past a × λ are not shrunk", 2)),
    "pgd-mcp": _algorithm(MinimaxConcave, gamma=Parameter(3, "values past gamma × λ are not shrunk", 1)),
}
