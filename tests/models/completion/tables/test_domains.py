"""`models.complete` on matrices that share their rows, and Chen's synthetic experiments."""

import numpy as np
import pytest

import models


def domains(rows, widths, shared, own, observed, seed=0):
    """Whole matrices, and the same with gaps. As in the paper, the specific patterns are the stronger."""
    rng = np.random.default_rng(seed)
    common = 5 * rng.normal(size=(rows, shared))
    whole = {
        f"domain {at}": common @ (5 * rng.normal(size=(shared, width)))
        + 100 * rng.normal(size=(rows, rank)) @ rng.normal(size=(rank, width))
        for at, (width, rank) in enumerate(zip(widths, own, strict=True))
    }
    seen = {name: np.where(rng.random(full.shape) < observed, full, np.nan) for name, full in whole.items()}
    return whole, seen


def error(result, whole):
    """The worst domain's relative error."""
    return max(
        np.linalg.norm(result.low_rank[name] - full) / np.linalg.norm(full) for name, full in whole.items()
    )


@pytest.mark.parametrize("method", ["alter-ista", "alter-istra"])
def test_chens_two_domains_are_recovered_with_their_ranks(method):
    whole, seen = domains(100, (100, 100), 10, (10, 10), 0.4)
    result = models.complete(seen, method)
    assert error(result, whole) < 1e-8
    assert (result.rank, result.shared_rank, list(result.ranks.values())) == (30, 10, [20, 20])
    assert result.converged
    assert result.refit


def test_three_domains_with_other_scales_and_ranks():
    whole, seen = domains(60, (50, 30, 40), 2, (3, 0, 1), 0.5)
    for matrices in (whole, seen):
        matrices["domain 1"] = matrices["domain 1"] * 1e6
    result = models.complete(seen)
    assert error(result, whole) < 1e-8
    assert (result.rank, result.shared_rank, list(result.ranks.values())) == (6, 2, [5, 2, 3])


def test_rows_absent_from_a_domain_are_filled_from_the_shared_patterns():
    whole, seen = domains(60, (40, 40), 3, (0, 0), 0.5)
    seen["domain 1"][:15] = np.nan
    assert error(models.complete(seen, "alter-ista"), whole) < 1e-8


@pytest.mark.slow
def test_noisy_domains_are_not_refitted():
    whole, seen = domains(50, (40, 40), 2, (1, 1), 0.6)
    rng = np.random.default_rng(1)
    result = models.complete({name: part + rng.normal(0, 5, part.shape) for name, part in seen.items()})
    assert result.converged
    assert not result.refit
    assert error(result, whole) < 0.05
    assert (result.shared_rank, list(result.ranks.values())) == (2, [3, 3])
    assert result.chosen in ("alter-ista", "alter-istra")


@pytest.mark.slow
@pytest.mark.parametrize("method", ["alter-ista", "alter-istra"])
def test_the_papers_iteration_alone_recovers_chens_two_domains(method):
    whole, seen = domains(100, (100, 100), 10, (10, 10), 0.4)
    assert error(models.complete(seen, method, refit=False), whole) < 0.01


@pytest.mark.slow
def test_ista_and_istra_beat_the_nuclear_norm_under_noise():
    rng = np.random.default_rng(0)
    whole = rng.normal(size=(400, 30)) @ rng.normal(size=(30, 300))
    seen = np.where(rng.random(whole.shape) < 0.3, whole + rng.normal(0, 0.5, whole.shape), np.nan)
    convex, *ours = (models.complete(seen, method) for method in ("pgd-soft", "ista", "istra"))
    for result in ours:
        assert result.rank == 30
        assert np.linalg.norm(result.low_rank - whole) < 0.8 * np.linalg.norm(convex.low_rank - whole)
