"""Tall, thin matrices: padding for the kernels, and factorizations through the small Gram matrix."""

from collections.abc import Callable
from itertools import accumulate

import numpy as np
from numpy.typing import DTypeLike
from scipy.linalg import lapack

from models.linalg.threads import in_parallel

_LINE = 64
"""Bytes in a cache line, and in the widest vector."""

# Work is cut by size alone, never by the number of threads, so that sums are the same on any number.
_SLAB_ROWS = 1024
_WORTH_A_THREAD = 4_000_000
_CACHED_NUMBERS = 1 << 17


def padded_width(width: int, dtype: DTypeLike = np.float32) -> int:
    lanes = _LINE // np.dtype(dtype).itemsize
    return -(-width // lanes) * lanes


def _aligned(rows: int, width: int, dtype: DTypeLike, make: Callable[..., np.ndarray]) -> np.ndarray:
    width = padded_width(width, dtype)
    size = rows * width * np.dtype(dtype).itemsize
    raw = make(size + _LINE, np.uint8)
    start = -raw.ctypes.data % _LINE
    return raw[start : start + size].view(dtype).reshape(rows, width)


def aligned_zeros(rows: int, width: int, dtype: DTypeLike = np.float32) -> np.ndarray:
    """Zeros with at least `width` columns, each row starting on a cache line."""
    return _aligned(rows, width, dtype, np.zeros)


def padded(
    *parts: np.ndarray, dtype: DTypeLike = np.float32, weights: np.ndarray | None = None
) -> np.ndarray:
    """The parts side by side in the layout that kernels need. `weights` multiply the first part's rows."""
    edges = [0, *accumulate(part.shape[1] for part in parts)]
    out = _aligned(len(parts[0]), edges[-1], dtype, np.empty)

    def fill(rows: slice) -> None:
        out[rows] = 0
        for index, part in enumerate(parts):
            place = out[rows, edges[index] : edges[index + 1]]
            if weights is not None and index == 0:
                np.einsum("ij,i->ij", part[rows], weights[rows], out=place, casting="same_kind")
            else:
                place[:] = part[rows]

    in_slabs(fill, out)
    return out


def in_slabs(function: Callable[[slice], object], tall: np.ndarray) -> None:
    """Work on an array's rows in parallel, so few at a time that they stay in the cache from step to step."""
    count = tall.size // _CACHED_NUMBERS
    in_parallel(function, _even_slices(len(tall), count if count >= 4 else 1))


def _even_slices(rows: int, count: int) -> list[slice]:
    return [slice(rows * n // count, rows * (n + 1) // count) for n in range(count)]


def _slabs(rows: int, work: int) -> list[slice]:
    count = max(1, min(rows // _SLAB_ROWS, work // _WORTH_A_THREAD, 32))
    count -= count % 2 if count > 1 else 0
    return _even_slices(rows, count)


def times(tall: np.ndarray, small: np.ndarray) -> np.ndarray:
    """tall × small, in the type of `tall`."""
    small = np.ascontiguousarray(small, tall.dtype)
    out = np.empty((len(tall), small.shape[1]), tall.dtype)
    in_parallel(
        lambda rows: np.matmul(tall[rows], small, out=out[rows]), _slabs(len(tall), len(tall) * small.size)
    )
    return out


def inner(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """aᵀ × b in float64, for tall a and b."""
    return _total(in_parallel(lambda rows: a[rows].T @ b[rows], _slabs(len(a), a.size * b.shape[1])))


def weighted_gram(tall: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """tallᵀ × diag(weights) × tall in float64, with no copy of the whole."""

    def part(rows: slice) -> np.ndarray:
        rooted = tall[rows] * np.sqrt(weights[rows, None])
        return np.asarray(rooted.T @ rooted)

    return _total(in_parallel(part, _slabs(len(tall), tall.size * tall.shape[1])))


def _total(parts: list[np.ndarray]) -> np.ndarray:
    total = parts[0].astype(np.float64)
    for part in parts[1:]:
        total += part
    return total


def lower_inverse(lower: np.ndarray) -> np.ndarray:
    """The inverse of a Cholesky factor."""
    return np.asarray(lapack.dtrtri(lower.T)[0].T) if len(lower) else lower


def orthonormal(tall: np.ndarray) -> np.ndarray:
    """An orthonormal basis of the columns, less the directions that are rounding noise."""
    epsilon = np.finfo(tall.dtype).eps
    for _ in range(2):
        gram = inner(tall, tall)
        norms = np.sqrt(np.diag(gram))
        norms[norms == 0] = 1
        scaled = gram / np.outer(norms, norms)
        try:
            lower = np.linalg.cholesky(scaled)
            if lower.diagonal().min(initial=1) > 0.1:
                return times(tall, lower_inverse(lower).T / norms[:, None])
        except np.linalg.LinAlgError:
            pass
        # Nearly dependent columns: one pass leaves errors of ε × condition², which a second removes.
        squares, directions = np.linalg.eigh(scaled)
        kept = squares > 20 * epsilon * max(squares.max(initial=0), 1)
        tall = times(tall, directions[:, kept] / np.sqrt(squares[kept]) / norms[:, None])
    return tall


def thin_svd(tall: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """U, s and W with tall = U × diag(s) × Wᵀ, less the values under √ε of the largest, which are noise."""
    squares, directions = np.linalg.eigh(inner(tall, tall))
    kept = np.flatnonzero(squares > 4 * np.finfo(tall.dtype).eps * squares.max(initial=0))[::-1]
    values, directions = np.sqrt(squares[kept]), directions[:, kept]
    return times(tall, directions / values), values, directions
