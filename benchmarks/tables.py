"""`complete` and `Imputer` on ordinary tables, beside scikit-learn's imputers, and on spoiled matrices.

python -m benchmarks.tables [--only PART]... [--draws N]
"""

import argparse
import time
import warnings
from collections.abc import Callable, Iterator

import numpy as np
from sklearn import datasets
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer, KNNImputer, SimpleImputer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import models
from benchmarks.papers.common import planted, table
from models.completion.imputer import Imputer

TABLES = {
    "wine": datasets.load_wine,
    "breast cancer": datasets.load_breast_cancer,
    "iris": datasets.load_iris,
    "diabetes": lambda: datasets.load_diabetes(scaled=False),
    "digits": datasets.load_digits,
}
PEERS = {"Column mean": SimpleImputer, "KNNImputer": KNNImputer, "IterativeImputer": IterativeImputer}

Fill = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Learns from some rows, and fills the same or others."""


def _peer(imputer: type) -> Fill:
    """On standardized columns, as its manual advises."""

    def fill(training: np.ndarray, rows: np.ndarray) -> np.ndarray:
        pipeline = make_pipeline(StandardScaler(), imputer()).fit(training)
        return pipeline[0].inverse_transform(pipeline.transform(rows))

    return fill


def _compared(ours: Fill, new_rows: bool) -> Iterator[tuple]:
    """With `new_rows`, a random quarter of the rows is filled, and the others are learned from."""
    for name, load in TABLES.items():
        whole = load().data
        given = np.where(np.random.default_rng(0).random(whole.shape) < 0.2, np.nan, whole)
        asked = np.random.default_rng(1).random(len(whole)) < (0.25 if new_rows else 1)
        scale, cells = np.where(whole.std(axis=0) > 0, whole.std(axis=0), 1), []
        for fill in (*map(_peer, PEERS.values()), ours):
            started = time.process_time()
            missed = (fill(given[~asked] if new_rows else given, given[asked]) - whole[asked]) / scale
            error = np.sqrt(np.mean(missed[np.isnan(given[asked])] ** 2))
            cells.append(f"{error:.3f} ({time.process_time() - started:.1f})")
        yield name, *cells


def _spoiled(draws: int) -> Iterator[tuple]:
    """Errors are in the gaps, as multiples of the clean matrix's."""
    found: dict[str, list[tuple[float, int, int]]] = {}
    for seed in range(draws):
        truth, given = planted(120, 120, 5, 0.3, 0.1, seed)
        gaps, random, wild = np.isnan(given), np.random.default_rng(seed), np.zeros(given.shape)
        wild[tuple(random.permutation(np.argwhere(~gaps))[:5].T)] = random.choice([-1, 1], 5)
        clean = np.linalg.norm((models.complete(given).matrix - truth)[gaps])
        cases = {"Plus 300": (300, 0.0)}
        for whose, unit in (("noise", 0.1), ("matrix", truth.std())):
            cases |= {f"Five off by {size} deviations of the {whose}": (0, size * unit) for size in (20, 100)}
        for name, (shift, size) in cases.items():
            result = models.complete(given + shift + size * wild)
            ratio = np.linalg.norm((result.matrix - shift - truth)[gaps]) / clean
            found.setdefault(name, []).append((ratio, result.rank, result.outliers[wild != 0].sum()))
    for name, results in found.items():
        ratios, ranks, named = zip(*results, strict=True)
        yield name, f"{max(ratios):.2f}", f"{min(ranks)} to {max(ranks)}", f"{np.mean(named):.1f}"


def main() -> None:
    parts = ("complete", "imputer", "spoiled")
    parser = argparse.ArgumentParser(prog="python -m benchmarks.tables", description="Fill ordinary tables.")
    parser.add_argument("--only", action="append", choices=parts, help="one of the three tables")
    parser.add_argument("--draws", type=int, default=5, help="of the spoiled matrix")
    given = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    # Compiles or loads the kernels, so that no time below includes that.
    models.complete(planted(30, 4, 2, 0.8, noise=1)[1])
    measure = "RMSE in standard deviations (CPU seconds)"
    if "complete" in (given.only or parts):
        rows = _compared(lambda _, rows: models.complete(rows).matrix, new_rows=False)
        table(f"A fifth of the cells emptied: {measure}", ("Table", *PEERS, "complete"), rows)
    if "imputer" in (given.only or parts):
        rows = _compared(lambda training, rows: Imputer().fit(training).transform(rows), new_rows=True)
        table(f"New rows: {measure}", ("Table", *PEERS, "Imputer"), rows)
    if "spoiled" in (given.only or parts):
        headers = ("Change", "Worst error ÷ clean", "Rank", "Named, of five")
        table("120 × 120, rank 5, noise 0.1, 30% observed", headers, _spoiled(given.draws))


if __name__ == "__main__":
    main()
