"""Lu, Zhang and Wu's iteration 39 (30, for general measurements), with the rank procedure of section 5.2.1.

The paper gives τ⁰ a range, in equation 40, of which this takes the middle.
"""

from collections.abc import Iterator

import numpy as np

from models.completion.solvers.base import Parameter
from models.completion.tables.printed.base import Algorithm, Run, Step, stopping


def _smajor(run: Run) -> Iterator[Step]:
    data, settings, (height, width) = run.data, run.settings, run.data.shape
    p, epsilon, size = settings["p"], settings["epsilon"], float(np.linalg.norm(data.target))
    nu = settings.get("nu", max(6.5 - 0.0001 * (width - 1000) * p, 5.5))

    def first_tau(rank: int) -> float:
        ends = (p / (2 * np.array([rank + 1, rank]))) ** (1 - p)
        return float(ends.mean() * size ** (2 - p) * data.norm_bound**p)

    rank = run.rank or 1
    tau = settings.get("lambda", first_tau(rank))
    u, sigma, vt = np.linalg.svd(run.start_or(run.rng.standard_normal(data.shape)), full_matrices=False)
    while True:
        u, sigma, vt = u[:, :rank], sigma[:rank], vt[:rank]
        eta = np.hypot(sigma, epsilon) ** (p - 2)
        rho = nu * (eta.sum() + (height - len(sigma)) * epsilon ** (p - 2))
        # X − WX ÷ ρ is X with each singular value shrunk, since W has X's left singular vectors.
        moved = data.nearest(u * (sigma * (1 - eta / rho)) @ vt, tau * rho)
        epsilon = max(epsilon * nu / (nu + 1), 1e-100)
        u, sigma, vt = np.linalg.svd(moved, full_matrices=False)
        if run.rank is None:
            bound = (first_tau(rank) / (data.norm_bound * size)) ** (1 / (1 - p)) if size else 0
            rank = max(int(np.sum(sigma[: rank + int(settings["increment"])] > bound)), 1)
        x, power = u[:, :rank] * sigma[:rank] @ vt[:rank], float(np.sum(sigma[:rank] ** p))
        measured = data.measure(x)
        residual = max(measured @ (measured - data.target) + tau * power, epsilon**2)
        yield Step(x, len(sigma[:rank]), data.loss(x) + tau / p * power, residual <= run.tolerance)
        tau = max(settings["decay"] * tau, min(settings["floor"], tau))


ALGORITHMS = {
    "smajor": Algorithm(
        _smajor,
        {
            "lambda": Parameter(None, "the paper's first τ"),
            "decay": Parameter(0.1, "the factor between one τ and the next", 0, 1, "(]"),
            "floor": Parameter(1e-6, "the last τ"),
            "p": Parameter(0.5, "the exponent of the penalty", 0, 1),
            "epsilon": Parameter(10, "the first ε"),
            "nu": Parameter(None, "ρ ÷ Tr W", 1, ends="[)"),
            "increment": Parameter(3, "the most that the rank grows in one step", 1, ends="[)"),
            **stopping(1e-4),
        },
        ("rank",),
    )
}
