"""How near each kernel comes to what one core can do, and how long compiling them takes.

    python -m benchmarks.kernels

The limits are measured here too: multiply-adds that never leave the registers, and reading rows picked at
random from a table of the same size as the kernel's.
"""

import os
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from tempfile import TemporaryDirectory
from timeit import timeit
from unittest.mock import patch

import numpy as np

from benchmarks.generated import generate
from models.data.dataset import Dataset
from models.fit import fit
from models.linalg.dense import padded
from models.linalg.kernels import products
from models.linalg.kernels.compiler import kernel
from models.linalg.kernels.simd import LANES, add, fma, load, splat, total
from models.lists.log.als import improve_block
from models.options import Options
from models.rating.bpmf.population import draw_block
from service.cli.console import print_table

WIDTH = 48


@kernel
def _multiply_adds(numbers: np.ndarray, rounds: int) -> float:
    x, y = splat(numbers, numbers[8]), splat(numbers, numbers[9])
    a, b, c, d = load(numbers, 0), load(numbers, 1), load(numbers, 2), load(numbers, 3)
    e, f, g, h = load(numbers, 4), load(numbers, 5), load(numbers, 6), load(numbers, 7)
    for _ in range(rounds):
        a, b, c, d = fma(a, x, y), fma(b, x, y), fma(c, x, y), fma(d, x, y)
        e, f, g, h = fma(e, x, y), fma(f, x, y), fma(g, x, y), fma(h, x, y)
    return total(add(add(add(a, b), add(c, d)), add(add(e, f), add(g, h))))


@kernel
def _read_rows(table: np.ndarray, rows: np.ndarray) -> float:
    running = splat(table, 0)
    for row in rows:
        own = load(table, row * WIDTH)
        for k in range(LANES, WIDTH, LANES):
            own = add(own, load(table, row * WIDTH + k))
        running = add(running, own)
    return total(running)


def seconds(works: list[Callable[[], object]]) -> np.ndarray:
    """Each one's best time. They take turns, so that the limits are of the same spell as the kernels."""
    return np.min([[timeit(work, number=1) for work in works] for _ in range(30)], axis=0)


def _fit_seconds() -> float:
    dataset = Dataset.of(generate(100_000))
    started = time.perf_counter()
    fit(dataset, Options())
    return time.perf_counter() - started


def first_runs() -> list[float]:
    """The seconds of `auto` on 100,000 ratings in two new processes that start from one empty cache."""
    with (
        TemporaryDirectory() as cache,
        patch.dict(os.environ, NUMBA_CACHE_DIR=cache),
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool,
    ):
        return [pool.submit(_fit_seconds).result() for _ in range(2)]


def main() -> None:
    rng, ratings = np.random.default_rng(0), generate(1_000_000)
    blocks, count = Dataset.of(ratings).matrix.by_row.blocks, len(ratings)  # type: ignore[attr-defined]
    users, items, basis = (
        padded(0.1 * rng.normal(size=(n, WIDTH))) for n in np.array(ratings.catalog.shape)[[0, 1, 1]]
    )
    ones, out, squares = np.ones(len(users), np.float32), np.zeros_like(users), np.zeros(len(users))
    roots, precision = np.ones(len(items), np.float32), padded(np.eye(WIDTH))

    def residual() -> None:
        for block in blocks:
            arrays = users[block.rows], items, basis, out[block.rows], squares[block.rows]
            products.residual_product(block.indptr, block.columns, block.values, *arrays)

    def sampler() -> None:
        for block in blocks:
            own, weights = users[block.rows, :-1], ones[block.rows]
            draw_block(block, items, roots, weights, precision, weights, own, own, 0)

    def lists() -> None:
        for block in blocks:
            improve_block(block, users[block.rows], items, np.ones((2, WIDTH), np.float32), 2.0, 2)

    both = np.vstack([items, basis])
    columns = np.concatenate([block.columns for block in blocks])
    picked = np.column_stack([columns, columns + np.int32(len(items))]).ravel()
    table = padded(both)
    predicted = np.empty(count, np.float32)
    kernels = {
        "residual_product": (residual, 4 * WIDTH * count, 2 * count),
        "entries": (
            lambda: products.entries(users, items, ratings.user, ratings.item, predicted),
            2 * WIDTH * count,
            2 * count,
        ),
        "draw_rows": (sampler, WIDTH * (WIDTH + 1) * count + WIDTH**3 / 3 * len(users), count),
        "improve_rows": (lists, 3 * 4 * WIDTH * count, 3 * count),
    }
    numbers, rounds = np.linspace(0.1, 0.9, 32, dtype=np.float32), 10**7
    limits = [lambda: _multiply_adds(numbers, rounds), lambda: _read_rows(table, picked)]
    arithmetic, reading, *times = seconds([*limits, *(work for work, _, _ in kernels.values())])
    peak, row_time = 2 * 8 * LANES * rounds / arithmetic, reading / len(picked)
    rows = []
    for (name, (_, operations, reads)), took in zip(kernels.items(), times, strict=True):
        shares = f"{operations / took / peak:.0%}", f"{reads * row_time / took:.0%}"
        rows.append([name, f"{took / count * 1e9:.1f}", f"{operations / took / 1e9:.0f}", *shares])
    print(f"One core: {peak / 1e9:.0f} GFLOP/s, and {WIDTH * 4 / row_time / 1e9:.0f} GB/s of random rows")
    print_table([f"Kernel, {WIDTH} columns", "ns a rating", "GFLOP/s", "Of arithmetic", "Of memory"], rows)
    print("auto on 100,000 ratings: {:.1f} s on an empty kernel cache, then {:.1f} s".format(*first_runs()))


if __name__ == "__main__":
    main()
