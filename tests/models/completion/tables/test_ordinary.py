"""`models.complete` on tables as people bring them: mixed units, wild entries and too few entries."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal

import models
from models.completion.tables.gaussians import Gaussians, Prior, Rows
from tests.models.completion.tables.test_complete import NAN, error, planted
from tests.support.needs import module

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def people(count=60, seed=0):
    """Age, height, weight and income, and the same with a fifth of the cells emptied."""
    random = np.random.default_rng(seed)
    age, size, *noise = random.normal(size=(4, count))
    whole = np.column_stack([age, size, size + 0.4 * noise[0], age + 0.4 * noise[1]])
    whole = whole * [10, 8, 11, 12_000] + [42, 172, 72, 52_000]
    gaps = random.integers(5, size=count)[:, None] == np.arange(4)
    return whole, np.where(gaps, NAN, whole)


def in_deviations(filled, whole, given):
    return np.sqrt(np.mean(((filled - whole) / whole.std(axis=0))[np.isnan(given)] ** 2))


@pytest.mark.parametrize(("method", "chosen"), [("auto", "gaussian-mixture"), ("ifbmc", "ifbmc")])
def test_columns_in_their_own_units_are_scaled(method, chosen):
    whole, given = people()
    result, seen = models.complete(given, method), ~np.isnan(given)
    assert (result.scaled, result.chosen, result.warnings) == (True, chosen, [])
    assert in_deviations(result.matrix, whole, given) < 0.65
    assert np.array_equal(result.matrix[seen], given[seen])
    assert np.linalg.matrix_rank(result.low_rank / whole.std(axis=0), 1e-6) == result.rank


def test_scaling_can_be_refused_or_demanded_and_keeps_a_given_rank():
    whole, given = people()
    assert not models.complete(given, standardize=False, keep_outliers=True).scaled
    result = models.complete(given, standardize=True, rank=3)
    assert (result.scaled, result.rank) == (True, 3) and in_deviations(result.matrix, whole, given) < 0.65


def test_a_huge_column_does_not_make_the_others_pass_for_rounding():
    whole, given = people()
    for table in (whole, given):
        table[:, 3] = table[:, 3] * 1e3 + 1.7e12
    result = models.complete(given)
    assert not result.refit and in_deviations(result.matrix, whole, given) < 0.65


def test_noiseless_data_in_mixed_units_stays_exact():
    truth, given = planted(50, 20, 2, 0.7)
    units = np.geomspace(1e-6, 1e6, 20)
    result = models.complete(given * units)
    assert (result.rank, result.refit) == (2, True) and error(result.matrix / units, truth) < 1e-6


def test_a_large_mean_costs_one_direction_and_little_accuracy():
    truth, given = planted(70, 60, 3, 0.5, noise=0.1)
    plain, moved = models.complete(given), models.complete(given + 300)
    assert moved.rank == 4 and error(moved.low_rank - 300, truth) < 1.3 * error(plain.low_rank, truth)


@pytest.mark.parametrize(
    ("noise", "size"), [(0.1, 3), pytest.param(0.1, 200, marks=pytest.mark.slow), (0, 30)]
)
def test_wild_entries_are_named_and_left_out(noise, size):
    truth, given = planted(70, 60, 3, 0.5, noise)
    clean, at = error(models.complete(given).low_rank, truth), np.argwhere(~np.isnan(given))[[5, 700, 1500]]
    given[tuple(at.T)] += size * np.array([1, -1, 1])
    with pytest.warns(UserWarning, match=f"row {at[1, 0] + 1}, column {at[1, 1] + 1} "):
        result = models.complete(given)
    assert np.array_equal(np.argwhere(result.outliers), at)
    assert result.rank == 3 and error(result.low_rank, truth) < 1.5 * clean + 1e-9
    assert np.array_equal(result.matrix[result.outliers], given[result.outliers])


def test_a_slipped_decimal_point_is_an_outlier_unless_those_are_kept():
    whole, given = people()
    row = np.flatnonzero(np.isnan(given[:, 2]))[0]
    given[row, 1] *= 10
    with pytest.warns(UserWarning, match=f"row {row + 1}, column 2 "):
        result = models.complete(given)
    assert result.outliers.sum() == 1 and in_deviations(result.matrix, whole, given) < 0.65
    assert not models.complete(given, keep_outliers=True, rank=2).outliers.any()


@pytest.mark.parametrize("noise", [0, 0.05])
def test_the_gaps_between_disconnected_blocks_are_guesses(noise):
    _, given = planted(40, 40, 2, 0.9, noise)
    between = (np.arange(40) < 20)[:, None] != (np.arange(40) < 20)
    with pytest.warns(UserWarning, match="disconnected blocks.* 800 gaps"):
        result = models.complete(np.where(between, NAN, given))
    assert np.array_equal(result.guessed, between)


@pytest.mark.parametrize(("joining", "determined"), [(1, False), (8, True)])
def test_blocks_with_fewer_rows_in_common_than_the_rank_are_guesses_too(joining, determined, recwarn):
    truth, _ = planted(24, 24, 2, 1)
    between = (np.arange(24) < 12)[:, None] != (np.arange(24) < 12)
    between[:joining] = False
    result = models.complete(np.where(between, NAN, truth), rank=2)
    assert result.refit and np.array_equal(result.guessed, between & (not determined))


@pytest.mark.parametrize(("noise", "kept"), [(0, 2), (0, 3), (0.05, 2)])
@pytest.mark.parametrize("side", ["row", "column"])
def test_a_line_with_fewer_entries_than_the_rank_is_a_guess(noise, kept, side, recwarn):
    truth, given = planted(50, 40, 3, 0.7, noise)
    given[7] = np.where(np.arange(40) < kept, truth[7], NAN)
    expected = np.isnan(given) & (np.arange(50) == 7)[:, None] & (kept < 3)
    result = models.complete(given if side == "row" else given.T)
    assert np.array_equal(result.guessed, expected if side == "row" else expected.T)
    assert [f"{side} 8" in note for note in result.warnings] == [True] * (kept < 3)
    assert np.abs(result.matrix).max() < 1.5 * np.abs(truth).max()


def test_a_total_gives_its_parts_exactly_and_the_other_gaps_are_predicted():
    whole = people()[0]
    whole = np.column_stack([whole, whole[:, 1] + whole[:, 2]])
    given = whole.copy()
    given[:6, 1], given[6:16, 0] = NAN, NAN
    with pytest.warns(UserWarning, match="10 of the gaps"):
        result = models.complete(given)
    assert result.matrix[:6] == pytest.approx(whole[:6]) and result.guessed[6:16, 0].all()
    others, known = np.column_stack([np.ones(60), whole[:, 1:4]]), ~np.isnan(given[:, 0])
    regression = others @ np.linalg.lstsq(others[known], whole[known, 0])[0]
    ours, theirs = (error(ages[~known], whole[~known, 0]) for ages in (result.matrix[:, 0], regression))
    assert result.chosen == "gaussian-mixture" and ours < 1.05 * theirs


def test_the_mixtures_fill_and_em_step_agree_with_the_textbook():
    random = np.random.default_rng(0)
    table = np.where(random.random((30, 4)) < 0.3, NAN, random.normal(size=(30, 4)))
    table[:, 0] = random.normal(size=30)
    means, roots = random.normal(size=(2, 4)), random.normal(size=(2, 4, 6))
    covariances = roots @ roots.mT
    each, density, spread = np.tile(table, (2, 1, 1)), np.empty((2, 30)), np.zeros((2, 4, 4))
    for k, row in np.ndindex(2, 30):
        gap, cov = np.isnan(table[row]), covariances[k]
        slope = cov[gap][:, ~gap] @ np.linalg.inv(cov[~gap][:, ~gap])
        each[k, row, gap] = means[k, gap] + slope @ (table[row] - means[k])[~gap]
        density[k, row] = multivariate_normal(means[k, ~gap], cov[~gap][:, ~gap]).pdf(table[row, ~gap])
        spread[k][np.ix_(gap, gap)] += cov[gap][:, gap] - slope @ cov[~gap][:, gap]
    shares = np.array([[0.3], [0.7]]) * density
    mixture = Gaussians(np.array([0.3, 0.7]), means, np.linalg.inv(covariances))
    assert mixture.fill(Rows.of(table)) == pytest.approx(
        np.einsum("ki,kij->ij", shares / shares.sum(0), each)
    )
    after = Gaussians(np.ones(1), means[:1], mixture.precisions[:1]).improved(Rows.of(table), Prior(0), 1)
    expected = np.cov(each[0].T, bias=True) + spread[0] / 30
    assert np.linalg.inv(after.precisions[0]) == pytest.approx(expected, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "most"), [("wine", 0.77), ("breast_cancer", 0.41)])
def test_public_tables(name, most):
    whole = getattr(module("sklearn.datasets"), f"load_{name}")().data
    given = np.where(np.random.default_rng(0).random(whole.shape) < 0.2, NAN, whole)
    assert in_deviations(models.complete(given).matrix, whole, given) < most
