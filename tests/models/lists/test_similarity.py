from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from models.data.ratings import Ratings
from models.fit import fit
from models.lists import similarity
from models.lists.news import NewItem, News
from models.lists.pipeline import Pipeline
from models.lists.rules import Rules, best
from models.lists.similarity import Similarity
from models.options import Options
from tests.support.aisles import AISLES, ITEMS, TITLES, aisles, title, trained
from tests.support.tastes import tastes

TIERS = [(), (8,), (16, 32, 64)]


@cache
def long_tail(lists: bool = True):
    """Two domains with no text."""
    rows = tastes(150, 150, 1.0, domain="a") + tastes(150, 150, 1.0, domain="b", stretch=2)
    kept = np.random.default_rng(0).random(len(rows))
    rows = [row for row, draw in zip(rows, kept, strict=True) if draw < 5 / (5 + int(row[2][1:]))]
    return fit(Ratings.from_rows(rows), Options("ifbmc", rank=2), lists=lists)


@cache
def tiered(model, tiers):
    model = replace(model)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(similarity, "TIERS", tiers)
        assert model.similarity
    return model


def cosines(factors: np.ndarray, item: int) -> np.ndarray:
    lengths = np.linalg.norm(factors, axis=1)
    return factors @ factors[item] / np.maximum(lengths * lengths[item], 1e-12)


def with_news(model, *items):
    return Pipeline(model.catalog, model.lists, None, News(items))


@given(
    tiers=st.sampled_from(TIERS),
    lists=st.booleans(),
    n=st.sampled_from([1, 3, 10, 1000]),
    share_allowed=st.sampled_from([0.0, 0.03, 0.6, 1.0]),
    item=st.integers(0, 249),
)
def test_with_no_text_the_pruned_list_is_that_of_all_the_cosines(tiers, lists, n, share_allowed, item):
    model = tiered(long_tail(lists), tiers)
    counts = model.item_counts
    allowed = np.random.default_rng(item).random(len(counts)) < share_allowed
    rated, taken = (cosines(part.items, item) for part in (model.rating.rating_factors, model.lists.als))
    every = (0.3 * rated[: len(counts)] + 0.7 * taken) * counts / (counts + 3)
    others = np.setdiff1d(np.flatnonzero(allowed), [item])

    items, found = model.similarity.similar(model.pipeline, item, n, Rules(allowed))
    np.testing.assert_allclose(found, best(others, every[others], n)[1], atol=1e-5)
    np.testing.assert_allclose(found, every[items], atol=1e-5)
    assert len(set(items) & set(others)) == len(items)


@pytest.mark.parametrize("item", [0, ITEMS + 1, ITEMS + 6])
@pytest.mark.parametrize("boosted", [False, True])
def test_with_text_short_lists_begin_the_whole_one(item, boosted):
    model = tiered(trained(6), (8, 16, 32))
    pipeline = with_news(model, NewItem(0, "Garden hose"))
    rules = Rules(boost=1 + np.arange(pipeline.size) % 5.0 if boosted else None)
    items, scores = model.similarity.similar(pipeline, item, 1000, rules)
    assert len(set(items) - {item}) == len(items) >= ITEMS and (boosted or scores[0] <= 1)
    for n in (1, 7, 50):
        np.testing.assert_array_equal(
            model.similarity.similar(pipeline, item, n, rules), (items[:n], scores[:n])
        )


def test_close_neighbours_spare_the_long_tail(monkeypatch):
    model, read, score = tiered(long_tail(), TIERS[-1]), [], Similarity._scores
    monkeypatch.setattr(Similarity, "_scores", lambda *given: read.append(given[-1]) or score(*given))
    most = np.sort(model.item_counts)[-TIERS[-1][-1] - 1]
    close, spared = [], []
    for item in range(100):
        close.append(model.similarity.similar(model.pipeline, item, 1)[1][0] > 1.001 * most / (most + 3))
        spared.append(not isinstance(read[-1], slice))
    assert spared == close and any(close) and not all(close)


@pytest.mark.parametrize("aisle", range(6))
def test_a_posted_item_has_similar_items_at_once(aisle):
    pipeline = with_news(trained(), NewItem(0, f"New {AISLES[aisle]}"))
    assert (trained().similarity.similar(pipeline, ITEMS, 20)[0] % 6).tolist() == [aisle] * 20


def test_a_posted_item_is_similar_to_its_old_twin_and_to_its_new_one():
    pipeline = with_news(trained(), *(NewItem(0, one) for one in (f"{title(8)} II", "Tuba", "Tuba XL", "?")))
    assert ITEMS in trained().similarity.similar(pipeline, 8, 3)[0]
    assert trained().similarity.similar(pipeline, ITEMS, 1)[0].tolist() == [8]
    assert trained().similarity.similar(pipeline, ITEMS + 1, 1)[0].tolist() == [ITEMS + 2]
    assert not len(trained().similarity.similar(pipeline, ITEMS + 3, 5)[0])


def test_a_posted_item_comes_to_resemble_what_its_takers_took():
    pairs = np.array([(user, item) for user in range(25) for item in (ITEMS, 1 + 6 * user)])
    news = News([NewItem(0, "Running shoes")], *pairs.T, np.full(len(pairs), np.nan))
    pipeline = Pipeline(trained().catalog, trained().lists, None, news)
    assert np.mean(trained().similarity.similar(pipeline, ITEMS, 10)[0] % 6 == 1) > 0.7


def test_titles_that_say_nothing_of_takers_count_for_little():
    shuffled = np.random.default_rng(0).permutation(list(TITLES.values())).tolist()
    model = fit(aisles(dict(zip(TITLES, shuffled, strict=True))), Options())
    assert model.lists.new_items.agreement < 0.3 and trained().lists.new_items.agreement == 1
    assert (
        np.mean([model.similarity.similar(model.pipeline, item, 5)[0] % 6 == item % 6 for item in range(30)])
        > 0.9
    )
