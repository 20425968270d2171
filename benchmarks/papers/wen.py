"""Wen, Ying, Liu and Truong: inpainting a noisy 512 × 512 image from half of its pixels."""

import numpy as np

import models
from benchmarks.papers.common import Run, gallery, photograph, psnr, sampled, table, truncated

# Whether the image is cut to the top 15% of its singular values, the SNR, and the paper's PSNR for ℓ1 and ℓq.
CASES = [
    (True, 40, 39.75, 54.60),
    (True, 15, None, 30.17),
    (False, 40, 28.03, 28.48),
    (False, 15, 26.07, 26.40),
]


def reproduce(run: Run) -> None:
    whole, rows = photograph(512, "L"), []
    for cut, snr, *published in CASES:
        truth = truncated(whole, round(0.15 * 512)) if cut else whole
        given = sampled(truth, 0.5, np.sqrt(np.mean(truth**2)) * 10 ** (-snr / 20))
        found = [models.complete(given, method) for method in ("pgd-soft", "pgd-lq")]
        ours = [f"{psnr(result, truth):.1f}" for result in found]
        rows.append(
            (
                "rank 77" if cut else "whole",
                snr,
                *ours,
                *(f"{theirs:.1f}" if theirs else "-" for theirs in published),
            )
        )
        if len(rows) == 1:
            titled = {f"{r.method}: rank {r.rank}, {psnr(r, truth):.1f} dB": r.low_rank for r in found}
            run.save(gallery({"Rank 77": truth, "Half observed": given, **titled}), "inpainting.png")
    headers = ("Image", "SNR", "pgd-soft", "pgd-lq", "Paper's ℓ1", "Paper's ℓq")
    table("Wen, Table II: PSNR in dB", headers, rows)
