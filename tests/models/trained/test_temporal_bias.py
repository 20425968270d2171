from dataclasses import replace

import numpy as np

from models.data.ratings import Ratings
from models.fit import fit
from models.options import Options
from models.rating.temporal_bias import WINDOWS, temporal_features
from tests.support.tastes import tastes


def test_windows_hold_only_the_users_own_residuals():
    past = np.array([0, 0, 0, 1]), np.array([100.0, 110, np.nan, 100]), np.array([1.0, 2, 50, 50])
    features = temporal_features(np.array([0, 0, 2]), np.array([100.0, np.nan, 100]), *past)
    np.testing.assert_allclose(features[0], [1 / 5] + [3 / 6] * (len(WINDOWS) - 1))
    assert not features[1:].any()


def errors_with_and_without_times(drift):
    random = np.random.default_rng(0)
    ratings = Ratings.from_rows(tastes(150, 80, 0.4), {"default": (-3, 9)})
    sitting = random.integers(4, size=len(ratings))
    biases = drift * random.normal(size=(150, 4))[ratings.user, sitting]
    ratings = replace(
        ratings, value=ratings.value + biases, time=sitting * 1e6 + random.uniform(0, 600, len(ratings))
    )
    tested = random.random(len(ratings)) < 0.2
    train, test = ratings.take(~tested), ratings.take(tested)
    model = fit(train, Options(), lists=False)
    return [
        np.sqrt(np.mean((model.predict(test, history=known).value - test.value) ** 2))
        for known in (train, None)
    ]


def test_time_helps_where_sittings_differ():
    timed, plain = errors_with_and_without_times(0.5)
    assert timed < 0.85 * plain


def test_time_does_no_harm_where_they_do_not():
    timed, plain = errors_with_and_without_times(0)
    assert timed < 1.005 * plain
