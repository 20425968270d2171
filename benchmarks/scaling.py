"""How time and peak memory grow with the number of generated ratings.

    python -m benchmarks.scaling [--millions 1 10 25]

Each peak comes from a fresh process and is the whole of it, the ratings and the libraries included.
"""

import argparse
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

from benchmarks.generated import RANK, generate, shape_for
from models.completion.rank_search.path import RegularizationPath
from models.completion.solvers.ifbmc import Ifbmc
from models.data.dataset import Dataset
from models.fit import fit
from models.linalg.threads import single_threaded_blas
from models.options import Options
from models.rating.fitting.units import Units
from service.cli.console import print_table

ROUNDS = 9
ITERATIONS = 25


def peak_gib() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2 ** (30 if sys.platform == "darwin" else 20)


def _path_to_rank(count: int) -> RegularizationPath:
    dataset = Dataset.of(generate(count))
    path = RegularizationPath.start(Units.of(dataset).task(dataset), Ifbmc, Options("ifbmc", rank=RANK))
    while path.solver.estimate.rank < RANK:
        path = path.to(0.7 * path.level)
    return path


def _iteration_seconds(path: RegularizationPath) -> float:
    """The mean of IFBMC iterations in a row, at the data's true rank, with the steps that they take back."""
    solver, started = path.solver.copy(), time.perf_counter()
    for _ in range(ITERATIONS):
        solver.step(0.7 * path.level)
    return (time.perf_counter() - started) / ITERATIONS


def iterations(counts: list[int]) -> np.ndarray:
    """Seconds, rounds × sizes. The sizes take turns, so that a slow spell of the machine slows them all."""
    with single_threaded_blas():
        paths = [_path_to_rank(count) for count in counts]
        return np.array([[_iteration_seconds(path) for path in paths] for _ in range(ROUNDS)])


def iteration_peak(count: int) -> float:
    with single_threaded_blas():
        _iteration_seconds(_path_to_rank(count))
    return peak_gib()


def whole_fit(count: int) -> tuple[float, float, float]:
    """The seconds of `auto`'s rating model and of its lists, and the peak."""
    summary = fit(Dataset.of(generate(count)), Options()).summary
    return summary["fit_seconds"], summary["list_seconds"], peak_gib()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--millions", type=float, nargs="+", default=[1, 10, 25])
    counts = [int(millions * 1e6) for millions in parser.parse_args().millions]
    fit(generate(100_000), Options())
    steps, fits = [], []
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        seconds = pool.submit(iterations, counts).result()
        for count, own in zip(counts, seconds.T, strict=True):
            size = f"{count / 1e6:g}M", "{:,} × {:,}".format(*shape_for(count))
            growth = "{:.1f} ({:.1f} to {:.1f})".format(*np.quantile(own / seconds[:, 0], [0.5, 0, 1]))
            peak = pool.submit(iteration_peak, count).result()
            steps.append([*size, f"{np.median(own) * 1e3:.1f}", growth, f"{peak:.2f}"])
            fits.append([size[0], *(f"{figure:.2f}" for figure in pool.submit(whole_fit, count).result())])
    print_table(["Ratings", "Shape", "Iteration ms", "Times the first (range)", "Peak GiB"], steps)
    print_table(["Ratings", "auto s", "Lists s", "Peak GiB"], fits)


if __name__ == "__main__":
    main()
