"""What every method promises through `fit`."""

import io
import json
import warnings
from functools import cache

import numpy as np
import pytest

from benchmarks.sets import SETS
from models import artifact
from models.completion.solvers.registry import parameters_of
from models.data.ratings import Ratings
from models.errors import UsageError
from models.fit import fit
from models.options import METHODS, Options
from tests.support.tastes import tastes

pytestmark = pytest.mark.usefixtures("brief_ranker")

ROWS = tastes(120, 60, 0.4, noise=0.3)
TRAIN, TEST = Ratings.from_rows(ROWS[400:]), Ratings.from_rows(ROWS[:400])
DOMAIN = ROWS[0][0]
COMPLETING = [method for method in METHODS if method != "bias"]
every_method = pytest.mark.parametrize("method", METHODS)


def fitted(ratings, method, **options):
    return fit(ratings, Options(method, **options), lists=False)


@cache
def model_of(method):
    return fitted(TRAIN, method)


def rmse(model):
    return np.sqrt(np.mean((model.predict(TEST).value - TEST.value) ** 2))


def assert_usable(model, pairs):
    found = model.predict(pairs)
    lowest, highest = (
        end(getattr(d, name) for d in model.catalog.domains) for end, name in ((min, "low"), (max, "high"))
    )
    assert np.all(lowest <= found.low) and np.all(found.high <= highest)
    assert np.all(found.low <= found.value) and np.all(found.value <= found.high)
    json.dumps(model.summary, allow_nan=False)
    return found


@pytest.mark.parametrize("method", COMPLETING)
def test_it_finds_a_rank_that_beats_the_offsets(method):
    model = model_of(method)
    assert rmse(model) < 0.8 * rmse(model_of("bias"))
    summary = model.summary
    assert summary["method"] == method and summary["refined"] == (method == "auto")
    assert 2 <= summary["rank"] < 40 and summary["converged"] and summary["trace"]
    assert_usable(model, TEST)


@pytest.mark.parametrize("method", COMPLETING)
def test_a_given_rank_is_kept(method):
    for rank in (1, 5):
        assert fitted(TRAIN, method, rank=rank, refine=False).summary["rank"] == rank


@every_method
def test_unknown_users_and_items_get_answers_with_their_basis(method):
    _, user, item, _ = ROWS[-1]
    pairs = [(user, item), ("cold-user", item), (user, "novelty"), ("cold-user", "novelty")]
    found = assert_usable(model_of(method), Ratings.from_rows((DOMAIN, *pair, 3.0) for pair in pairs))
    assert list(found.basis) == ["personal", "popular", "baseline", "baseline"]


@every_method
def test_saved_and_loaded_it_predicts_the_same(method):
    file = io.BytesIO()
    artifact.write(model_of(method), file)
    assert np.array_equal(
        artifact.read(file.getvalue()).predict(TEST).value, model_of(method).predict(TEST).value
    )


@every_method
def test_equal_ratings_in_any_order_give_an_equal_model(method):
    again = artifact.arrays_of(fitted(Ratings.from_rows(ROWS[:399:-1]), method))
    assert all(
        np.array_equal(array, again[name]) for name, array in artifact.arrays_of(model_of(method)).items()
    )


@every_method
def test_users_and_items_with_no_ratings_and_a_second_domain_fit(method):
    other = [("other", user, item, 10 * value) for _, user, item, value in tastes(40, 20, 0.5)]
    ratings = Ratings.from_rows(ROWS[:1200] + other)
    model = fitted(ratings.take((ratings.user >= 10) & (ratings.item % 7 > 0)), method, refine=False)
    assert set(model.summary["domains"]) == {DOMAIN, "other"}
    assert_usable(model, ratings)


@every_method
@pytest.mark.parametrize(
    "cells",
    [
        [(0, 0, 4)],
        [(0, 0, 1), (0, 1, 5), (0, 2, 2)],
        [(0, 0, 1), (0, 1, 5), (1, 0, -2)],
        [(u, i, 3) for u in range(9) for i in range(8)],
    ],
    ids=["one rating", "one user", "two by two", "all equal"],
)
def test_tiny_and_flat_data_fits(method, cells):
    ratings = Ratings.from_rows((DOMAIN, str(user), str(item), float(value)) for user, item, value in cells)
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        assert_usable(fitted(ratings, method), ratings)


@every_method
def test_an_unknown_parameter_or_a_value_out_of_range_is_refused(method):
    with pytest.raises(UsageError, match="has no parameter 'nonsense'"):
        fitted(TRAIN, method, parameters={"nonsense": 1})
    for name, parameter in parameters_of(method).items():
        for value in (parameter.low - 1, parameter.high + 1, np.nan):
            with pytest.raises(UsageError, match=f"{name} .* must be in"):
                fitted(TRAIN, method, parameters={name: value})


CHANGES = {
    "ifbmc": {"concavity": 0.9, "mu": 2, "lambda": 0.5, "tau": 0.6, "steps": 1},
    "smajor": {"p": 0.3, "epsilon": 5, "nu": 100},
    "eirnri": {"p": 0.8, "epsilon": 3, "beta": 1.1, "mu": 0.8, "alpha": 0},
    "pgd-lq": {"q": 0.3, "L": 1.1},
    "pgd-scad": {"a": 2.5},
    "pgd-mcp": {"gamma": 1.5},
}


@pytest.mark.parametrize(
    ("method", "name"), [(method, name) for method in CHANGES for name in CHANGES[method]]
)
def test_a_parameter_reaches_its_solver(method, name):
    model = fitted(TRAIN, method, parameters={name: CHANGES[method][name]})
    assert model.summary["trace"] != model_of(method).summary["trace"]
    assert_usable(model, TEST)


PUBLISHED_NMAE = {"ifbmc": (0.1814, 0.1795, 0.1786, 0.1792), "smajor": (0.1924, 0.1871, 0.1883, 0.1888)}


@pytest.mark.slow
@pytest.mark.parametrize("split", [1, 2, 3, 4])
def test_on_movielens_the_methods_match_their_papers_and_beat_the_offsets(shared, split):
    train, test = SETS[f"u{split}"](shared("data/ml-100k").parent)
    for method in COMPLETING[1:] if split == 1 else PUBLISHED_NMAE:
        missed = fitted(train, method).predict(test).value - test.value
        assert np.sqrt(np.mean(missed**2)) <= 0.95, method
        if method in PUBLISHED_NMAE:
            assert np.abs(missed).mean() / 4 <= PUBLISHED_NMAE[method][split - 1], method
