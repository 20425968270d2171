"""Low ratings in lists, on a catalogue of film series whose fans watch every part."""

import numpy as np
import pytest

from models.data.interactions import Activity, Interactions
from models.data.ratings import Ratings
from models.fit import fit
from models.lists.interest import Interest
from models.lists.reasons import reasons
from models.lists.rules import Rules
from models.options import Options

SERIES, PARTS = 12, 8
FLOP, SPAM = 5, SERIES * PARTS


@pytest.fixture(scope="module")
def films():
    random, rows = np.random.default_rng(0), []
    for user in range(240):
        for series in random.choice(SERIES, 3, replace=False):
            for item in series * PARTS + np.flatnonzero(random.random(PARTS) < 0.75):
                rows.append(
                    ("film", f"u{user}", f"{item:03}", 1 if item == FLOP else random.choice([3, 4, 5]))
                )
    rows += [("film", "spammer", f"{SPAM + item:03}", 5) for item in range(30)]
    return fit(Ratings.from_rows(rows), Options("ifbmc")).pipeline


def ranking(pipeline, rated):
    return pipeline.ranking(Activity.of_ratings(np.array(list(rated)), np.array(list(rated.values()), float)))


@pytest.mark.parametrize("likes", [{}, {16: 5, 17: 4}])
def test_the_bottom_rating_brings_no_sequel_and_is_no_reason(films, likes):
    assert set(films.top(ranking(films, {8: 5, 9: 5, 10: 5}), 5)[0]) == set(range(11, 16))
    own = ranking(films, {8: 1, 9: 1, 10: 1} | likes)
    assert set(films.top(own, 30)[0]).isdisjoint(range(11, 16))
    named = np.concatenate([why.item for why in reasons(films, own, films.top(own, 200)[0], again=False)])
    assert set(named) == set(likes)


def test_what_the_neighbours_dislike_ranks_under_what_they_like(films):
    assert set(films.top(ranking(films, {0: 5, 1: 5}), 5)[0]) == {2, 3, 4, 6, 7}


def test_by_rating_the_items_of_one_account_come_last(films):
    items = films.top(ranking(films, {0: 5}), 200, Rules(order="rating"))[0]
    assert np.all(items[-30:] >= SPAM)


@pytest.mark.parametrize(
    ("values", "disliked"),
    [
        ([1, 2, 3, 4, 5], [1, 2]),
        ([0, 0, 0, 1], [0]),
        ([1, 1], []),
        ([4, 5], []),
        ([1] * 30 + [3, 900], []),
    ],
    ids=["stars", "thumbs", "one value", "only good ones yet", "play counts"],
)
def test_which_ratings_are_dislikes(values, disliked):
    rows = Interactions.of(Ratings.from_rows(("d", "u", f"{n:02}", value) for n, value in enumerate(values)))
    weights = Interest.even(rows.catalog, rows).weigh(0 * rows.item, rows.rating, rows.kind, ())
    assert sorted(set(rows.rating[weights == 0])) == disliked
