import numpy as np
import pytest
from scipy import stats

from models.evaluation import metrics


def test_errors_of_a_worked_example():
    found = metrics.errors(np.array([1.0, -1.0, 2.0, 0.0]), np.array([4.0, 4.0, 10.0, 10.0]))
    assert found == pytest.approx({"rmse": 1.5**0.5, "mae": 1.0, "nmae": (0.25 + 0.25 + 0.2) / 4})


def test_undefined_metrics_are_none():
    assert metrics.errors(np.empty(0), np.empty(0)) == {"rmse": None, "mae": None, "nmae": None}
    assert metrics.errors(np.zeros(2), np.zeros(2)) == {"rmse": 0, "mae": 0, "nmae": None}
    assert metrics.mean_interval(np.array([1.0, 2.0]), np.array([3, 3])) is None


def test_one_rating_a_user_gives_the_ordinary_t_interval():
    values = np.random.default_rng(0).normal(size=12)
    expected = stats.ttest_1samp(values, 0).confidence_interval(0.95)
    assert metrics.mean_interval(values, np.arange(12) * 3) == pytest.approx(list(expected))


def test_copies_of_a_users_ratings_add_no_confidence():
    values, user = np.random.default_rng(0).normal(size=30), np.arange(30)
    once = metrics.mean_interval(values, user)
    assert metrics.mean_interval(np.tile(values, 9), np.tile(user, 9)) == pytest.approx(once)


def test_intervals_hold_the_truth_95_times_in_100_when_errors_cluster_by_user():
    rng = np.random.default_rng(0)
    held = np.zeros(2)
    for _ in range(600):
        user = np.repeat(np.arange(300), rng.integers(1, 20, 300))
        error = rng.normal(0, 0.6, 300)[user] + rng.normal(0, 0.8, len(user))
        worse = error + rng.normal(0, 0.5, 300)[user]
        low, high = metrics.error_intervals(error, np.ones(len(user)), user)["rmse"]
        least, most = metrics.rmse_difference(worse, error, user)["confidence"]
        held += [low <= 1 <= high, least <= 1.25**0.5 - 1 <= most]
    assert held / 600 == pytest.approx([0.95, 0.95], abs=0.025)


def test_a_method_does_not_differ_from_itself_even_when_it_is_perfect():
    for error in (np.array([0.5, -1.0, 2.0]), np.zeros(3)):
        assert metrics.rmse_difference(error, error, np.arange(3)) == {"rmse": 0, "confidence": [0, 0]}
