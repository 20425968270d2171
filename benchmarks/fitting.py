"""Time against error on `ml-1m`, beside Surprise, cmfrec, myFM and implicit, in one run.

    pip install ".[benchmarks]"
    python -m benchmarks.fitting DATA_FOLDER [--chart FILE.png]

Rankfill's times include all its tuning, with warm kernels. The peers' are one fit with tuned settings.
Whatever takes under ten seconds runs three times, and its best time counts.
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.peers import RATING_PEERS, Fitted, implicit_als
from benchmarks.sets import SETS, rmse
from models.evaluation.lists import ListTest
from models.fit import fit
from models.matrix.threads import single_threaded_blas
from models.options import Options
from models.ratings import Ratings
from service.cli.console import print_table


def best_of(run: Callable[[], Fitted]) -> Fitted:
    first = run()
    return min([first, *(run() for _ in range(2 if first[1] < 10 else 0))], key=lambda result: result[1])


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
    model = fit(train, Options())
    users, items, _ = model.locate(test)
    runs = {f"Rankfill {method}": partial(ours, train, test, method) for method in ("ifbmc", "auto")}
    runs |= {name: partial(peer, train, users, items) for name, peer in RATING_PEERS.items()}
    results = {}
    for name, run in runs.items():
        predicted, seconds = best_of(run)
        results[name] = seconds, rmse(np.clip(predicted, *model.scales), test)
    rows = [[name, f"{seconds:.2f}", f"{error:.4f}"] for name, (seconds, error) in results.items()]
    print_table(["Ratings", "Seconds", "RMSE"], rows)
    for own, peer in (("Rankfill ifbmc", "cmfrec"), ("Rankfill auto", "myFM")):
        print(f"{own} takes {results[own][0] / results[peer][0]:.2f} of the time of {peer}")
    draw(results, arguments.chart)

    with single_threaded_blas():
        user_factors, item_factors, seconds = implicit_als(train)
    lists, positions = ListTest(model, test, len(test)), train.catalog.users.positions
    scorers = {
        "Rankfill auto": (model.summary["list_seconds"], lists.personal),
        "implicit ALS": (seconds, lambda ids: user_factors[positions(ids)] @ item_factors.T),
    }
    rows = [
        [name, f"{took:.2f}", f"{lists.run(scorer, train).ndcg.mean():.4f}"]
        for name, (took, scorer) in scorers.items()
    ]
    print_table(["Lists", "Seconds", "NDCG@10"], rows)


if __name__ == "__main__":
    main()
