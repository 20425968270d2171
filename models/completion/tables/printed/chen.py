"""Chen's Algorithms 1 to 4, with a fixed step and the stopping rule of section 6.1.

Algorithms 1 and 2 are 3 and 4 with the shared term alone. A start point is the shared term's.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from models.completion.penalties import Soft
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


def _penalty(run: Run, values: np.ndarray) -> tuple[np.ndarray, float]:
    """The weights for a term's next step, and its penalty, both before λ."""
    settings = run.settings
    if "p" in settings:
        smoothed = values + settings["epsilon"]
        return settings["p"] * smoothed ** (settings["p"] - 1), float(np.sum(smoothed ** settings["p"]))
    if run.weights is None:
        weights = np.where(
            np.arange(len(values)) < settings.get("truncation", 0), settings.get("head", 0), 1.0
        )
    else:
        weights = run.weights[np.minimum(np.arange(len(values)), len(run.weights) - 1)]
    return weights, float(weights @ values)


def _alternating(run: Run) -> Iterator[Step]:
    data, weight = run.data, run.settings["lambda"]
    mu, x = run.settings.get("mu", 0.99 / data.lipschitz), run.start_or(np.zeros(data.shape))
    own = [slice(*columns) for columns in pairwise(run.bounds)] if len(run.bounds) > 2 else []
    spans, levels = [slice(None), *own], [weight, *[weight * run.settings.get("ratio", 1)] * len(own)]
    terms = [x, *(np.zeros_like(x[:, columns]) for columns in own)]
    values = [singular_values(term) for term in terms]
    while True:
        before, x = x, x.copy()
        for at, (columns, level) in enumerate(zip(spans, levels, strict=True)):
            threshold = Soft(level * _penalty(run, values[at])[0])
            term, values[at] = with_values(
                terms[at] - mu * data.gradient(x)[:, columns], threshold.shrink, mu
            )
            x[:, columns] += term - terms[at]
            terms[at] = term
        objective = data.loss(x) + sum(
            level * _penalty(run, one)[1] for level, one in zip(levels, values, strict=True)
        )
        done = bool(np.linalg.norm(x - before) <= run.tolerance * np.linalg.norm(data.target))
        ranks = tuple(map(count, values))
        yield Step(x, min(sum(ranks), *data.shape), objective, done, ranks if own else ())


_SHARED = {**LAMBDA, "mu": Parameter(None, "the step"), **stopping(1e-4)}
_TRUNCATED = {
    "truncation": Parameter(0, "how many leading singular values get the weight head × λ", ends="[)"),
    "head": Parameter(0, "their weight, as a share of λ", 0, 1, "[]"),
}
_REWEIGHTED = {
    "p": Parameter(0.5, "the exponent of the penalty", 0, 1),
    "epsilon": Parameter(1e-6, "the smoothing ε"),
}
_JOINT = {**_SHARED, "ratio": Parameter(1, "the specific terms' λ as a multiple of the shared term's")}

ALGORITHMS = {
    "ista": Algorithm(_alternating, _SHARED | _TRUNCATED, ("weights",)),
    "istra": Algorithm(_alternating, _SHARED | _REWEIGHTED),
    "alter-nn": Algorithm(_alternating, _JOINT),
    "alter-ista": Algorithm(_alternating, _JOINT | _TRUNCATED, ("weights",)),
    "alter-istra": Algorithm(_alternating, _JOINT | _REWEIGHTED),
}
