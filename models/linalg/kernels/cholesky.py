"""Solve many small symmetric systems at once, one in each lane of a vector.

A Cholesky factorization is a chain of steps that each wait for the last, so one alone leaves a core idle.
`systems[i, j]` is the vector of entries (i, j), for j ≤ i. The last row is the right side.
"""

import numpy as np

from models.linalg.kernels.compiler import device
from models.linalg.kernels.simd import LANES, fma, inverse_root, load, multiply, splat, store, subtract

_LEAST_PIVOT = 1e-6


@device
def _reduce_tile(systems: np.ndarray, top: int, column: int) -> None:
    """Take from four rows of two columns what all the columns before them explain."""
    step = systems.shape[1] * LANES
    rows, pair = top * step, column * step
    a = b = c = d = e = f = g = h = splat(systems, 0)
    for k in range(0, column * LANES, LANES):
        first, second = load(systems, pair + k), load(systems, pair + step + k)
        w, x = load(systems, rows + k), load(systems, rows + step + k)
        y, z = load(systems, rows + 2 * step + k), load(systems, rows + 3 * step + k)
        a, b, c, d = fma(w, first, a), fma(x, first, b), fma(y, first, c), fma(z, first, d)
        e, f, g, h = fma(w, second, e), fma(x, second, f), fma(y, second, g), fma(z, second, h)
    at = rows + column * LANES
    for one, other in ((a, e), (b, f), (c, g), (d, h)):
        store(systems, at, subtract(load(systems, at), one))
        store(systems, at + LANES, subtract(load(systems, at + LANES), other))
        at += step


@device
def factor(systems: np.ndarray) -> None:
    """In place, to a lower L with LLᵀ = A, but with 1 ÷ its diagonal. The last row becomes L⁻¹ × itself."""
    width, step, least = len(systems), systems.shape[1] * LANES, splat(systems, _LEAST_PIVOT)
    for column in range(0, width, 2):
        for top in range(column - column % 4, width, 4):
            _reduce_tile(systems, top, column)
        corner = column * (step + LANES)
        first = inverse_root(load(systems, corner), least)
        link = multiply(load(systems, corner + step), first)
        second = inverse_root(subtract(load(systems, corner + step + LANES), multiply(link, link)), least)
        store(systems, corner, first)
        store(systems, corner + step, link)
        store(systems, corner + step + LANES, second)
        for row in range(column + 2, width):
            at = row * step + column * LANES
            one = multiply(load(systems, at), first)
            store(systems, at, one)
            store(
                systems,
                at + LANES,
                multiply(subtract(load(systems, at + LANES), multiply(one, link)), second),
            )


@device
def back_substitute(systems: np.ndarray, noise: np.ndarray) -> None:
    """After `factor`: the last row becomes A⁻¹ × the right side, and `noise` becomes L⁻ᵀ × itself."""
    size, step, minus = len(systems) - 1, systems.shape[1] * LANES, splat(systems, -1)
    side = size * step
    for row in range(size - 1, -1, -1):
        own, at = row * step, row * LANES
        inverse = load(systems, own + at)
        mean, shift = multiply(load(systems, side + at), inverse), multiply(load(noise, at), inverse)
        store(systems, side + at, mean)
        store(noise, at, shift)
        mean, shift = multiply(mean, minus), multiply(shift, minus)
        for k in range(0, at, LANES):
            entry = load(systems, own + k)
            store(systems, side + k, fma(entry, mean, load(systems, side + k)))
            store(noise, k, fma(entry, shift, load(noise, k)))
