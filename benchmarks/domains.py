"""Test RMSE in each domain, fitted together and one at a time, with default settings.

python -m benchmarks.domains DATA_FOLDER [CASE...] [--method METHOD]...

The folder holds `amazon-4domain` and `douban`. `ifbmc` fits one domain at a time.
"""

import argparse
import time
from pathlib import Path

import numpy as np

from benchmarks.sets import Split, rmse
from ingest.reading import read_ratings
from models.fit import fit
from models.options import Options
from service.cli.console import print_table

METHODS = ["ifbmc", "alter-nn", "alter-ista", "alter-istra", "auto"]


def amazon(folder: Path) -> Split:
    """The authors' split."""
    source = [str(folder / "amazon-4domain")]
    return read_ratings(source).ratings, read_ratings(source, test=True).ratings


def douban(folder: Path, share: float = 0.2) -> Split:
    """A share of each file's rows."""
    ratings = read_ratings([str(folder / "douban")]).ratings
    tested = np.zeros(len(ratings), bool)
    for own in (ratings.domain == 0, ratings.domain == 1):
        tested[own] = np.random.default_rng(0).random(own.sum()) < share
    return ratings.take(~tested), ratings.take(tested)


def cold_users(folder: Path) -> Split:
    """All the music ratings of a fifth of the Douban users who rate both books and music."""
    ratings = read_ratings([str(folder / "douban")]).ratings
    music = ratings.domain == ratings.catalog.domain_index("music")
    both = np.intersect1d(ratings.user[music], ratings.user[~music])
    tested = music & np.isin(ratings.user, both[np.random.default_rng(0).random(len(both)) < 0.2])
    return ratings.take(~tested), ratings.take(tested)


CASES = {"amazon": amazon, "douban": douban, "newcomers": cold_users}


def measure(split: Split, method: str) -> tuple[list[float], dict]:
    """The RMSE in each tested domain, and the model's summary."""
    train, test = split
    model = fit(train, Options(method), lists=False)
    parts = [test.take(test.domain == domain) for domain in np.unique(test.domain)]
    return [rmse(model.predict(part).value, part) for part in parts], model.summary


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("cases", nargs="*", default=list(CASES), help=", ".join(CASES))
    parser.add_argument("--method", action="append")
    arguments = parser.parse_args()
    rows = []
    for case in arguments.cases:
        split = CASES[case](arguments.folder)
        for method in arguments.method or METHODS:
            started = time.process_time()
            errors, summary = measure(split, method)
            ranks = " ".join(str(domain["rank"]) for domain in summary["domains"].values())
            figures = " ".join(f"{error:.4f}" for error in errors)
            rows.append(
                [case, method, figures, summary["shared_rank"], ranks, round(time.process_time() - started)]
            )
    print_table(["Case", "Method", "RMSE by domain", "Shared rank", "Ranks", "CPU s"], rows)


if __name__ == "__main__":
    main()
