"""Reproduce the papers' tables and plots.

python -m benchmarks.papers [DATA_FOLDER] [--only PAPER]... [--out FOLDER] [--full]
"""

import argparse
from importlib import import_module
from pathlib import Path

import models
from benchmarks.papers.common import Run, planted

PAPERS = ("lazzaro", "lu", "wang", "wen", "chen", "ratings")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.papers", description="Reproduce the papers.")
    parser.add_argument("data", nargs="?", type=Path, help="the public rating sets; see benchmarks/sets.py")
    parser.add_argument(
        "--only", action="append", choices=PAPERS, help="one paper, or every method on ratings"
    )
    parser.add_argument(
        "--out", type=Path, default=Path("benchmarks/results"), help="the folder for the plots"
    )
    parser.add_argument("--full", action="store_true", help="the largest sizes and more trials; takes hours")
    given = parser.parse_args()
    if given.data and not (given.data / "ml-100k").is_dir():
        parser.error(f"{given.data} has no folder ml-100k")
    given.out.mkdir(parents=True, exist_ok=True)
    # Compiles or loads the kernels, so that no time below includes that.
    models.complete(planted(30, 30, 2, 0.6)[1])
    for paper in given.only or PAPERS:
        import_module(f"benchmarks.papers.{paper}").reproduce(Run(given.data, given.out, given.full))


if __name__ == "__main__":
    main()
