"""Wang and Wang's Algorithms 1 to 3, and PIRNN as they run it.

Their third stopping rule, on the error against the true matrix, is the caller's to apply.
"""

from collections.abc import Iterator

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
)

_LEAST_MOVE = 1e-7


def algorithm_3(epsilon: np.ndarray, rank_before: int, values: np.ndarray, mu: float) -> np.ndarray:
    """The new ε, line by line. `values` has the zeros too, and an εᵢ that no line sets stays as it is."""
    rank, new = count(values), epsilon.copy()
    last = epsilon[rank_before - 1] if rank_before else np.inf
    if rank <= rank_before:
        new[:rank] = mu * epsilon[:rank]
        new[rank_before:] = np.minimum(epsilon[rank_before:], last)
    else:
        new[:rank_before] = mu * epsilon[:rank_before]
        new[rank_before:rank] = mu * np.minimum(epsilon[rank_before:rank], last)
    least = values[rank - 1] + new[rank - 1] if rank else np.inf
    if rank < len(new):
        # Line 13 starts from the old ε, and so undoes line 4.
        new[rank:] = epsilon[rank:] if new[rank] <= least else mu * np.minimum(epsilon[rank:], least)
    # The weights of zero values must stay finite.
    return np.maximum(new, 1e-100)


def _reweighted(run: Run) -> Iterator[Step]:
    data, settings = run.data, run.settings
    weight, p, beta = settings["lambda"], settings["p"], settings.get("beta", 1.1 * data.lipschitz)
    x = previous = run.start_or(run.rng.standard_normal(data.shape))
    sigma, epsilon = singular_values(x), np.full(min(data.shape), float(settings["epsilon"]))
    while True:
        threshold, rank_before = Soft(weight * p * (sigma + epsilon) ** (p - 1)), count(sigma)
        if "alpha" in settings:
            y = x + settings["alpha"] * (x - previous)
            moved, step = (x + y) / 2 - data.gradient(y) / (2 * beta), 1 / (2 * beta)
        else:
            moved, step = x - data.gradient(x) / beta, 1 / beta
        left, values, right = np.linalg.svd(moved, full_matrices=False)
        sigma = threshold.shrink(values, step)
        u, kept, vt = left[:, sigma > 0], sigma[sigma > 0], right[sigma > 0]
        previous, x = x, u * kept @ vt
        # Weights out of order can put the values out of order.
        sigma = -np.sort(-sigma)
        if "mu" in settings:
            epsilon = algorithm_3(epsilon, rank_before, sigma, settings["mu"])
        distance = np.linalg.norm(u.T @ data.gradient(x) @ vt.T + np.diag(weight * p * kept ** (p - 1)))
        done = (
            distance <= run.tolerance * np.linalg.norm(data.target)
            or np.abs(x - previous).max() <= _LEAST_MOVE
        )
        yield Step(x, len(kept), data.loss(x) + weight * float(np.sum(kept**p)), bool(done and run.tolerance))


_PIRNN = {
    **LAMBDA,
    "p": Parameter(0.5, "the exponent of the penalty", 0, 1),
    "epsilon": Parameter(1e-3, "the smoothing ε"),
    "beta": Parameter(None, "the proximal weight β"),
    **stopping(1e-5),
}
_IRNRI = {
    **_PIRNN,
    "epsilon": Parameter(1, "the first ε"),
    "mu": Parameter(0.1, "the factor by which an ε falls", 0, 1),
}

ALGORITHMS = {
    "pirnn": Algorithm(_reweighted, _PIRNN),
    "irnri": Algorithm(_reweighted, _IRNRI),
    "eirnri": Algorithm(_reweighted, {**_IRNRI, "alpha": Parameter(0.7, "the extrapolation", 0, 1, "[)")}),
}
