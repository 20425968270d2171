import math

import numpy as np
import pytest

from models.data.ratings import Ratings
from models.evaluation import lists
from models.fit import fit
from models.lists.lists import top
from models.options import Options
from tests.models.evaluation.tastes import rows

ALL = rows(("book", "music"))
TRAIN = [row for index, row in enumerate(ALL) if index % 4]
STRANGERS = [("book", "nobody", "i1", 5.0), ("book", "u1", "unheard-of", 5.0), ("film", "u2", "i1", 5.0)]
TEST = [*ALL[::4], *STRANGERS, ALL[0]]


@pytest.fixture(scope="module")
def train():
    return Ratings.from_rows(TRAIN)


@pytest.fixture(scope="module")
def model(train):
    return fit(train, Options("ifbmc"))


def by_the_definition(model, ranked):
    """The means over each user's list in each domain, one plain step at a time."""
    liked, shown, ndcg, recall = {}, set(), [], []
    for domain, user, item, rating in TEST:
        if rating >= 4:
            liked.setdefault((domain, user), set()).add(item)
    for (domain, user), wanted in liked.items():
        rated = {item for own, rater, item, _ in TRAIN if (own, rater) == (domain, user)}
        named = map(model.catalog.item, ranked(user))
        listed = [item for own, item in named if own == domain and item not in rated][:10]
        shown |= {(domain, item) for item in listed}
        gain = sum(1 / math.log2(place + 2) for place, item in enumerate(listed) if item in wanted)
        ndcg.append(gain / sum(1 / math.log2(place + 2) for place in range(min(len(wanted), 10))))
        recall.append(len(wanted & set(listed)) / len(wanted))
    return [np.mean(ndcg), np.mean(recall), len(shown) / model.catalog.shape[1]]


@pytest.mark.parametrize("cells", [300, 10**6])
@pytest.mark.parametrize("scorer", ["personal", "popular"])
def test_the_metrics_are_those_of_the_served_lists(model, train, scorer, cells, monkeypatch):
    monkeypatch.setattr(lists, "BLOCK_CELLS", cells)
    ranked = {
        "personal": lambda user: top(model, model.profile(user), 1000)[0],
        "popular": lambda user: np.argsort(-model.item_counts.astype(int), kind="stable"),
    }[scorer]
    ranking = lists.ListTest(model, Ratings.from_rows(TEST), most=1000)
    found = lists.describe([ranking.run(getattr(ranking, scorer), train)])
    assert [found["ndcg"], found["recall"], found["coverage"]] == pytest.approx(
        by_the_definition(model, ranked)
    )


def test_a_cap_on_users_is_reported(model, train):
    ranking = lists.ListTest(model, Ratings.from_rows(TEST), most=7)
    assert lists.describe([ranking.run(ranking.personal, train)])["users"] == 7


def test_with_no_liked_test_rating_the_metrics_are_undefined(model, train):
    ranking = lists.ListTest(model, Ratings.from_rows([("book", "u1", "i1", 2.0)]), most=10)
    found = lists.describe([ranking.run(ranking.personal, train)])
    assert (found["ndcg"], found["recall"], found["coverage"], found["users"]) == (None, None, None, 0)
