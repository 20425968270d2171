"""Chen: error against rank and noise, two synthetic domains, a colour image, and Douban."""

from collections.abc import Iterator
from itertools import product

import numpy as np

import models
from benchmarks import domains
from benchmarks.papers.common import Run, error, gallery, photograph, planted, psnr, sampled, table

# `pgd-soft` minimizes the nuclear norm, as the paper's APGL does.
SINGLE = {
    "nuclear norm": ("pgd-soft", {}),
    "ista": ("ista", {}),
    "istra, p = 0.3": ("istra", {"p": 0.3}),
    "istra, p = 0.6": ("istra", {"p": 0.6}),
}
JOINT = ("ista", "alter-nn", "alter-ista", "alter-istra")


def reproduce(run: Run) -> None:
    headers = ("Observed", "Rank", "Noise", *SINGLE)
    table("Chen, Figures 1 and 3: relative error (rank found), 400 × 300", headers, _one_matrix(run))
    headers = ("Observed", "Noise", *JOINT)
    table("Chen, Figure 5: relative error on two 100 × 100 domains, no refit", headers, _two_domains(run))
    _image(run)
    if run.data is None:
        print("\nChen, Table 3 is left out: it needs DATA_FOLDER.")
    else:
        headers = ("Trained on", "Method", "Book", "Music")
        table("Chen, Table 3: RMSE on another sample of Douban", headers, _douban(run))


def _one_matrix(run: Run) -> Iterator[tuple]:
    cases = [(0.3, 30, 0.5)]
    if run.full:
        cases = [(share, rank, 0.5) for share in (0.1, 0.2, 0.3, 0.4) for rank in range(10, 51, 10)]
        cases += [(share, 30, noise) for share in (0.2, 0.3, 0.4, 0.5) for noise in (0.1, 0.3, 0.7, 1.0)]
    for share, rank, noise in cases:
        truth, given = planted(400, 300, rank, share, noise)
        found = (models.complete(given, method, parameters=own) for method, own in SINGLE.values())
        yield share, rank, noise, *(f"{error(one, truth):.3f} ({one.rank})" for one in found)


def _two_domains(run: Run) -> Iterator[tuple]:
    """Equation 22: a shared part and a stronger part of each domain's own, all of rank 10."""
    random = np.random.default_rng(0)
    shared = random.normal(0, 5, (100, 10)) @ random.normal(0, 5, (10, 200))
    own = [random.normal(0, 10, (100, 10)) @ random.normal(0, 10, (10, 100)) for _ in range(2)]
    truth = shared + np.hstack(own)
    for share, noise in product((0.4, 0.5, 0.6, 0.7), (0, 5, 10, 20)) if run.full else ((0.4, 0), (0.6, 10)):
        given = dict(zip("ab", np.hsplit(sampled(truth, share, noise), 2), strict=True))
        found = (models.complete(given, method, refit=False).low_rank for method in JOINT)
        missed = (np.linalg.norm(np.hstack(list(one.values())) - truth) for one in found)
        yield share, noise, *(f"{one / np.linalg.norm(truth):.1e}" for one in missed)


def _image(run: Run) -> None:
    """Figure 8."""
    truth = photograph(300 if run.full else 150, "RGB")
    pictures = {"half of the pixels": sampled(truth, 0.5, 1)}
    for name, (method, own) in SINGLE.items():
        result = models.complete(pictures["half of the pixels"], method, parameters=own)
        pictures[f"{name}: {psnr(result, truth):.2f} dB"] = result.low_rank
    run.save(gallery(pictures), "chen-image.png")
    print("; ".join(list(pictures)[1:]))


def _douban(run: Run) -> Iterator[tuple]:
    assert run.data is not None
    for share in (0.8, 0.6, 0.4):
        split = domains.douban(run.data, round(1 - share, 2))
        for method in ("ista", "alter-ista", "alter-istra"):
            yield share, method, *(f"{rmse:.4f}" for rmse in domains.measure(split, method)[0])
