"""One row's Gram matrix: a float32 square, of which only the vectors that reach the upper triangle count.

Its last column is the right side, and its last diagonal entry the targets' sum of squares, so that one
product gives all of a least-squares system.
"""

import numpy as np

from models.kernels.compiler import device
from models.kernels.simd import LANES, add, fma, load, splat, spread, store, total


@device
def add_gram(rows: np.ndarray, count: int, gram: np.ndarray, afresh: bool) -> None:
    """gram += rows[:count]ᵀ × rows[:count], from zero if `afresh`. Tiles of 8 vectors stay in registers."""
    width = rows.shape[1]
    for top in range(0, width, 8):
        for left in range(top - top % LANES, width, LANES):
            at = top * width + left
            a = b = c = d = e = f = g = h = splat(gram, 0)
            if not afresh:
                a, b = load(gram, at), load(gram, at + width)
                c, d = load(gram, at + 2 * width), load(gram, at + 3 * width)
                e, f = load(gram, at + 4 * width), load(gram, at + 5 * width)
                g, h = load(gram, at + 6 * width), load(gram, at + 7 * width)
            for n in range(count):
                part, own = load(rows, n * width + left), n * width + top
                a, b = fma(spread(rows, own), part, a), fma(spread(rows, own + 1), part, b)
                c, d = fma(spread(rows, own + 2), part, c), fma(spread(rows, own + 3), part, d)
                e, f = fma(spread(rows, own + 4), part, e), fma(spread(rows, own + 5), part, f)
                g, h = fma(spread(rows, own + 6), part, g), fma(spread(rows, own + 7), part, h)
            store(gram, at, a)
            store(gram, at + width, b)
            store(gram, at + 2 * width, c)
            store(gram, at + 3 * width, d)
            store(gram, at + 4 * width, e)
            store(gram, at + 5 * width, f)
            store(gram, at + 6 * width, g)
            store(gram, at + 7 * width, h)


@device
def quadratic_form(gram: np.ndarray, vector: np.ndarray) -> float:
    """vectorᵀ × gram × vector."""
    width = gram.shape[1]
    result = splat(gram, 0)
    for left in range(0, width, LANES):
        a = b = c = d = splat(gram, 0)
        for row in range(0, left + LANES, 4):
            if row == left:
                # What lies above the diagonal tile stands for its mirror image too.
                a, b, c, d = add(a, a), add(b, b), add(c, c), add(d, d)
            at = row * width + left
            a = fma(spread(vector, row), load(gram, at), a)
            b = fma(spread(vector, row + 1), load(gram, at + width), b)
            c = fma(spread(vector, row + 2), load(gram, at + 2 * width), c)
            d = fma(spread(vector, row + 3), load(gram, at + 3 * width), d)
        result = fma(add(add(a, b), add(c, d)), load(vector, left), result)
    return total(result)
