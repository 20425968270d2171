"""Every method on ratings: its error on MovieLens 100K, and its error, time and memory on MovieLens 1M."""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from benchmarks.papers.common import Run, table
from benchmarks.sets import SETS, rmse
from models.fit import fit
from models.options import METHODS, Options


def reproduce(run: Run) -> None:
    if run.data is None:
        print("\nThe methods on ratings are left out: they need DATA_FOLDER.")
        return
    methods = [method for method in METHODS if method != "auto"]
    # A process for each method, since peak memory never falls.
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        found = dict(zip(methods, pool.map(_measure, [run.data] * len(methods), methods), strict=True))
    rows = (
        (name, *errors, f"{seconds / found['ifbmc'][1]:.1f}", peak)
        for name, (errors, seconds, peak) in found.items()
    )
    headers = ("Method", "RMSE on u1", "Rank", "RMSE on ml-1m", "Rank", "CPU time ÷ ifbmc's", "Peak MiB")
    table("Every method on ratings", headers, rows)


def _measure(folder: Path, method: str) -> tuple[list[object], float, int]:
    """The first fit also loads the kernels; the time is the second's."""
    errors: list[object] = []
    for name in ("u1", "ml-1m"):
        train, test = SETS[name](folder)
        started = time.process_time()
        model = fit(train, Options(method), lists=False)
        seconds = time.process_time() - started
        errors += [f"{rmse(model.predict(test).value, test):.4f}", model.summary["rank"]]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return errors, seconds, peak >> (20 if sys.platform == "darwin" else 10)
