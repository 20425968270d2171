"""`models.complete` on one matrix."""

import doctest
import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

import models
from benchmarks.papers.common import photograph, psnr, sampled, truncated
from models.completion.tables import complete as module
from models.completion.tables import regularization_path
from models.errors import RankfillError, UsageError
from models.options import METHODS
from tests.support.needs import ROOT

COMPLETING = [method for method in METHODS if method != "bias"]
NAN = np.nan
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def planted(rows, columns, rank, share, noise=0.0, seed=0, condition=1):
    random = np.random.default_rng(seed)
    left = random.normal(size=(rows, rank)) * np.geomspace(1, 1 / condition, rank)
    truth = left @ random.normal(size=(rank, columns))
    seen = random.permutation(truth.size).reshape(truth.shape) < share * truth.size
    return truth, np.where(seen, truth + noise * random.normal(size=truth.shape), NAN)


def error(found, truth):
    return np.linalg.norm(found - truth) / np.linalg.norm(truth)


@pytest.mark.parametrize("method", COMPLETING)
@pytest.mark.parametrize(("shape", "scale"), [((20, 130), 1e-200), ((130, 20), 1e200)])
def test_noiseless_data_gives_the_true_rank_and_matrix(method, shape, scale):
    truth, given = planted(*shape, 3, 0.6)
    result = models.complete(given * scale, method)
    assert (result.method, result.rank, result.converged, result.refit) == (method, 3, True, True)
    assert error(result.matrix / scale, truth) < 1e-9
    assert result.iterations == len(result.trace) > 0


@pytest.mark.parametrize("method", ["auto", "smajor", "irnri", "pgd-hard"])
@pytest.mark.parametrize(("condition", "offset"), [(1e4, 0), (1, 1e6)])
def test_weak_patterns_under_strong_ones_are_found(method, condition, offset):
    truth, given = planted(70, 60, 4, 0.5, condition=condition)
    result = models.complete(given + offset, method)
    assert result.rank == 4 + bool(offset) and error(result.matrix - offset, truth) < 1e-6


@pytest.mark.parametrize("method", ["ifbmc", "pgd-hard"])
def test_near_the_limit_no_entry_is_spent_on_validation(method):
    truth, given = planted(50, 50, 13, 0.5, seed=1)
    result = models.complete(given, method)
    assert result.chosen == "ifbmc" and result.method == method
    assert result.rank == 13 and error(result.matrix, truth) < 1e-8


@pytest.mark.parametrize("stored", [np.float32, lambda given: given.round(6)], ids=["float32", "6 decimals"])
def test_rounding_is_not_noise(stored):
    truth, given = planted(80, 60, 4, 0.5)
    result = models.complete(stored(given))
    assert (result.rank, result.refit) == (4, True) and error(result.matrix, truth) < 1e-6


@pytest.mark.parametrize("method", COMPLETING)
def test_noisy_data_is_not_refitted_and_keeps_its_entries(method):
    truth, given = planted(80, 70, 3, 0.5, noise=0.1)
    result, seen = models.complete(given, method), ~np.isnan(given)
    assert result.converged and not result.refit
    assert np.array_equal(result.matrix[seen], given[seen])
    assert np.linalg.matrix_rank(result.low_rank, 1e-6) == result.rank
    assert np.sqrt(np.mean((result.low_rank - truth) ** 2)) < (
        0.1 if method in ("pgd-soft", "alter-nn") else 0.065
    )


@pytest.mark.parametrize("noise", [1e-4, 0.05, 0.5])
def test_auto_finds_the_rank_under_noise(noise):
    result = models.complete(planted(120, 90, 5, 0.5, noise)[1])
    assert (result.rank, result.refit, result.scaled, result.warnings) == (5, False, False, [])
    assert result.method == "auto" and result.chosen in ("ifbmc", "pgd-mcp")


@pytest.mark.parametrize("method", ["ifbmc", "smajor", "irnri", "eirnri", "pgd-lq"])
def test_without_the_refit_a_method_gets_there_by_itself(method):
    truth, given = planted(70, 60, 3, 0.5)
    result = models.complete(given, method, refit=False)
    assert (result.rank, result.converged, result.refit) == (3, True, False)
    assert error(result.low_rank, truth) < 1e-4


@pytest.mark.parametrize("method", COMPLETING)
@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ([[7]], [[7]]),
        ([[1, 2], [2, NAN]], [[1, 2], [2, 4]]),
        ([[1, 2, 3], [2, NAN, 6], [None, 6, 9]], [[1, 2, 3], [2, 4, 6], [3, 6, 9]]),
        ([[0, NAN], [0, 0]], [[0, 0], [0, 0]]),
        ([[5, 5, NAN], [NAN, 5, 5]], [[5, 5, 5], [5, 5, 5]]),
        ([[1, 0], [0, 1]], [[1, 0], [0, 1]]),
    ],
)
def test_tiny_matrices(method, given, expected):
    assert models.complete(given, method).matrix == pytest.approx(np.array(expected), abs=1e-8)


def test_empty_rows_and_columns_get_the_mean_and_a_warning():
    truth, given = planted(50, 40, 2, 0.6)
    given[3], given[:, 0] = NAN, NAN
    with pytest.warns(UserWarning, match="1 of the rows and 1 of the columns have no observed entry"):
        result = models.complete(given)
    others = np.delete(truth, 3, axis=0)[:, 1:]
    assert result.rank == 2 == np.linalg.matrix_rank(result.matrix, 1e-8)
    assert result.matrix[3, 1:] == pytest.approx(others.mean(axis=0))
    assert np.delete(result.matrix, 3, axis=0)[:, 1:] == pytest.approx(others)


@pytest.mark.parametrize(("rank", "noise"), [(4, 0), (39, 0), (4, 1e-3)])
def test_a_matrix_with_no_gaps_comes_back_with_its_rank(rank, noise):
    _, given = planted(40, 40, rank, 1, noise)
    result = models.complete(given)
    assert np.array_equal(result.matrix, given) and (result.rank, result.refit) == (rank, not noise)


@pytest.mark.parametrize("method", ["auto", "smajor", "eirnri", "pgd-hard"])
@pytest.mark.parametrize("rank", [2, 6])
def test_a_given_rank_is_kept(method, rank):
    assert models.complete(planted(60, 50, 4, 0.6, noise=0.1)[1], method, rank=rank).rank == rank


def test_a_given_lambda_is_the_convex_problem_at_that_penalty():
    _, given = planted(40, 30, 3, 0.6)
    result = models.complete(given, "pgd-soft", parameters={"lambda": 0.2})
    top, residual = np.linalg.norm(np.nan_to_num(given), 2), np.nan_to_num(given - result.low_rank)
    assert np.linalg.norm(residual, 2) == pytest.approx(0.2 * top, rel=0.01) and not result.refit


def test_colour_images_masked_and_sparse_arrays():
    truth, given = planted(40, 90, 3, 0.6)
    assert error(models.complete(given.reshape(40, 30, 3)).matrix, truth.reshape(40, 30, 3)) < 1e-9
    seen = ~np.isnan(given)
    assert error(np.asarray(models.complete(np.ma.array(truth * seen, mask=~seen))), truth) < 1e-9
    assert error(models.complete(sparse.csr_array(truth * seen)).matrix, truth) < 1e-9


def test_the_input_is_left_alone_and_equal_seeds_agree():
    _, given = planted(60, 50, 3, 0.7, noise=0.2)
    copy = given.copy()
    assert np.array_equal(models.complete(given).matrix, models.complete(given).matrix)
    assert np.array_equal(given, copy, equal_nan=True)


def test_running_out_of_iterations_warns(monkeypatch):
    monkeypatch.setattr(regularization_path, "_MOST_SETTLING_STEPS", 2)
    with pytest.warns(UserWarning, match="ran out of iterations"):
        result = models.complete(
            planted(40, 30, 3, 0.7)[1], "fbmc", parameters={"lambda": 0.05, "tau": 0.05, "steps": 1}
        )
    assert not result.converged


def test_running_out_of_iterations_is_no_warning_once_the_matrix_stands_still(monkeypatch):
    monkeypatch.setattr(regularization_path, "_MOST_SETTLING_STEPS", 40)
    monkeypatch.setattr(regularization_path, "_SETTLED", -1)
    result = models.complete(planted(40, 30, 3, 0.7, noise=0.1)[1], "ifbmc")
    assert result.converged and not result.warnings


@pytest.mark.parametrize("refit", [True, False])
def test_there_is_a_second_walk_only_with_the_refit(refit):
    stages = set()
    given = planted(30, 30, 8, 0.5, noise=0.1)[1]
    result = models.complete(given, "pgd-hard", refit=refit, progress=lambda stage, *_: stages.add(stage))
    assert ("Looking for an exact fit" in stages) == refit and result.chosen == "pgd-hard"


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([1, 2, NAN], "has the shape"),
        (np.ones((3, 3, 9)), "at most 4 channels"),
        ([[1, 2], [3]], "must hold real numbers"),
        ([["a", "b"]], "must hold real numbers"),
        ([[1j, 2]], "complex"),
        ([[1, 2], [np.inf, NAN]], "infinite in row 2, column 1"),
        ([[NAN, NAN]], "no observed entry"),
        (np.empty((0, 3)), "no observed entry"),
    ],
)
def test_unusable_input_is_refused_with_its_cause(given, message):
    with pytest.raises(RankfillError, match=message) as caught:
        models.complete(given)
    assert isinstance(caught.value, ValueError)


@pytest.mark.parametrize(
    "options", [{"method": "bias"}, {"method": "svd"}, {"rank": 0}, {"parameters": {"q": 1}}]
)
def test_unusable_options_are_refused(options):
    with pytest.raises(UsageError):
        models.complete([[1, NAN]], **options)


def test_the_docstrings_example_holds():
    assert doctest.testmod(module) == (0, 1)


def test_importing_models_loads_no_numba():
    check = "import models, sys; assert 'numba' not in sys.modules and not hasattr(models, 'nothing')"
    assert subprocess.run([sys.executable, "-c", check], cwd=ROOT).returncode == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("size", "rank", "share"), [(500, 20, 0.1), (1000, 20, 0.06), (150, 40, 0.5), (150, 43, 0.5)]
)
def test_ifbmc_recovers_lazzaros_hard_cases(size, rank, share):
    truth, given = planted(size, size, rank, share)
    result = models.complete(given, "ifbmc")
    assert result.rank == rank and error(result.matrix, truth) < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("rank", [5, 20])
def test_smajor_needs_no_more_iterations_than_in_its_paper(rank):
    truth, given = planted(1000, 1000, rank, 0.39)
    result = models.complete(given, "smajor", refit=False)
    assert result.rank == rank and result.iterations <= 48 and error(result.low_rank, truth) < 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("share", [0.5, 0.8])
@pytest.mark.parametrize("rank", [5, 10, 15])
def test_eirnri_needs_fewer_iterations_than_irnri(rank, share):
    _, given = planted(150, 150, rank, share)
    plain, extrapolated = (models.complete(given, method, refit=False) for method in ("irnri", "eirnri"))
    assert plain.rank == extrapolated.rank == rank and extrapolated.iterations < plain.iterations


@pytest.mark.slow
def test_lq_inpaints_a_low_rank_image_far_better_than_the_nuclear_norm():
    truth = truncated(photograph(256, "L"), 38)
    given = sampled(truth, 0.5, noise=np.sqrt(np.mean(truth**2)) / 100)
    soft, lq = (psnr(models.complete(given, method), truth) for method in ("pgd-soft", "pgd-lq"))
    assert lq > soft + 5
