"""Time against error on `ml-1m`, beside Surprise, cmfrec and myFM, in one run.

    pip install ".[benchmarks]"
    python -m benchmarks.fitting DATA_FOLDER [--chart FILE.png]

Rankfill's times include all its tuning, with warm kernels. The peers' are one fit with tuned settings.
Each is fitted three times, and its best time counts.
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
from matplotlib.figure import Figure

from benchmarks.peers import RATING_PEERS, Fitted
from benchmarks.sets import SETS, rmse
from models.data.ratings import Ratings
from models.fit import fit
from models.options import Options
from service.cli.console import print_table

ROUNDS = 3
Timed = TypeVar("Timed", bound=tuple)


def fastest(runs: dict[str, Callable[[], Timed]]) -> dict[str, Timed]:
    """Each one's quickest result, whose last part is its seconds. They take turns, to share slow spells."""
    rounds = [{name: run() for name, run in runs.items()} for _ in range(ROUNDS)]
    return {name: min((each[name] for each in rounds), key=lambda result: result[-1]) for name in runs}


def ours(train: Ratings, test: Ratings, method: str) -> Fitted:
    model = fit(train, Options(method), lists=False)
    return model.predict(test).value, model.summary["fit_seconds"]


def draw(results: dict[str, tuple[float, float]], path: Path) -> None:
    figure = Figure(figsize=(6.4, 3.6), dpi=150, layout="constrained")
    axes = figure.subplots()
    for name, (seconds, error) in results.items():
        colour = "#2457d6" if name.startswith("Rankfill") else "#70757d"
        axes.plot(seconds, error, "o", color=colour)
        axes.annotate(name, (seconds, error), xytext=(7, -3), textcoords="offset points", color=colour)
    axes.set(xscale="log", xlabel="Seconds to fit (Rankfill's include its tuning)", ylabel="Test RMSE")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set_title("MovieLens 1M: lower and further left is better", loc="left")
    axes.margins(0.15)
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--chart", type=Path, default=Path("benchmarks/results/time-against-error.png"))
    arguments = parser.parse_args()
    train, test = SETS["ml-1m"](arguments.folder)
    baseline = fit(train, Options("bias"), lists=False).rating
    users, items, _ = baseline.locate(test)
    runs = {f"Rankfill {method}": partial(ours, train, test, method) for method in ("ifbmc", "auto")}
    runs |= {name: partial(peer, train, users, items) for name, peer in RATING_PEERS.items()}
    results = {
        name: (seconds, rmse(np.clip(predicted, *baseline.scales), test))
        for name, (predicted, seconds) in fastest(runs).items()
    }
    rows = [[name, f"{seconds:.2f}", f"{error:.4f}"] for name, (seconds, error) in results.items()]
    print_table(["Ratings", "Seconds", "RMSE"], rows)
    for own, peer in (("Rankfill ifbmc", "cmfrec"), ("Rankfill auto", "myFM")):
        print(f"{own} takes {results[own][0] / results[peer][0]:.2f} of the time of {peer}")
    draw(results, arguments.chart)


if __name__ == "__main__":
    main()
