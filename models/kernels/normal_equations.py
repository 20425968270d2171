"""One row's small least-squares system: build it, factor it and solve it, a vector at a time.

The system is a padded float32 square of which only the upper triangle counts. Its last column is the
right side, and its last diagonal entry the targets' sum of squares, so that one Gram product gives all three.
"""

import numpy as np

from models.kernels.compiler import device
from models.kernels.simd import LANES, add, fma, load, multiply, number_at, splat, spread, store, total


@device
def add_gram(rows: np.ndarray, count: int, system: np.ndarray) -> None:
    """system += rows[:count]ᵀ × rows[:count]. Tiles of 8 rows × one vector stay in registers throughout."""
    width = rows.shape[1]
    for top in range(0, width, 8):
        for left in range(top - top % LANES, width, LANES):
            at = top * width + left
            a, b = load(system, at), load(system, at + width)
            c, d = load(system, at + 2 * width), load(system, at + 3 * width)
            e, f = load(system, at + 4 * width), load(system, at + 5 * width)
            g, h = load(system, at + 6 * width), load(system, at + 7 * width)
            for n in range(count):
                part, own = load(rows, n * width + left), n * width + top
                a, b = fma(spread(rows, own), part, a), fma(spread(rows, own + 1), part, b)
                c, d = fma(spread(rows, own + 2), part, c), fma(spread(rows, own + 3), part, d)
                e, f = fma(spread(rows, own + 4), part, e), fma(spread(rows, own + 5), part, f)
                g, h = fma(spread(rows, own + 6), part, g), fma(spread(rows, own + 7), part, h)
            store(system, at, a)
            store(system, at + width, b)
            store(system, at + 2 * width, c)
            store(system, at + 3 * width, d)
            store(system, at + 4 * width, e)
            store(system, at + 5 * width, f)
            store(system, at + 6 * width, g)
            store(system, at + 7 * width, h)


@device
def factor(system: np.ndarray, inverse_diagonal: np.ndarray) -> None:
    """Cholesky in place, to an upper R with RᵀR = A. The last column becomes R⁻ᵀ × the right side.

    Left of the diagonal is rubbish afterwards.
    """
    width = system.shape[1]
    for row in range(width - 1):
        scale = splat(system, 0)
        first = row - row % LANES
        for left in range(first, width, LANES):
            a = b = c = d = splat(system, 0)
            for above in range(0, row - 3, 4):
                at, by = above * width + left, above * width + row
                a = fma(spread(system, by), load(system, at), a)
                b = fma(spread(system, by + width), load(system, at + width), b)
                c = fma(spread(system, by + 2 * width), load(system, at + 2 * width), c)
                d = fma(spread(system, by + 3 * width), load(system, at + 3 * width), d)
            for above in range(row - row % 4, row):
                a = fma(spread(system, above * width + row), load(system, above * width + left), a)
            at = row * width + left
            reduced = fma(splat(system, -1), add(add(a, b), add(c, d)), load(system, at))
            if left == first:
                store(system, at, reduced)
                inverse_diagonal[row] = np.float32(1) / np.sqrt(max(system[row, row], np.float32(1e-6)))
                scale = splat(system, inverse_diagonal[row])
            store(system, at, multiply(reduced, scale))


@device
def back_substitute(
    system: np.ndarray, inverse_diagonal: np.ndarray, noise: np.ndarray, mean: np.ndarray, draw: np.ndarray
) -> None:
    """After `factor`: mean = A⁻¹ × right side, and draw = mean + R⁻¹ × noise. Both must start as zeros."""
    size = system.shape[1] - 1
    for row in range(size - 1, -1, -1):
        own = system[row]
        mean_sum, draw_sum = own[size], own[size] + noise[row]
        # The row's own vector was written a number at a time just now, and a vector load of it would stall.
        stop = min(row - row % LANES + LANES, size)
        a = b = splat(system, 0)
        for left in range(row - row % LANES + LANES, size, LANES):
            a, b = fma(load(own, left), load(mean, left), a), fma(load(own, left), load(draw, left), b)
        mean_sum, draw_sum = mean_sum - total(a), draw_sum - total(b)
        for column in range(stop - 1, row, -1):
            mean_sum -= number_at(own, column) * number_at(mean, column)
            draw_sum -= number_at(own, column) * number_at(draw, column)
        mean[row], draw[row] = mean_sum * inverse_diagonal[row], draw_sum * inverse_diagonal[row]


@device
def quadratic_form(system: np.ndarray, vector: np.ndarray) -> float:
    """vectorᵀ × system × vector, for a system from `add_gram`, whose diagonal tiles are whole."""
    width = system.shape[1]
    result = splat(system, 0)
    for row in range(width):
        first = row - row % LANES
        beyond = splat(system, 0)
        for left in range(first + LANES, width, LANES):
            beyond = fma(load(system, row * width + left), load(vector, left), beyond)
        product = fma(load(system, row * width + first), load(vector, first), add(beyond, beyond))
        result = fma(splat(system, vector[row]), product, result)
    return total(result)
