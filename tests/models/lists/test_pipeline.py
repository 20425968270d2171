"""Lists of a shop whose habits are known."""

import io

import numpy as np
import pytest

from models import artifact
from models.data.clock import DAY
from models.data.interactions import NO_ACTIVITY
from models.lists import history
from models.lists.common import together, trending
from models.lists.news import NewItem, News
from models.lists.pipeline import Pipeline
from models.lists.reasons import reasons
from models.lists.rules import NO_RULES, Rules
from tests.models.lists.shop import AISLE, ITEMS, NOW, session

INCLUDE = Rules(seen="include")


def listed(pipeline, activity, n=10, rules=NO_RULES):
    return pipeline.top(pipeline.ranking(activity), n, rules)[0].tolist()


def with_news(model, users, items, times, new=()):
    news = News(new, *(np.array(own) for own in np.broadcast_arrays(users, items, times)))
    return Pipeline(model.catalog, model.lists, model.rating, news)


def test_in_a_sitting_the_next_item_comes_first(model):
    firsts = [
        listed(model.pipeline, session(item - 1, item), 1) == [item + 1] for item in range(2, AISLE - 1)
    ]
    assert np.mean(firsts) > 0.9


def test_someone_who_comes_back_gets_their_own_aisle(model):
    assert {item // AISLE for item in listed(model.pipeline, session(83, 95, 110, end=NOW - 9 * DAY))} == {2}


def test_purchases_are_learned_to_outweigh_idle_views(model):
    weights = model.summary["lists"]["weights"]["kinds"]
    assert weights["purchase"] == 1 and weights["view"] < 0.3
    mixed = session(3, 17, (90, "view"), (100, "view"), (110, "view"), end=NOW - 9 * DAY)
    assert sum(item < AISLE for item in listed(model.pipeline, mixed)) >= 8


def test_buying_again_puts_each_users_staple_first(model, shop):
    rows, firsts = shop.interactions(), []
    for user in range(40):
        activity = rows.activity(user)
        staple = np.bincount(activity.item).argmax()
        firsts.append(listed(model.pipeline, activity, 1, INCLUDE) == [staple])
        assert staple not in listed(model.pipeline, activity, ITEMS)
    assert np.mean(firsts) > 0.9


def test_seen_can_leave_out_only_some_kinds(model):
    found = listed(model.pipeline, session(3, (4, "view")), ITEMS, Rules(seen=frozenset({"purchase"})))
    assert sorted(found) == [item for item in range(ITEMS) if item != 3]


@pytest.mark.parametrize("recent_events", [3, 4, 2000])
def test_a_returned_item_stays_out_until_it_is_taken_again(model, monkeypatch, recent_events):
    monkeypatch.setattr(history, "RECENT_EVENTS", recent_events)
    returned = (7, (7, "return"), 50, 51)
    assert 7 not in listed(model.pipeline, session(*returned, 52, 53), ITEMS, INCLUDE)
    assert 7 in listed(model.pipeline, session(*returned, (7, "view")), ITEMS, INCLUDE)
    assert {7, 50}.isdisjoint(listed(model.pipeline, session(*returned), ITEMS))


def test_dislikes_push_their_neighbours_down(model):
    disliked = session(*((item, "dislike") for item in range(0, AISLE, 4)))
    places = [
        np.flatnonzero(np.array(listed(model.pipeline, own, ITEMS)) < AISLE)
        for own in (NO_ACTIVITY, disliked)
    ]
    assert places[1].min() >= 10 and places[1].mean() > places[0].mean()


@pytest.mark.parametrize("seen", ["exclude", "include"])
@pytest.mark.parametrize("activity", [NO_ACTIVITY, session(3, 4, 200)], ids=["cold", "known"])
def test_every_page_filter_and_boost_is_a_view_of_one_order(model, activity, seen):
    pipeline, random = model.pipeline, np.random.default_rng(0)
    ranking = pipeline.ranking(activity)
    items, scores = pipeline.top(ranking, 1000, Rules(seen=seen))
    assert len(set(items)) == ITEMS - (len(activity.item) if seen == "exclude" else 0)
    assert np.all(np.diff(scores) <= 0) and scores[-1] > 0
    allowed, boost = random.random(ITEMS) < 0.2, np.where(random.random(ITEMS) < 0.1, 1e4, 1.0)
    for n in (1, 7, 60, 200):
        assert listed(pipeline, activity, n, Rules(seen=seen)) == items[:n].tolist()
        assert listed(pipeline, activity, n, Rules(allowed, seen=seen)) == items[allowed[items]][:n].tolist()
        assert listed(pipeline, activity, n, Rules(exclude=items[:3], seen=seen)) == items[3 : n + 3].tolist()
        boosted = pipeline.top(ranking, n, Rules(boost=boost, seen=seen))[1]
        np.testing.assert_allclose(boosted, np.sort(scores * boost[items])[::-1][:n], rtol=1e-5)
    if seen == "include":
        np.testing.assert_allclose(pipeline.scores(ranking, items), scores, rtol=1e-4)


def test_the_first_reason_is_what_raised_the_item(model):
    pipeline, activity = model.pipeline, session(100, (200, "dislike"), 10)
    ranking = pipeline.ranking(activity)
    because = reasons(pipeline, ranking, np.array([11, 101, 201]), again=False)
    assert [own.item[0] for own in because[:2]] == [10, 100]
    assert all(200 not in own.item for own in because)
    assert because[0].kinds[because[0].kind[0]] == "purchase"
    assert not len(reasons(pipeline, pipeline.ranking(NO_ACTIVITY), np.array([11]), again=False)[0].item)


def test_what_goes_together_is_what_is_bought_in_one_sitting(model):
    assert {9, 11} <= set(together(model.pipeline, 10, 4)[0])


@pytest.mark.parametrize("delay", [60, 900 * DAY])
def test_a_rush_on_a_brand_new_item_makes_it_trend(model, delay):
    pipeline = with_news(model, np.arange(40), ITEMS, NOW + delay, [NewItem(0)])
    assert trending(pipeline, 1)[0].tolist() == [ITEMS]
    assert ITEMS in listed(pipeline, session(3, 4), ITEMS)
    assert listed(pipeline, session(ITEMS, 3, 4, end=NOW + delay), 1) == [5]


@pytest.mark.parametrize("when", [NOW + 60, NOW + 900 * DAY, 4e9])
def test_one_accounts_flood_or_stray_time_moves_nothing(model, when):
    item = trending(model.pipeline, ITEMS)[0][-1]
    pipeline = with_news(model, 0, item, when + np.arange(5000))
    assert abs(pipeline.now - model.pipeline.now) <= DAY
    assert item not in trending(pipeline, 10)[0]
    assert len(set(trending(pipeline, 10)[0]) & set(trending(model.pipeline, 10)[0])) >= 9


def test_a_stored_model_gives_the_same_lists(model):
    file = io.BytesIO()
    artifact.write(model, file)
    loaded = artifact.read(file.getvalue())
    assert loaded.rating is None and loaded.summary == model.summary
    for rules in (NO_RULES, INCLUDE):
        assert listed(loaded.pipeline, session(3, 90), 50, rules) == listed(
            model.pipeline, session(3, 90), 50, rules
        )
