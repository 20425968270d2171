import io

import numpy as np
import pytest

from models import artifact
from models.data.interactions import NO_ACTIVITY
from models.fit import fit
from models.lists.new_items import affinity
from models.lists.new_items.arrivals import SPACING
from models.lists.news import NewItem, News
from models.lists.pipeline import Pipeline
from models.lists.reasons import reasons
from models.lists.rules import Rules
from models.lists.sources import text
from models.options import Options
from models.text.index import TermIndex
from tests.support.aisles import AISLES, ITEMS, aisles, title, trained
from tests.support.visits import DAY, START

NOW = START + 30 * DAY


def posted(titles, taken=(), model=None):
    """`taken` holds pairs of a user and an item."""
    model, pairs = model or trained(), np.array(taken, np.int64).reshape(-1, 2)
    news = News([NewItem(0, one) for one in titles], *pairs.T, np.full(len(pairs), float(NOW)))
    return Pipeline(model.catalog, model.lists, None, news)


def visitor(pipeline, items, kind="view"):
    times = NOW - DAY + np.arange(len(items), dtype=float)
    return pipeline.ranking(
        NO_ACTIVITY.with_events(np.array(items), np.zeros(len(items), int), (kind,), times)
    )


def of_aisle(pipeline, aisle):
    return visitor(pipeline, [aisle, aisle + 6, aisle + 12, aisle + 18])


def place(pipeline, ranking, item):
    return pipeline.top(ranking, pipeline.size)[0].tolist().index(item)


@pytest.mark.parametrize("aisle", range(6))
def test_a_posted_item_reaches_the_top_ten_of_those_who_took_its_like_and_no_other(aisle):
    pipeline = posted([f"New {name}" for name in AISLES])
    top = pipeline.top(of_aisle(pipeline, aisle), 10)[0]
    assert top[top >= ITEMS].tolist() == [ITEMS + aisle]


def test_so_does_an_item_that_the_training_knew_with_no_event():
    pipeline = trained(6).pipeline
    top = pipeline.top(of_aisle(pipeline, 2), 10)[0]
    assert top[top >= ITEMS].tolist() == [ITEMS + 2]


def test_dead_stock_stays_out_of_the_top_ten_and_does_not_hold_back_a_posted_item():
    pipeline = posted(["New running shoes"], model=trained(1800))
    top = pipeline.top(of_aisle(pipeline, 0), 10)[0]
    assert top[top >= ITEMS].tolist() == [ITEMS + 1800]


def test_new_items_are_spaced_out():
    pipeline = posted([f"Running shoes {number}" for number in range(10)])
    places = np.flatnonzero(pipeline.top(of_aisle(pipeline, 0), 40)[0] >= ITEMS)
    assert places[0] == 2 and np.diff(places).min() == SPACING


@pytest.mark.parametrize("exhaustive", [100, 10_000])
@pytest.mark.parametrize("how", ["untouched", "posted"])
def test_new_items_are_in_one_order_at_any_depth(how, exhaustive, monkeypatch):
    monkeypatch.setattr(affinity, "EXHAUSTIVE", exhaustive)
    pipeline = trained(1800).pipeline if how == "untouched" else posted(map(title, range(ITEMS, 2 * ITEMS)))
    ranking, new = of_aisle(pipeline, 4), np.arange(pipeline.size) >= ITEMS
    whole, scores = pipeline.top(ranking, pipeline.size)
    assert len(set(whole)) == pipeline.size - 4 and np.all(np.diff(scores) <= 0)
    order = whole[new[whole]]
    assert np.mean(order[: len(order) // 6] % 6 == 4) > 0.95
    for n in (1, 10, 100):
        np.testing.assert_array_equal(pipeline.top(ranking, n)[0], whole[:n])
        np.testing.assert_array_equal(pipeline.top(ranking, n, Rules(new))[0], order[:n])
    np.testing.assert_array_equal(pipeline.order(ranking, np.flatnonzero(new))[0], order)


def test_behaviour_takes_over_from_a_misleading_title():
    def places(takers):
        taken = [(user, item) for user in range(takers) for item in (ITEMS, 1 + 6 * user, 7 + 6 * user)]
        pipeline = posted(["Running shoes"], taken)
        return [place(pipeline, of_aisle(pipeline, aisle), ITEMS) for aisle in (0, 1)]

    (shoes, coffee), (after_one, _), (_, coffee_later) = places(0), places(1), places(25)
    assert shoes < 10 and after_one < 10 and coffee_later < 10 < coffee


def test_an_item_with_no_text_is_placed_by_its_first_takers():
    pipeline = posted([None], [(user, item) for user in range(10) for item in (ITEMS, 3 + 6 * user)])
    assert place(pipeline, of_aisle(pipeline, 3), ITEMS) < 10 < place(pipeline, of_aisle(pipeline, 2), ITEMS)


def test_taking_only_a_new_item_gives_a_list_of_its_like():
    pipeline = posted(["Red garden hose", "Blue garden hose"])
    top = pipeline.top(visitor(pipeline, [ITEMS]), 10)[0]
    assert ITEMS not in top and ITEMS + 1 in top and np.mean(top % 6 == 2) >= 0.5


def test_a_dislike_draws_no_new_item_up():
    pipeline = posted(["New running shoes"])
    assert place(pipeline, visitor(pipeline, [0, 6], "dislike"), ITEMS) > 100


def test_the_reasons_for_a_new_item_are_the_items_like_it():
    pipeline = posted(["New running shoes", "New wool sweater", "?"])
    ranking = visitor(pipeline, [0, 3, 6, 9, 12, 15])
    shoes, sweater, nothing = reasons(pipeline, ranking, ITEMS + np.arange(3), again=False)
    assert (set(shoes.item), set(sweater.item), set(nothing.item)) == ({0, 6, 12}, {3, 9, 15}, set())


def test_each_posted_text_is_searched_once_and_an_edit_counts(monkeypatch):
    read, vectors = [], TermIndex.vectors
    monkeypatch.setattr(
        TermIndex, "vectors", lambda index, texts: read.extend(texts) or vectors(index, texts)
    )
    for titles in (["A hose"], ["A hose"], ["A hose", "A grinder"], ["A sweater", "A grinder"]):
        pipeline = posted(titles)
    assert [one.title for one in read] == ["A hose", "A grinder", "A sweater"]
    assert place(pipeline, of_aisle(pipeline, 3), ITEMS) < 10 < place(pipeline, of_aisle(pipeline, 2), ITEMS)


def test_of_a_flood_of_posted_items_the_latest_are_read(monkeypatch):
    monkeypatch.setattr(text, "MOST_POSTED", 2)
    pipeline = posted(["Garden hose"] * 3, [(0, ITEMS), (0, 1)])
    ranking = of_aisle(pipeline, 2)
    assert place(pipeline, ranking, ITEMS + 1) < 10 < place(pipeline, ranking, ITEMS)


def test_a_stored_model_places_new_items_as_before():
    artifact.write(trained(6), file := io.BytesIO())
    both = [posted(["Garden hose"], model=model) for model in (trained(6), artifact.read(file.getvalue()))]
    np.testing.assert_array_equal(*(pipeline.top(of_aisle(pipeline, 2), 200) for pipeline in both))


def test_a_site_with_no_text_stores_nothing_for_it():
    model = fit(aisles({}), Options())
    assert not [name for name in artifact.arrays_of(model) if "text" in name or "new_items" in name]
    pipeline = posted(["Garden hose"], model=model)
    assert place(pipeline, of_aisle(pipeline, 2), ITEMS) > 100
