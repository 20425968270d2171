"""Lazzaro: IFBMC on easy and hard problems, at the limit of recovery, under noise, and on an image."""

import time
from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

import models
from benchmarks.papers.common import Run, error, movielens, photograph, planted, sampled, table, truncated

# Size, rank, share observed, and the paper's seconds.
EASY = [(500, 10, 0.2, 0.47), (500, 10, 0.12, 1.19), (1000, 10, 0.12, 2.24), (1000, 20, 0.12, 4.05)]
EASY += [(2000, 20, 0.12, 8.26), (2000, 40, 0.12, 15.61), (5000, 10, 0.15, 26.74), (5000, 50, 0.12, 52.52)]
EASY += [(10000, 10, 0.15, 87.36), (10000, 50, 0.12, 185.06)]
HARD = [(40, 9, 0.5, 0.18), (500, 20, 0.15, 2.18), (500, 20, 0.1, 6.81), (1000, 20, 0.1, 5.95)]
HARD += [(1000, 20, 0.06, 16.23), (1000, 30, 0.1, 10.07), (2000, 40, 0.1, 22.97), (2000, 40, 0.06, 59.77)]
HARD += [(10000, 300, 0.1, 1430)]


def reproduce(run: Run) -> None:
    headers = ("n", "Rank", "Observed", "Rank found", "Error", "CPU seconds", "Paper's seconds")
    table("Lazzaro, Table II: easy problems", headers, _timed(run, EASY))
    table("Lazzaro, Table III: hard problems", headers, _timed(run, HARD))
    _limit(run)
    if run.full:
        cases = [(1000, rank, 0.2, "-") for rank in (5, 25, 50, 75, 100)]
        table("Lazzaro, Figure 2: rising rank", headers, _timed(run, cases))
    table("Lazzaro, Figure 3: noise, n = 500", ("Rank", "Observed", "Noise", "Rank found", "Error"), _noisy())
    movielens(run, "Lazzaro, Table IV: MovieLens 100K", "ifbmc", (0.1814, 0.1795, 0.1786, 0.1792))
    truth = truncated(photograph(512, "L"), 50)
    result = models.complete(sampled(truth, 0.3), "ifbmc")
    row = result.rank, f"{error(result, truth):.0e}", "1e-10"
    table("Lazzaro, Figure 4: an image of rank 50, 30% observed", ("Rank found", "Error", "Paper"), [row])


def _timed(run: Run, cases: list) -> Iterator[tuple]:
    for size, rank, share, seconds in cases:
        if run.full or size <= 5000:
            truth, given = planted(size, size, rank, share)
            started = time.process_time()
            result = models.complete(given, "ifbmc")
            ours = f"{time.process_time() - started:.2f}"
            yield size, rank, share, result.rank, f"{error(result, truth):.0e}", ours, seconds


def _noisy() -> Iterator[tuple]:
    for rank, share in ((10, 0.12), (20, 0.15)):
        for noise in (0.01, 0.1, 0.5):
            truth, given = planted(500, 500, rank, share, noise * rank**0.5)
            result = models.complete(given, "ifbmc")
            yield rank, share, noise, result.rank, f"{error(result, truth):.3f}"


def _limit(run: Run) -> None:
    """Figure 1. At rank 44 there are more degrees of freedom than entries."""
    ranks, trials = (20, 25, 30, 35, 38, 40, 41, 42, 43, 44), 30 if run.full else 3
    figure = Figure((6.4, 3.4), layout="constrained")
    axes, rows = figure.subplots(), []
    for label, method, refit, style in (
        ("ifbmc", "ifbmc", True, "o-"),
        ("ifbmc --no-refit", "ifbmc", False, "s--"),
        ("pgd-soft --no-refit (nuclear norm)", "pgd-soft", False, "^:"),
    ):
        wins: list[int] = []
        for rank in ranks:
            if not wins or wins[-1]:
                wins.append(sum(_recovers(method, refit, rank, seed) for seed in range(trials)))
        axes.plot(ranks[: len(wins)], np.array(wins) / trials, style, label=label)
        rows.append((label, *wins, *["-"] * (len(ranks) - len(wins))))
    table(f"Lazzaro, Figure 1: recovered of {trials}, by rank", ("Method", *map(str, ranks)), rows)
    axes.set(xlabel="Rank of a 150 × 150 matrix, half observed", ylabel="Share recovered")
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    run.save(figure, "recovery-limit.png")


def _recovers(method: str, refit: bool, rank: int, seed: int) -> bool:
    truth, given = planted(150, 150, rank, 0.5, seed=seed)
    result = models.complete(given, method, refit=refit)
    return error(result, truth) < 1e-3
