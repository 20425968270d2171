"""One row's Gram matrix: a float32 square, of which only the vectors that reach the upper triangle count.

Its last column is the right side, and its last diagonal entry the targets' sum of squares, so that one
product gives all of a least-squares system.
"""

from typing import Any

import numpy as np

from models.linalg.kernels.compiler import device
from models.linalg.kernels.simd import LANES, add, fma, load, splat, spread, store, total

Tile = tuple[Any, Any, Any, Any, Any, Any, Any, Any]
"""A vector from each of eight rows."""

_TWO_TILES_FIT = LANES == 16
"""Machines with the widest vectors also have 32 registers for them."""


@device
def _load_tile(gram: np.ndarray, at: int, afresh: bool) -> Tile:
    width = gram.shape[1]
    a = b = c = d = e = f = g = h = splat(gram, 0)
    if not afresh:
        a, b = load(gram, at), load(gram, at + width)
        c, d = load(gram, at + 2 * width), load(gram, at + 3 * width)
        e, f = load(gram, at + 4 * width), load(gram, at + 5 * width)
        g, h = load(gram, at + 6 * width), load(gram, at + 7 * width)
    return a, b, c, d, e, f, g, h


@device
def _store_tile(gram: np.ndarray, at: int, tile: Tile) -> None:
    width = gram.shape[1]
    store(gram, at, tile[0])
    store(gram, at + width, tile[1])
    store(gram, at + 2 * width, tile[2])
    store(gram, at + 3 * width, tile[3])
    store(gram, at + 4 * width, tile[4])
    store(gram, at + 5 * width, tile[5])
    store(gram, at + 6 * width, tile[6])
    store(gram, at + 7 * width, tile[7])


@device
def _plus_outer(tile: Tile, rows: np.ndarray, down: int, across: int) -> Tile:
    """The tile plus the outer product of the eight numbers at `down` and the vector at `across`."""
    a, b, c, d, e, f, g, h = tile
    part = load(rows, across)
    a, b = fma(spread(rows, down), part, a), fma(spread(rows, down + 1), part, b)
    c, d = fma(spread(rows, down + 2), part, c), fma(spread(rows, down + 3), part, d)
    e, f = fma(spread(rows, down + 4), part, e), fma(spread(rows, down + 5), part, f)
    g, h = fma(spread(rows, down + 6), part, g), fma(spread(rows, down + 7), part, h)
    return a, b, c, d, e, f, g, h


@device
def add_gram(rows: np.ndarray, count: int, gram: np.ndarray, afresh: bool) -> None:
    """gram += rows[:count]ᵀ × rows[:count], from zero if `afresh`. Tiles stay in registers throughout."""
    width = rows.shape[1]
    for top in range(0, width, 8):
        left = top - top % LANES
        while left < width:
            at = top * width + left
            tile = _load_tile(gram, at, afresh)
            if _TWO_TILES_FIT and left + LANES < width:
                beside = _load_tile(gram, at + LANES, afresh)
                for n in range(count):
                    tile = _plus_outer(tile, rows, n * width + top, n * width + left)
                    beside = _plus_outer(beside, rows, n * width + top, n * width + left + LANES)
                _store_tile(gram, at + LANES, beside)
                left += LANES
            else:
                for n in range(count):
                    tile = _plus_outer(tile, rows, n * width + top, n * width + left)
            _store_tile(gram, at, tile)
            left += LANES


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
