"""Wang and Wang: rank identification, the gain from extrapolation, and a colour image. No refit."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

import models
from benchmarks.papers.common import Run, error, photograph, planted, psnr, sampled, table, truncated

METHODS = ("pirnn", "irnri", "eirnri")


def reproduce(run: Run) -> None:
    trials = 100 if run.full else 3
    headers = ("Observed", "Rank", "Method", f"True rank, of {trials}", "Mean error", "Mean iterations")
    table("Wang, Figure 1 and Table 1: n = 150", headers, _identification(trials))
    _convergence(run)
    headers = ("Rank of each channel", "Method", "Ranks found", "PSNR against the photograph")
    table("Wang, Table 2: a 300 × 300 colour image, 80% observed", headers, _image(run))


def _identification(trials: int) -> Iterator[tuple]:
    for share in (0.2, 0.5, 0.8):
        for rank in (5, 10, 15):
            problems = [planted(150, 150, rank, share, seed=seed) for seed in range(trials)]
            for method in METHODS:
                found = [(models.complete(given, method, refit=False), truth) for truth, given in problems]
                right = sum(result.rank == rank for result, _ in found)
                mean = np.mean([error(*pair) for pair in found])
                steps = np.mean([result.iterations for result, _ in found])
                yield share, rank, method, right, f"{mean:.0e}", round(steps)


def _convergence(run: Run) -> None:
    """Figures 2 and 3, with the other papers' methods beside them."""
    _, given = planted(150, 150, 15, 0.5)
    figure = Figure((9.6, 3.4), layout="constrained")
    methods, alphas = figure.subplots(1, 2, sharey=True)
    for method in (*METHODS, "ifbmc", "smajor", "pgd-lq"):
        methods.semilogy(models.complete(given, method, refit=False).trace, label=method)
    for alpha in (0, 0.3, 0.5, 0.7, 0.9):
        trace = models.complete(given, "eirnri", parameters={"alpha": alpha}, refit=False).trace
        alphas.semilogy(trace, label=f"α = {alpha}")
    methods.set(title="150 × 150, rank 15, half observed", xlabel="Iteration", ylabel="Objective, as λ falls")
    alphas.set(title="eirnri", xlabel="Iteration")
    for axes in (methods, alphas):
        axes.legend(frameon=False)
    run.save(figure, "convergence.png")


def _image(run: Run) -> Iterator[tuple]:
    """The paper completes each channel apart."""
    channels = np.moveaxis(photograph(300, "RGB"), 2, 0)
    for rank in (15, 20, 25, 30, 35, 40) if run.full else (15,):
        for method in METHODS:
            found = [
                models.complete(sampled(truncated(one, rank), 0.8), method, refit=False) for one in channels
            ]
            noise = np.mean([10 ** (-psnr(*pair) / 10) for pair in zip(found, channels, strict=True)])
            yield rank, method, ", ".join(str(one.rank) for one in found), f"{-10 * np.log10(noise):.2f}"
