"""Lu, Zhang and Wu: Smajor on random matrices, with no refit, and on MovieLens."""

from collections.abc import Iterator

import models
from benchmarks.papers.common import Run, error, movielens, planted, table

SIZES = (1000, 1500, 2000, 2500, 3000)
ITERATIONS = (48, 46, 44, 43, 41)
ERRORS = {
    5: (7.67e-6, 8.62e-6, 9.80e-6, 1.68e-5, 2.66e-5),
    10: (2.15e-5, 1.61e-5, 1.90e-5, 2.67e-5, 3.89e-5),
    20: (6.18e-5, 7.72e-5, 8.30e-5, 9.80e-5, 1.02e-4),
}
HEADERS = ("Rank found", "Iterations", "Error")


def reproduce(run: Run) -> None:
    rows = ((p, *_solve(1000, 10, 0.39, parameters={"p": p})) for p in (0.1, 0.3, 0.5, 0.7, 0.9))
    table("Lu, Figure 1: the exponent, at n = 1000 and rank 10", ("p", *HEADERS), rows)
    sizes = range(1200, 3001, 200) if run.full else (1200,)
    rows = ((size, share, *_solve(size, 5, share)) for size in sizes for share in (0.39, 0.57))
    table("Lu, Table 1: the share observed, at rank 5", ("n", "Observed", *HEADERS), rows)
    sizes = SIZES if run.full else SIZES[:1]
    rows = ((size, rank, *_solve(size, rank, 0.39, rank=rank)) for rank in ERRORS for size in sizes)
    table("Lu, Table 3: the rank given", ("n", "Rank", *HEADERS), rows)
    headers = ("n", "Rank", *HEADERS, "Paper's iterations", "Paper's error")
    table("Lu, Table 4: the rank unknown", headers, _unknown())
    movielens(run, "Lu, Table 5: MovieLens 100K", "smajor", (0.1924, 0.1871, 0.1883, 0.1888))


def _unknown() -> Iterator[tuple]:
    for rank, errors in ERRORS.items():
        for size, iterations, theirs in zip(SIZES, ITERATIONS, errors, strict=True):
            yield size, rank, *_solve(size, rank, 0.39), iterations, f"{theirs:.0e}"


def _solve(size: int, true_rank: int, share: float, **options: object) -> tuple:
    truth, given = planted(size, size, true_rank, share)
    result = models.complete(given, "smajor", refit=False, **options)
    return result.rank, result.iterations, f"{error(result, truth):.0e}"
