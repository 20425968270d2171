"""A worker's memory as workers are added, for generated ratings that they load from SQLite.

python -m benchmarks.cluster [--ratings 10000000] [--workers 1 2 4]

Each cluster is new and runs on this machine, so its times say nothing of several machines.
"""

import argparse
import tempfile
from collections.abc import Callable
from pathlib import Path

import pandas as pd
from distributed import Client, LocalCluster

from benchmarks.generated import generate
from benchmarks.ingest import peak_mib
from ingest import database
from ingest.pipeline import ingest_sources
from models.data.ratings import Ratings
from models.fit import fit
from models.options import Options
from service.cli.console import print_table
from service.training.cluster.connection import connect

# A short path holds as many copies of the ratings as a long one.
OPTIONS = Options("ifbmc", rank=8, parameters={"lambda": 0.3, "tau": 0.6})


def stored(count: int, folder: Path) -> str:
    ratings, file, url = generate(count), folder / "ratings.parquet", f"sqlite:///{folder}/rankfill.db"
    pd.DataFrame({"user": ratings.user, "item": ratings.item, "rating": ratings.value}).to_parquet(file)
    engine = database.connect(url)
    database.migrate(engine)
    ingest_sources(engine, [str(file)])
    engine.dispose()
    return url


def most(client: Client, measure: Callable[[], float]) -> int:
    return round(max(client.run(measure).values()))


def held_mib(client: Client) -> int:
    sizes = client.nbytes(summary=False)
    return round(max(sum(sizes[key] for key in keys) for keys in client.has_what().values()) / 2**20)


def measure(url: str, workers: int) -> list[object]:
    local = LocalCluster(n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with local, Client(local) as client, connect(local.scheduler_address) as cluster:
        # What a worker needs with no data: Python, the libraries and the kernels.
        few = Ratings.from_rows(("a", str(n), str(n % 11), n % 5) for n in range(99))
        fit(cluster.scatter(few), OPTIONS, lists=False)
        idle = most(client, peak_mib)
        dataset, _ = cluster.load(url)
        held = held_mib(client)
        model = fit(dataset, OPTIONS, lists=False)
        peak = most(client, peak_mib)
    error = next(point["rmse"] for point in model.summary["curve"] if point["chosen"])
    return [workers, held, peak, peak - idle, f"{error:.5f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--ratings", type=int, default=10_000_000)
    parser.add_argument("--workers", type=int, nargs="+", default=[1, 2, 4])
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        url = stored(arguments.ratings, Path(folder))
        rows = [measure(url, workers) for workers in arguments.workers]
    print_table(
        ["Workers", "Ratings held, MiB", "Peak, MiB", "Peak above idle, MiB", "Validation RMSE"], rows
    )


if __name__ == "__main__":
    main()
