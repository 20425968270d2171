"""Time against list quality, beside implicit's ALS, EASE and SASRec, on the same cores and splits.

    pip install ".[benchmarks]"
    python -m venv sasrec && sasrec/bin/pip install -r benchmarks/requirements-sasrec.txt
    python -m benchmarks.list_peers DATA_FOLDER [SET...] [--sasrec sasrec/bin/python] [--chart FILE.png]

Rankfill's time is the whole of `rankfill train`, and a peer's is one fit. Each peer is run with several
settings, and the table has the one that does best on the test, which can only flatter it.
"""

import argparse
import json
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy import linalg, sparse

from benchmarks.lists import SETS, cells, list_test, train_on
from benchmarks.training import warm_up
from models.data.interactions import Interactions
from models.evaluation import list_metrics
from models.evaluation.list_baselines import not_negative
from models.evaluation.lists import Lister
from models.linalg.threads import single_threaded_blas, thread_count
from models.lists.rules import best
from models.options import Options
from service.cli.console import print_table

ALS_GRID = list(product((32, 128), (5, 30, 150), (2, 10)))
"""Factors, regularization and alpha, each with 15 iterations."""
EASE_RIDGES = (30, 150, 700, 3000)
EASE_MOST_ITEMS = 20_000
"""EASE inverts a dense matrix of items × items."""
# Or glibc hands each batch's logits back to the system, and PyTorch spends its time on page faults.
_KEEP_MEMORY = {"MALLOC_MMAP_MAX_": "0", "MALLOC_TRIM_THRESHOLD_": str(2**33)}


class Fit(NamedTuple):
    peer: str
    setting: str
    seconds: float
    cpu_seconds: float


Fits = Iterator[tuple[Fit, Lister]]
Scored = tuple[Fit, dict[str, Any]]


def _timed(work: Callable[[], object]) -> tuple[float, float]:
    started, cpu = time.perf_counter(), time.process_time()
    work()
    return time.perf_counter() - started, time.process_time() - cpu


def _matrices(rows: Interactions) -> Iterator[tuple[str, sparse.csr_matrix]]:
    """Ones for all that was taken, and where there are ratings, for that less the ratings short of liked."""
    taken, disliked = not_negative(rows), rows.rating < rows.catalog.domains[0].liked
    for label, kept in [("", taken), *[(", liked alone", taken & ~disliked)] * bool(disliked.any())]:
        entries = np.ones(kept.sum(), bool), (rows.user[kept], rows.item[kept])
        yield label, sparse.csr_matrix(entries, rows.catalog.shape).astype(np.float32)


def _by_scores(rows: Interactions, top: int, left: Any, right: np.ndarray, user: int, _: int) -> np.ndarray:
    """The unseen items that are highest in a row of left × right."""
    unseen = np.ones(rows.catalog.shape[1], bool)
    unseen[rows.activity(user).item] = False
    return best(np.flatnonzero(unseen), np.ravel(left[user] @ right)[unseen], top)[0]


def implicit_als(rows: Interactions, top: int) -> Fits:
    from implicit.als import AlternatingLeastSquares

    for (label, matrix), (factors, ridge, alpha) in product(_matrices(rows), ALS_GRID):
        with single_threaded_blas():
            model = AlternatingLeastSquares(
                factors, ridge, alpha, iterations=15, random_state=0, num_threads=thread_count()
            )
            times = _timed(partial(model.fit, matrix, show_progress=False))
        lister = partial(_by_scores, rows, top, model.user_factors, model.item_factors.T)
        yield Fit(f"implicit ALS{label}", f"{factors} factors, λ {ridge}, α {alpha}", *times), lister


def ease(rows: Interactions, top: int) -> Fits:
    """Steck (2019): with P = (XᵀX + λI)⁻¹, the weights are −P ÷ diag(P) by column, and 0 on the diagonal."""
    if rows.catalog.shape[1] > EASE_MOST_ITEMS:
        return
    for (label, matrix), ridge in product(_matrices(rows), EASE_RIDGES):
        started, cpu = time.perf_counter(), time.process_time()
        gram = (matrix.T @ matrix).toarray(order="F")
        gram[np.diag_indices_from(gram)] += ridge
        weights = np.ascontiguousarray(linalg.inv(gram, overwrite_a=True, check_finite=False))
        weights /= -weights.diagonal()
        np.fill_diagonal(weights, 0)
        times = time.perf_counter() - started, time.process_time() - cpu
        yield Fit(f"EASE{label}", f"λ {ridge}", *times), partial(_by_scores, rows, top, matrix, weights)


def sasrec(rows: Interactions, top: int, python: str, cpu_seconds: float, settings: dict) -> Fits:
    kept = not_negative(rows)
    users = np.unique(rows.user[kept])
    with tempfile.TemporaryDirectory() as name:
        task = {"top": top, "threads": thread_count(), "cpu_seconds": cpu_seconds, "settings": settings}
        Path(name, "task.json").write_text(json.dumps(task))
        np.savez(Path(name, "rows.npz"), user=rows.user[kept], item=rows.item[kept], asked=users)
        # -P, or the files beside the script would shadow other modules.
        command = [python, "-P", str(Path(__file__).with_name("sasrec.py")), name]
        subprocess.run(command, check=True, env=os.environ | _KEEP_MEMORY)
        found = dict(np.load(Path(name, "lists.npz")))
    for (epochs, *times), own in zip(found["stages"], found["lists"], strict=True):
        lists = np.full((rows.catalog.shape[0], top), -1)
        lists[users] = own
        yield Fit("SASRec", f"epoch {epochs:.0f}", *times), partial(_stored, lists)


def _stored(lists: np.ndarray, user: int, _: int) -> np.ndarray:
    return lists[user][lists[user] >= 0]


def compare(folder: Path, arguments: argparse.Namespace) -> list[Scored]:
    done, measure = train_on(folder, Options()), SETS[folder.name][0]
    test = list_test(folder, done.rows, measure)
    own = list_metrics.report([test.run(done.model.pipeline)])
    results: list[Scored] = [(Fit("Rankfill", "defaults", done.seconds, done.cpu_seconds), own)]
    peers = [implicit_als, ease]
    if arguments.sasrec and own["order"] == "time":
        budget, settings = arguments.sasrec_times * done.cpu_seconds, arguments.sasrec_settings
        peers.append(partial(sasrec, python=arguments.sasrec, cpu_seconds=budget, settings=settings))
    for peer in peers:
        for fit, lister in peer(done.rows, measure.top):
            figures = list_metrics.describe([test.score(test.known_users, lister)])
            results.append((fit, figures))
    return results


def draw(results: dict[str, list[Scored]], path: Path) -> None:
    columns = min(len(results), 3)
    lines = -(-len(results) // columns)
    chart = Figure(figsize=(4.4 * columns, 3.3 * lines), dpi=150, layout="constrained")
    peers = list(dict.fromkeys(fit.peer for scored in results.values() for fit, _ in scored))
    marks = {}
    for place, (name, scored) in enumerate(results.items(), 1):
        axes, measure = chart.add_subplot(lines, columns, place), SETS[name][0]
        for index, peer in enumerate(peers):
            points = [(fit.seconds, own[measure.metric]) for fit, own in scored if fit.peer == peer]
            if points:
                style = {"Rankfill": "D", "SASRec": ".-"}.get(peer, ".")
                [marks[peer]] = axes.plot(*zip(*points, strict=True), style, color=f"C{index}")
        axes.set(xscale="log", xlabel="Seconds to train", ylabel=str(measure))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.set_title(name, loc="left")
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    chart.legend(marks.values(), marks, loc="outside lower center", ncols=2 * columns, frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    chart.savefig(path)


def report(name: str, scored: list[Scored]) -> None:
    measure, rows = SETS[name][0], []
    for peer in dict.fromkeys(fit.peer for fit, _ in scored):
        fit, figures = max(
            (own for own in scored if own[0].peer == peer), key=lambda own: own[1][measure.metric]
        )
        rows.append(
            [
                peer,
                fit.setting,
                f"{fit.seconds:.1f}",
                f"{fit.cpu_seconds:.1f}",
                *cells(figures, measure.metric),
            ]
        )
    print_table(["Lists", "Best setting", "Seconds", "CPU s", str(measure), "±"], rows, title=name)
    large = [fit.seconds for fit, _ in scored if fit.peer == "implicit ALS" and fit.setting.startswith("128")]
    print(
        f"Rankfill takes {scored[0][0].seconds / np.median(large):.1f} times one ALS fit of 128 factors\n",
        flush=True,
    )


def main() -> None:
    known = [name for name, measures in SETS.items() if not measures[0].new_items]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("sets", nargs="*", default=known, help=", ".join(known))
    parser.add_argument("--sasrec", metavar="PYTHON", help="an interpreter that has RecTools")
    parser.add_argument("--sasrec-times", type=float, default=10, help="its CPU time, in multiples of ours")
    parser.add_argument("--sasrec-settings", type=json.loads, default={}, help="JSON for SASRecModel")
    parser.add_argument("--chart", type=Path, default=Path("benchmarks/results/time-against-ndcg.png"))
    arguments = parser.parse_args()
    if unknown := set(arguments.sets) - set(known):
        parser.error(f"unknown sets: {', '.join(sorted(unknown))}")
    warm_up()
    results = {}
    for name in arguments.sets:
        results[name] = compare(arguments.folder / name, arguments)
        report(name, results[name])
        draw(results, arguments.chart)


if __name__ == "__main__":
    main()
