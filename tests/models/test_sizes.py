"""Training works at every size: on both sides of each threshold, and with one fit on each side.

A training makes three fits, of 81%, 90% and all of the ratings, and each goes on from the one before.
"""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from models.completion.rank_search import path, truncation
from models.data import dataset
from models.data.catalog import Catalog
from models.data.dataset import Dataset
from models.data.ratings import Ratings
from models.data.vocabulary import Vocabulary
from models.fit import fit
from models.linalg import blocks, dense, sparse
from models.options import Options
from models.rating.bpmf import features, sampler
from models.rating.bpmf import fit as bpmf
from models.rating.fitting import temporal_bias, uncertainty
from tests.support.tastes import tastes

pytestmark = pytest.mark.usefixtures("brief_ranker")

ROWS = tastes(60, 80, 0.6)
TRAIN, TEST = Ratings.from_rows(ROWS[600:]), Ratings.from_rows(ROWS[:600])


def trained(ratings=TRAIN, options=None):
    """The last of the three fits, as `rankfill train` makes them."""
    data, options = Dataset.of(ratings), options or Options()
    twin = fit(data.split(0.1, "report")[0], options, lists=False, provisional=True)
    return fit(data, options, lists=False, like=twin)


def rmse(model, test=TEST):
    return float(np.sqrt(np.mean((model.predict(test).value - test.value) ** 2)))


def held_out_for_validation(ratings):
    return len(Dataset.of(ratings).split(0.1, "report")[0].split(0.1, "validation 0")[1])


@pytest.fixture(scope="module")
def usual():
    model = trained()
    assert model.summary["refined"] and rmse(model) < 0.4
    return model


@pytest.mark.parametrize("counts", [(16, 32, 32), (16, 16, 48), (48, 16, 2), (1, 60, 7)], ids=str)
def test_each_fit_may_have_other_bands_of_features(monkeypatch, usual, counts):
    def vector_count(pattern):
        return counts[np.searchsorted([0.85, 0.95], pattern.size / len(TRAIN))]

    monkeypatch.setattr(features, "_vector_count", vector_count)
    assert rmse(trained()) == pytest.approx(rmse(usual), rel=0.05)


@pytest.mark.parametrize(
    ("size", "shape", "count"),
    [
        (215_999, (6000, 4000), 128),
        (216_000, (6000, 4000), 144),
        (10**7, (6000, 4000), 512),
        (10**7, (96_000, 4000), 288),
        (10**7, (10**6, 4000), 128),
        (10**6, (10**5, 20), 20),
    ],
)
def test_the_features_follow_the_ratings_within_memory_and_shape(size, shape, count):
    assert features._vector_count(type("Pattern", (), {"size": size, "shape": shape})) == count


@pytest.mark.parametrize(
    ("module", "lowered"),
    [
        (blocks, {"_SMALLEST_BLOCK": len(TRAIN) // 2}),
        (blocks, {"_SMALLEST_BLOCK": 10, "_LARGE_BLOCK": 100, "_REUSE": 1}),
        (dense, {"_SLAB_ROWS": 30, "_WORTH_A_THREAD": 1, "_CACHED_NUMBERS": 500}),
        (dataset, {"HELD_OUT_LIMIT": 100}),
        (path, {"SURE_VALIDATION": 1}),
        (path, {"MAX_RANK": 2}),
        (truncation, {"_MOST_ERRORS": 50}),
        (uncertainty, {"_MOST_ERRORS": 50}),
        (bpmf, {"_COLUMN_CHOICES": (33,)}),
    ],
    ids=lambda value: "+".join(value) if isinstance(value, dict) else value.__name__,
)
def test_past_a_threshold_for_large_data_the_model_is_as_good(monkeypatch, usual, module, lowered):
    for name, value in lowered.items():
        monkeypatch.setattr(module, name, value)
    model = trained()
    assert rmse(model) == pytest.approx(rmse(usual), rel=0.05)
    predicted = model.predict(TEST)
    assert 0.7 < np.mean((predicted.low <= TEST.value) & (TEST.value <= predicted.high)) < 0.95


def test_only_the_last_fit_may_have_rows_long_enough_to_read_in_runs(monkeypatch):
    ratings = Ratings.from_rows(tastes(20, 134, 0.5)[: 20 * 64])
    whole = Dataset.of(ratings)
    assert whole.matrix._has_long_rows and not whole.split(0.1, "report")[0].matrix._has_long_rows
    expected = trained(ratings).predict(ratings).value
    monkeypatch.setattr(sparse, "_CACHED_BYTES", 0)
    assert np.array_equal(trained(ratings).predict(ratings).value, expected)


@pytest.mark.parametrize("missing", [0, 1])
def test_sampling_needs_enough_validation_ratings(monkeypatch, usual, missing):
    monkeypatch.setattr(bpmf, "LEAST_VALIDATION", held_out_for_validation(TRAIN) + missing)
    model = trained()
    assert model.summary["refined"] == (not missing) and rmse(model) < 1.2 * rmse(usual)


@pytest.mark.parametrize(("rank", "width"), [(14, 16), (15, 32), (31, 48), (59, 64)])
def test_every_width_of_the_sampler(monkeypatch, rank, width):
    monkeypatch.setattr(bpmf, "_sweeps", lambda task, provisional: 4)
    model = trained(options=Options(rank=rank))
    assert model.summary["choices"]["refinement"]["width"] == width and rmse(model) < 0.6


@pytest.mark.parametrize(
    ("rank", "provisional", "width"), [(41, False, 32), (42, False, 48), (33, True, 32), (34, True, 48)]
)
def test_a_chain_that_will_go_on_with_more_ratings_is_wide_enough_for_them(rank, provisional, width):
    completion, task = SimpleNamespace(ranks=[rank]), SimpleNamespace(domains=[slice(0, 9)])
    assert bpmf._width(completion, task, Options(), provisional) == width


@pytest.mark.parametrize("most", [3, 2])
def test_domains_have_offsets_of_their_own_or_share_one(monkeypatch, most):
    monkeypatch.setattr(sampler, "MOST_OFFSETS", most)
    monkeypatch.setattr(bpmf, "MOST_OFFSETS", most)
    rows = [(f"shop {int(item[1:]) % 3}", user, item, rating) for _, user, item, rating in ROWS]
    model = trained(Ratings.from_rows(rows[600:]))
    assert model.summary["refined"] and rmse(model, Ratings.from_rows(rows[:600])) < 0.42


@pytest.mark.parametrize(
    ("tags", "uses", "unrated"),
    [
        (2, features.LEAST_TAGGED - 1, 2),
        (2, features.LEAST_TAGGED, 3),
        (2, features.LEAST_TAGGED, 4),
        (49, 9, 60),
    ],
)
def test_few_or_many_tags_and_unrated_items(usual, tags, uses, unrated):
    (domain,), new = TRAIN.catalog.domains, [f"new {number}" for number in range(unrated)]
    given = {item: [] for item in (*domain.items, *new)}
    for tag in range(tags):
        for item in np.random.default_rng(tag).choice(list(domain.items), uses, replace=False):
            given[item].append(f"tag {tag}")
    catalog = Catalog(TRAIN.catalog.users, [replace(domain, items=Vocabulary(given), tags=given)])
    assert len(features.common_tags(catalog)) == min(tags, features.MOST_TAGS) * (uses >= 5)
    item = catalog.item_positions(domain.name, (domain.items[at] for at in TRAIN.item))
    model = trained(replace(TRAIN, catalog=catalog, item=item))
    assert rmse(model) == pytest.approx(rmse(usual), rel=0.05)
    assert rmse(model, Ratings.from_rows([("default", "u1", item, 3.0) for item in new])) < 1


@pytest.mark.parametrize(("most", "learned"), [(len(TRAIN), True), (len(TRAIN) // 2, True), (1, False)])
def test_temporal_bias_is_learned_from_all_users_some_or_none(monkeypatch, most, learned):
    monkeypatch.setattr(temporal_bias, "_MOST_HISTORY", most)
    random = np.random.default_rng(0)
    sitting = random.integers(3, size=len(TRAIN))
    bias = random.normal(0, 0.5, (60, 3))[TRAIN.user, sitting]
    model = trained(replace(TRAIN, value=np.clip(TRAIN.value + bias, 1, 5), time=sitting * 1e7))
    assert bool(len(model.rating.rating_factors.temporal_bias)) == learned
