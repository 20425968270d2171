"""The sampler's half sweep: draw every row's factors given the other side's."""

import numpy as np

from models.linalg.kernels.cholesky import back_substitute, factor
from models.linalg.kernels.compiler import device, kernel
from models.linalg.kernels.gram import add_gram, quadratic_form
from models.linalg.kernels.noise import normal, scramble
from models.linalg.kernels.simd import (
    LANES,
    fma,
    load,
    multiply,
    number_at,
    prefetch,
    spread,
    store,
    transpose,
)

_RUN = 64
"""Ratings gathered at once. At 64 columns they take 16 KiB, and so stay in the first-level cache."""


def workspace_shapes(width: int) -> list[tuple[int, ...]]:
    """Of the zeros that `draw_rows` works in. One spare row or column keeps strides off the powers of two."""
    return [(_RUN, width), (LANES, width + 1, width), (width, width + 1, LANES), (width + 2, LANES)]


@device
def _gram_of(
    first: int,
    stop: int,
    columns: np.ndarray,
    values: np.ndarray,
    design: np.ndarray,
    column_roots: np.ndarray,
    gathered: np.ndarray,
    gram: np.ndarray,
) -> None:
    width = design.shape[1]
    for start in range(first, max(stop, first + 1), _RUN):
        count = min(_RUN, stop - start)
        for n in range(count):
            column = number_at(columns, start + n)
            coming = number_at(columns, min(start + n + _RUN, len(columns) - 1))
            for k in range(0, width, LANES):
                store(gathered, n * width + k, load(design, column * width + k))
                prefetch(design, coming * width + k)
            target = number_at(values, start + n) * number_at(column_roots, column)
            gathered[n, width - 1] = number_at(design, column * width + width - 1) + target
        add_gram(gathered, count, gram, start == first)


@device
def _with_prior(grams: np.ndarray, precision: np.ndarray, scales: np.ndarray, systems: np.ndarray) -> None:
    """Each lane's system: scales[0] × its Gram matrix + scales[1] × the precision."""
    width, step = len(systems), systems.shape[1] * LANES
    weight, tightness = load(scales, 0), load(scales, LANES)
    for left in range(0, width, LANES):
        for row in range(left + LANES):
            corner = left * step + row * LANES
            transpose(grams, row * width + left, grams.shape[1] * width, systems, corner, step)
            for n in range(LANES):
                prior = multiply(tightness, spread(precision, row * width + left + n))
                store(systems, corner + n * step, fma(weight, load(systems, corner + n * step), prior))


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
    gathered: np.ndarray,
    grams: np.ndarray,
    systems: np.ndarray,
    spare: np.ndarray,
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
    last, fresh = design.shape[1] - 1, np.float32(np.sqrt(1 - relaxation**2))
    scales, noise = spare[:2], spare[2:]
    for first in range(0, len(indptr) - 1, LANES):
        count = min(LANES, len(indptr) - 1 - first)
        for lane in range(count):
            row = first + lane
            _gram_of(
                indptr[row], indptr[row + 1], columns, values, design, column_roots, gathered, grams[lane]
            )
            scales[0, lane], scales[1, lane] = row_weights[row], tightness[row]
        _with_prior(grams, precision, scales, systems)
        for lane in range(count):
            row = first + lane
            stream, own = scramble(scramble(first_row + row) + seed), draws[row]
            for k in range(last + 1):
                own[k] = fresh * normal(stream, k)
            for k in range(last):
                systems[last, k, lane] += tightness[row] * pull[row, k]
                noise[k, lane] = own[k]
        factor(systems)
        back_substitute(systems, noise)
        for lane in range(count):
            row = first + lane
            for k in range(last):
                mean = means[row, k] = systems[last, k, lane]
                draws[row, k] = mean + np.float32(relaxation) * (current[row, k] - mean) + noise[k, lane]
            draws[row, last] = -1
        for lane in range(count):
            squares[first + lane] = max(quadratic_form(grams[lane], draws[first + lane]), 0)
