"""Ingest into SQLite beside `pandas.read_csv` + `to_sql` into a keyed table.

python -m benchmarks.ingest [--ratings 1000000] [--file RATINGS.csv] [--repeats 3]

Each run has a fresh process and a fresh database. "Work" starts after the imports; "command" is the whole
process. The generated file has a long tail, times, and rows sorted by user and item as published sets are, or
shuffled. Its events come in the order of time, and are keyed by user, time, item and kind.
"""

import argparse
import json
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path


def write_ratings(path: Path, count: int, shuffled: bool) -> None:
    import numpy as np
    import pandas as pd

    from benchmarks.generated import generate

    rng, ratings = np.random.default_rng(0), generate(count)
    table = {
        "user": ratings.user + 1,
        "item": ratings.item + 1,
        "rating": ratings.value.astype(int),
        "time": rng.integers(10**9, 17 * 10**8, len(ratings)),
    }
    order = rng.permutation(len(ratings)) if shuffled else np.lexsort((ratings.item, ratings.user))
    pd.DataFrame(table).iloc[order].to_csv(path, index=False)


def write_events(path: Path, count: int) -> None:
    import numpy as np
    import pandas as pd

    write_ratings(path, count, shuffled=True)
    frame = pd.read_csv(path).rename(columns={"rating": "kind"}).sort_values("time")
    frame["kind"] = np.array(["view", "view", "view", "cart", "purchase"])[frame["kind"] % 5]
    frame.to_csv(path, index=False)


def run_pandas(source: str, database: str) -> float:
    import pandas as pd

    start = time.perf_counter()
    frame = pd.read_csv(source)
    user, item, *rest = frame.columns
    with sqlite3.connect(database) as connection:
        others = (f"{name} {'TEXT' if name == 'kind' else 'REAL'}" for name in rest)
        columns = ", ".join([f"{user} INTEGER", f"{item} INTEGER", *others])
        key = f"{user}, time, {item}, kind" if "kind" in rest else f"{user}, {item}"
        connection.execute(f"CREATE TABLE ratings ({columns}, PRIMARY KEY ({key}))")
        frame.to_sql("ratings", connection, if_exists="append", index=False)
    connection.close()
    return time.perf_counter() - start


def run_rankfill(source: str, database: str) -> float:
    import alembic.command  # noqa: F401

    from ingest.database import connect, migrate
    from ingest.pipeline import ingest_sources

    start = time.perf_counter()
    engine = connect(f"sqlite:///{database}")
    migrate(engine)
    ingest_sources(engine, [source])
    engine.dispose()
    return time.perf_counter() - start


def run_load(_source: str, database: str) -> float:
    from ingest.database import connect
    from ingest.store.load import load_training_data

    start = time.perf_counter()
    load_training_data(connect(f"sqlite:///{database}"))
    return time.perf_counter() - start


FILES: dict[str, Callable[[Path, int], None]] = {
    "ratings, sorted": partial(write_ratings, shuffled=False),
    "ratings, shuffled": partial(write_ratings, shuffled=True),
    "events": write_events,
}
JOBS = {"pandas": run_pandas, "rankfill": run_rankfill, "again": run_rankfill, "load": run_load}
LABELS = {
    "pandas": "pandas read_csv + to_sql",
    "rankfill": "rankfill ingest",
    "again": "the same ingest again",
    "load": "database to arrays",
}


def peak_mib() -> float:
    """This process's own peak. `getrusage` would report the parent's if that was higher at the fork."""
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((int(line.split()[1]) / 1024 for line in lines if line.startswith("VmHWM")), float("nan"))


def measure(source: Path, repeats: int) -> dict[str, dict[str, float]]:
    """Each job's least work time, command time and peak memory."""
    runs: dict[str, list[dict[str, float]]] = {job: [] for job in JOBS}
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            for job in JOBS:
                database = f"{folder}/{'pandas' if job == 'pandas' else 'rankfill'}.db"
                command = [sys.executable, "-m", "benchmarks.ingest", "--job", job, str(source), database]
                start = time.perf_counter()
                output = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
                runs[job].append(json.loads(output) | {"command": time.perf_counter() - start})
    return {job: {key: min(run[key] for run in own) for key in own[0]} for job, own in runs.items()}


def report(title: str, results: dict[str, dict[str, float]]) -> None:
    base = results["pandas"]
    print(f"\n{title}\n{'':26}{'work':>9}{'ratio':>8}{'command':>10}{'ratio':>8}{'peak MiB':>10}")
    for job, own in results.items():
        times = (f"{own[key]:7.2f} s{own[key] / base[key]:7.2f}x " for key in ("work", "command"))
        print(f"{LABELS[job]:26}{''.join(times)}{own['peak']:9.0f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--ratings", type=int, default=1_000_000)
    parser.add_argument("--file", type=Path, help="a CSV file with a header, instead of generated ratings")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--job", nargs=3, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.job:
        job, source, database = arguments.job
        print(json.dumps({"work": JOBS[job](source, database), "peak": peak_mib()}))
    elif arguments.file:
        report(str(arguments.file), measure(arguments.file, arguments.repeats))
    else:
        for rows, write in FILES.items():
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "log.csv")
                write(path, arguments.ratings)
                report(f"{arguments.ratings:,} {rows}", measure(path, arguments.repeats))


if __name__ == "__main__":
    main()
