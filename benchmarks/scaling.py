"""How time and peak memory grow with generated ratings, and with events, items and history length.

    python -m benchmarks.scaling [--millions 1 10 25] [--events 1000000] [--only ratings|events]

Each peak comes from a fresh process and is the whole of it, the data and the libraries included.
"""

import argparse
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.generated import RANK, generate, generate_events, generate_timed, shape_for
from benchmarks.ingest import peak_mib
from benchmarks.training import loaded, warm_up
from ingest import database
from ingest.store.load import load_training_data
from models.completion.rank_search.path import RegularizationPath
from models.completion.solvers.ifbmc import Ifbmc
from models.data.dataset import Dataset
from models.data.interactions import Interactions
from models.fit import fit
from models.linalg.threads import single_threaded_blas
from models.options import Options
from models.rating.fitting.units import Units
from service.cli.console import print_table
from service.registry import registry
from service.training.training import train

ROUNDS = 9
ITERATIONS = 25
HISTORY, EVENTS_AN_ITEM, LISTS = 50, 100, 500


def peak_gib() -> float:
    return peak_mib() / 1024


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


def whole_training(url: str) -> tuple[float, float]:
    """The seconds and the peak of `rankfill train`."""
    warm_up()
    engine, started = database.connect(url), time.perf_counter()
    train(engine, Options())
    return time.perf_counter() - started, peak_gib()


def list_seconds(url: str) -> float:
    """The median time from a user's history to their top 10."""
    engine, seconds = database.connect(url), []
    pipeline = registry.load(engine, registry.active_id(engine)).pipeline
    rows = Interactions.of(*load_training_data(engine)[:2])
    for user in np.random.default_rng(0).integers(rows.catalog.shape[0], size=LISTS):
        started = time.perf_counter()
        pipeline.top(pipeline.ranking(rows.activity(user)), 10)
        seconds.append(time.perf_counter() - started)
    return float(np.median(seconds))


@contextmanager
def stored(table: pd.DataFrame) -> Iterator[str]:
    """The URL of a database that holds these rows."""
    with tempfile.TemporaryDirectory() as folder:
        table.to_parquet(file := Path(folder, "rows.parquet"))
        with loaded(file) as engine:
            yield str(engine.url)


def grow_events(count: int) -> None:
    users, items = count // HISTORY, count // EVENTS_AN_ITEM
    cases = {
        "The base": (count, users, items),
        "10 × events and users": (10 * count, 10 * users, items),
        "10 × items": (count, users, 10 * items),
        "10 × history length": (count, users // 10, items),
    }
    figures = []
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for sizes in cases.values():
            with stored(generate_events(*sizes)) as url:
                training = pool.submit(whole_training, url).result()
                figures.append([*training, 1e3 * pool.submit(list_seconds, url).result()])
    rows = [
        [
            name,
            *sizes,
            *(f"{own:.2f} ({own / base:.1f}×)" for own, base in zip(found, figures[0], strict=True)),
        ]
        for (name, sizes), found in zip(cases.items(), figures, strict=True)
    ]
    print_table(["Case", "Events", "Users", "Items", "Train s", "Peak GiB", "A list, ms"], rows)


def grow_ratings(counts: list[int]) -> None:
    fit(generate(100_000), Options())
    steps, fits = [], []
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        seconds = pool.submit(iterations, counts).result()
        for count, own in zip(counts, seconds.T, strict=True):
            size = f"{count / 1e6:g}M", "{:,} × {:,}".format(*shape_for(count))
            growth = "{:.1f} ({:.1f} to {:.1f})".format(*np.quantile(own / seconds[:, 0], [0.5, 0, 1]))
            peak = pool.submit(iteration_peak, count).result()
            steps.append([*size, f"{np.median(own) * 1e3:.1f}", growth, f"{peak:.2f}"])
            with stored(generate_timed(count)) as url:
                fits.append([size[0], *(f"{own:.2f}" for own in pool.submit(whole_training, url).result())])
    print_table(["Ratings", "Shape", "Iteration ms", "Times the first (range)", "Peak GiB"], steps)
    print_table(["Ratings with times", "Train s", "Peak GiB"], fits)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--millions", type=float, nargs="+", default=[1, 10, 25], help="of ratings")
    parser.add_argument("--events", type=int, default=1_000_000, help="in the base case")
    parser.add_argument("--only", choices=["ratings", "events"])
    arguments = parser.parse_args()
    if arguments.only != "events":
        grow_ratings([int(millions * 1e6) for millions in arguments.millions])
    if arguments.only != "ratings":
        grow_events(arguments.events)


if __name__ == "__main__":
    main()
