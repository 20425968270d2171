import subprocess
import sys

import numpy as np
import pytest

from models.data.ratings import Ratings

EVERY_ITEM = np.arange(80)


def history(ratings, user):
    own = ratings.take(ratings.user == ratings.catalog.users.position(user))
    return own.item, own.value


def test_unchanged_ratings_give_the_trained_profile_in_any_order(model, ratings):
    items, values = history(ratings, "u3")
    assert np.array_equal(
        model.rating.profile("u3", items[::-1], values[::-1]).rating_factors,
        model.rating.profile("u3").rating_factors,
    )


def test_a_rating_that_agrees_with_the_model_changes_next_to_nothing(model, ratings):
    items, values = history(ratings, "u3")
    before = model.rating.rate(model.rating.profile("u3"), EVERY_ITEM).value
    new = next(item for item in EVERY_ITEM if item not in items and 2 < before[item] < 4)
    after = model.rating.rate(
        model.rating.profile("u3", np.append(items, new), np.append(values, before[new])), EVERY_ITEM
    )
    np.testing.assert_allclose(after.value, before, atol=0.01)


@pytest.mark.parametrize(("value", "sign"), [(1, -1), (5, 1)])
def test_a_new_rating_pulls_its_item_toward_it(model, ratings, value, sign):
    items, values = history(ratings, "u3")
    before = model.rating.rate(model.rating.profile("u3"), EVERY_ITEM).value
    new = next(item for item in EVERY_ITEM if item not in items and 2 < before[item] < 4)
    after = model.rating.rate(
        model.rating.profile("u3", np.append(items, new), np.append(values, value)), EVERY_ITEM
    ).value
    assert sign * (after - before)[new] > 0.03


def test_a_visitor_gets_about_what_a_trained_user_with_those_ratings_does(model, ratings):
    trained, visitor = model.rating.profile("u5"), model.rating.profile(None, *history(ratings, "u5"))
    difference = model.rating.rate(trained, EVERY_ITEM).value - model.rating.rate(visitor, EVERY_ITEM).value
    assert np.sqrt(np.mean(difference**2)) < 0.2


def test_a_user_whose_ratings_are_gone_is_a_cold_user(model):
    profile = model.rating.profile("u3", np.empty(0, np.int32), np.empty(0))
    assert not profile.known and not profile.rating_factors.any()


def test_unknown_ids_get_answers_with_their_basis_and_wider_intervals(model):
    rows = [
        ("default", "u3", "i3", 0),
        ("default", "?", "i3", 0),
        ("default", "u3", "?", 0),
        ("?", "?", "?", 0),
    ]
    found = model.predict(Ratings.from_rows(rows))
    assert list(found.basis) == ["personal", "popular", "baseline", "baseline"]
    assert np.all(
        (found.low >= 1) & (found.low <= found.value) & (found.value <= found.high) & (found.high <= 5)
    )
    widths = found.high - found.low
    assert np.all(widths[1:] > 1.5 * widths[0])


def test_one_user_at_a_time_agrees_with_a_batch(model, ratings):
    own = ratings.take(ratings.user == 4)
    for one, batch in zip(
        model.rating.rate(model.rating.trained(4), own.item)[:3], model.predict(own)[:3], strict=True
    ):
        np.testing.assert_allclose(one, batch, atol=1e-5)


def test_similar_items_are_rated_alike(model):
    predicted = np.array(
        [model.rating.rate(model.rating.trained(user), EVERY_ITEM).value for user in range(200)]
    )
    neighbours, similarity = model.similarity.similar(model.pipeline, 0, 5)
    assert 0 not in neighbours and np.all(np.diff(similarity) <= 0)
    assert np.corrcoef(predicted.T)[0, neighbours].mean() > 0.3


def test_serving_a_model_needs_no_numba():
    check = "import sys, models.artifact, models.lists.reasons; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0
