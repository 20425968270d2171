"""The sampler's half sweep: draw every row's factors given the other side's."""

import numpy as np

from models.kernels.compiler import kernel
from models.kernels.noise import normal, scramble
from models.kernels.normal_equations import add_gram, back_substitute, factor, quadratic_form
from models.kernels.simd import LANES, fma, load, multiply, splat, store

RUN = 64
"""Ratings gathered at once. At 64 columns they take 16 KiB, and so stay in the first-level cache."""


@kernel
def draw_rows(
    indptr: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    design: np.ndarray,
    column_roots: np.ndarray,
    row_weights: np.ndarray,
    precision: np.ndarray,
    tightness: np.ndarray,
    pull: np.ndarray,
    current: np.ndarray,
    relaxation: float,
    seed: int,
    first_row: int,
    scratch: np.ndarray,
    means: np.ndarray,
    draws: np.ndarray,
    squares: np.ndarray,
) -> None:
    """Bayesian linear regression for each row: value × column root = design[column] · (x, −1) + noise.

    `design` comes multiplied by the column roots, with minus the column's offset in its last place. The
    noise's precision is the row's weight. The prior's is tightness × `precision`, and `pull` is
    `precision` × the prior mean. A draw is mean + relaxation × (current − mean) + √(1 − relaxation²) ×
    fresh noise, which leaves the posterior unchanged. `squares` gets each row's Σ noise² at its draw.
    """
    width = design.shape[1]
    last, fresh = width - 1, np.float32(np.sqrt(1 - relaxation**2))
    gathered, gram = scratch[:RUN], scratch[RUN : RUN + width]
    system, spare = scratch[RUN + width : RUN + 2 * width], scratch[RUN + 2 * width :]
    noise, inverse_diagonal = spare[0], spare[1]
    for row in range(len(indptr) - 1):
        for at in range(0, width * width, LANES):
            store(gram, at, splat(gram, 0))
        for start in range(indptr[row], indptr[row + 1], RUN):
            run = columns[start : min(start + RUN, indptr[row + 1])]
            observed = values[start : start + len(run)]
            for n in range(len(run)):
                column = np.uint32(run[n])
                for k in range(0, width, LANES):
                    store(gathered, n * width + k, load(design, column * width + k))
                gathered[n, last] = design[column, last] + observed[n] * column_roots[column]
            add_gram(gathered, len(run), gram)
        weight, prior = splat(gram, row_weights[row]), splat(gram, tightness[row])
        for at in range(0, width * width, LANES):
            store(system, at, fma(prior, load(precision, at), multiply(weight, load(gram, at))))
        for k in range(last):
            system[k, last] += tightness[row] * pull[row, k]
        stream = scramble(scramble(first_row + row) + seed)
        for k in range(width):
            noise[k] = fresh * normal(stream, k)
        factor(system, inverse_diagonal)
        mean, draw = means[row], draws[row]
        back_substitute(system, inverse_diagonal, noise, mean, draw)
        for k in range(last):
            draw[k] += np.float32(relaxation) * (current[row, k] - mean[k])
        draw[last] = -1
        squares[row] = max(quadratic_form(gram, draw), 0)
        draw[last] = 0
