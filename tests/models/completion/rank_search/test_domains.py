"""Joint fits of ratings in several domains."""

import json

import numpy as np
import pytest

from models.data.ratings import Ratings
from models.fit import fit
from models.options import Options

USERS, ITEMS = 300, 60


def ratings_of(tables, shares, seed=0):
    """Training and test ratings from each domain's whole table. A share may differ by user."""
    rng = np.random.default_rng(seed)
    parts = [], []
    for (name, table), share in zip(tables.items(), shares, strict=True):
        draws = rng.random(table.shape)
        for rows, mask in zip(parts, (draws < share, draws > 0.85), strict=True):
            rows += [(name, str(user), str(item), table[user, item]) for user, item in np.argwhere(mask)]
    return [Ratings.from_rows(rows) for rows in parts]


def table(rng, taste, noise=0.3):
    return taste @ rng.normal(size=(taste.shape[1], ITEMS)) + rng.normal(0, noise, (USERS, ITEMS))


def fitted(train, method="alter-istra", **options):
    return fit(train, Options(method, **options), lists=False)


def rmse(model, test, domain=1):
    own = test.take(test.domain == domain)
    return np.sqrt(np.mean((model.predict(own).value - own.value) ** 2))


@pytest.fixture(scope="module")
def one_taste():
    """Many books and few songs. The first users have rated no song."""
    rng = np.random.default_rng(0)
    taste = rng.normal(size=(USERS, 3))
    songs = np.where(np.arange(USERS) < 40, 0, 0.12)[:, None]
    return {"book": table(rng, taste), "song": table(rng, taste)}, (0.5, songs)


@pytest.mark.parametrize("method", ["alter-ista", "alter-istra", "alter-nn"])
def test_a_sparse_domain_gains_from_a_dense_one(one_taste, method):
    train, test = ratings_of(*one_taste)
    together, apart = fitted(train, method), fitted(train, "istra")
    assert rmse(together, test) < 0.75 * rmse(apart, test)
    assert together.summary["shared_rank"] >= 3
    cold_users = test.take(together.predict(test).basis == "other-domains")
    assert rmse(together, cold_users) < 0.6 * rmse(apart, cold_users)
    json.dumps(together.summary, allow_nan=False)


def test_a_lone_cold_user_keeps_their_taste(one_taste):
    train, test = ratings_of(one_taste[0], (0.5, np.where(np.arange(USERS) < 1, 0, 0.5)[:, None]))
    model = fitted(train)
    lone = test.take(model.predict(test).basis == "other-domains")
    assert np.corrcoef(model.predict(lone).value, lone.value)[0, 1] > 0.8


def test_a_domains_scale_changes_nothing(one_taste):
    tables, shares = one_taste
    errors = []
    for songs in (tables["song"], 50 + 20 * tables["song"]):
        train, test = ratings_of(tables | {"song": songs}, shares)
        model = fitted(train)
        errors.append([rmse(model, test, 0), rmse(model, test, 1)])
    np.testing.assert_allclose(errors[1], np.multiply(errors[0], [1, 20]), rtol=0.02)


def test_unrelated_domains_get_terms_of_their_own():
    rng = np.random.default_rng(0)
    tables = {name: table(rng, rng.normal(size=(USERS, 2))) for name in ("book", "film", "song")}
    train, test = ratings_of(tables, [0.3] * 3)
    model = fitted(train)
    assert model.summary["choices"]["completion"]["ratio"] < 1
    assert model.summary["shared_rank"] == 0
    assert [domain["rank"] for domain in model.summary["domains"].values()] == [2, 2, 2]
    assert rmse(model, test) < 1.05 * rmse(fitted(train, "istra"), test)


def test_a_domain_of_noise_is_penalized_more():
    rng = np.random.default_rng(0)
    tables = {"book": table(rng, rng.normal(size=(USERS, 3))), "song": rng.normal(size=(USERS, ITEMS))}
    train, test = ratings_of(tables, [0.5, 0.3])
    model = fitted(train)
    book, song = model.summary["choices"]["completion"]["emphasis"]
    assert song < book == 1
    assert rmse(model, test) < 1.03 * rmse(fitted(train, "bias"), test)


def test_offsets_transfer_only_as_far_as_they_hold():
    """Whoever is generous with books is harsh with songs, so copying the offset would double the error."""
    rng = np.random.default_rng(0)
    generosity = rng.normal(size=(USERS, 1))
    tables = {
        name: sign * generosity + rng.normal(0, 0.5, (USERS, ITEMS)) for name, sign in (("a", 1), ("b", -1))
    }
    train, test = ratings_of(tables, [0.4, np.where(np.arange(USERS) < 60, 0, 0.4)[:, None]])
    model = fitted(train)
    assert rmse(model, test.take(model.predict(test).basis == "other-domains")) < 0.6


def test_a_given_ratio_and_rank_are_kept(one_taste):
    summary = fitted(ratings_of(*one_taste)[0], rank=4, parameters={"ratio": 0.9}).summary
    assert (summary["rank"], summary["choices"]["completion"]["ratio"]) == (4, 0.9)


def test_choices_repeat_the_fit_with_no_search(one_taste):
    train, test = ratings_of(*one_taste)
    first = fitted(train)
    again = fit(train, Options("alter-istra"), lists=False, like=first)
    assert rmse(again, test) == pytest.approx(rmse(first, test), rel=0.05)
