"""How time and peak memory grow with the number of generated ratings.

    python -m benchmarks.scaling [--millions 1 10 25]

Each figure comes from a fresh process. A peak is the whole process's, the ratings and the libraries included.
"""

import argparse
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from benchmarks.generated import RANK, generate, shape_for
from models.fit import fit
from models.matrix.dataset import Dataset
from models.matrix.threads import single_threaded_blas
from models.options import Options
from models.selection.path import Walk
from models.selection.units import Units
from models.solvers.ifbmc import Ifbmc
from service.cli.console import print_table


def peak_gib() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2 ** (30 if sys.platform == "darwin" else 20)


def one_iteration(count: int) -> tuple[float, float]:
    """The seconds of one IFBMC iteration at the data's true rank, and the peak."""
    dataset = Dataset.of(generate(count))
    with single_threaded_blas():
        walk = Walk.start(Units.of(dataset).task(dataset), Ifbmc, Options("ifbmc", rank=RANK))
        while walk.solver.estimate.rank < RANK:
            walk = walk.to(0.7 * walk.level)
        solver, seconds = walk.solver, []
        for _ in range(9):
            started = time.perf_counter()
            solver.step(0.7 * walk.level)
            seconds.append(time.perf_counter() - started)
    return sorted(seconds)[4], peak_gib()


def whole_fit(count: int) -> tuple[float, float, float]:
    """The seconds of `auto`'s rating model and of its lists, and the peak."""
    summary = fit(Dataset.of(generate(count)), Options()).summary
    return summary["fit_seconds"], summary["list_seconds"], peak_gib()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--millions", type=float, nargs="+", default=[1, 10, 25])
    fit(generate(100_000), Options())
    rows = []
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for millions in parser.parse_args().millions:
            count = int(millions * 1e6)
            step, step_peak = pool.submit(one_iteration, count).result()
            ratings, lists, peak = pool.submit(whole_fit, count).result()
            figures = f"{step * 1e3:.1f}", f"{step_peak:.2f}", f"{ratings:.1f}", f"{lists:.1f}", f"{peak:.2f}"
            rows.append([f"{millions:g}M", "{:,} × {:,}".format(*shape_for(count)), *figures])
    print_table(
        ["Ratings", "Shape", "Iteration ms", "Its peak GiB", "auto s", "Lists s", "auto's peak GiB"], rows
    )


if __name__ == "__main__":
    main()
