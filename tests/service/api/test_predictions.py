from dataclasses import replace
from itertools import cycle

import numpy as np
import pytest

from ingest.store.ratings import NewRating, put_ratings
from models.data.ratings import Ratings
from models.options import Options
from service.registry import registry
from service.training.training import train
from tests.service.api.checks import ok, refused
from tests.support.stored import load_ratings
from tests.support.tastes import tastes


def test_pairs_are_answered_in_order_each_with_its_basis(each_client):
    asked = [
        ("u0", 2, "book", "personal"),
        ("cold-user", "2", "book", "popular"),
        ("reader", 2.0, "music", "other-domains"),
        ("u0", "unknown", "music", "baseline"),
        ("u0", " 3 ", "book", "personal"),
    ]
    body = {"pairs": [{"user": user, "item": item, "domain": domain} for user, item, domain, _ in asked]}
    rows = ok(each_client.post("/predictions", json=body))["predictions"]
    assert [(row["user"], row["domain"], row["basis"]) for row in rows] == [(u, d, b) for u, _, d, b in asked]
    assert [row["item"] for row in rows] == ["2", "2", "2", "unknown", "3"]
    assert rows[0]["predicted_rating"] > 4 > rows[1]["predicted_rating"] > 2 > rows[4]["predicted_rating"]
    assert rows[0]["high"] - rows[0]["low"] < rows[1]["high"] - rows[1]["low"]
    by_get = ok(each_client.get("/users/u0/predictions?item=2&item=3&domain=book"))
    assert by_get == {"model": 2, "predictions": [rows[0], rows[4]]}


def test_a_list_shows_the_same_predictions(client):
    for row in ok(client.get("/users/u3/recommendations?n=4"))["items"]:
        path = f"/users/u3/predictions?item={row['item']}&domain={row['domain']}"
        predicted = ok(client.get(path))["predictions"][0]
        assert all(row[name] == predicted[name] for name in ("predicted_rating", "low", "high"))


def test_a_domain_newer_than_the_model_gets_a_baseline_on_its_own_scale(client):
    rows = [{"user": "u0", "item": item, "rating": item, "domain": "wine"} for item in (60, 80, 100)]
    ok(client.post("/ratings", json={"ratings": rows}))
    row = ok(client.get("/users/u0/predictions?item=60&domain=wine"))["predictions"][0]
    assert row["basis"] == "baseline" and 60 <= row["low"] < row["predicted_rating"] < row["high"] <= 100
    assert ok(client.get("/users/u0/recommendations?domain=wine"))["items"] == []


def test_no_domain_means_default_else_the_only_one(sqlite_engine, new_client):
    client = new_client()
    for domain, rating in (("book", 0.000123456), ("default", -7.0)):
        put_ratings(sqlite_engine, [NewRating("ann", "1", rating, domain)])
        ok(client.post(f"/models/{train(sqlite_engine, Options('bias')).id}/activate"))
        row = ok(client.get("/users/ann/predictions?item=1"))["predictions"][0]
        assert (row["domain"], row["low"], row["predicted_rating"], row["high"]) == (domain, *[rating] * 3)


def test_batches_have_a_stated_limit(client):
    pair = {"user": "u0", "item": 1, "domain": "book"}
    assert len(ok(client.post("/predictions", json={"pairs": [pair] * 10_000}))["predictions"]) == 10_000
    assert "at most 10,000" in refused(client.post("/predictions", json={"pairs": [pair] * 10_001}), 422)
    assert ok(client.post("/predictions", json={"pairs": []}))["predictions"] == []
    assert "item: " in refused(client.get("/users/u0/predictions?domain=book"), 422)
    assert "name one: book, music" in refused(client.get("/users/u0/predictions?item=1"), 422)


def test_a_pair_with_a_time_follows_the_users_temporal_bias_then_as_an_evaluation_does(
    sqlite_engine, new_client
):
    cheerful, gloomy = 1_700_000_000, 1_600_000_000
    rows = [
        NewRating(user, item, rating + lift, "default", when)
        for (_, user, item, rating), (lift, when) in zip(tastes(), cycle([(0.7, cheerful), (-0.7, gloomy)]))
    ]
    put_ratings(sqlite_engine, rows)
    model = registry.load(sqlite_engine, train(sqlite_engine, Options()).id)
    body = {"pairs": [{"user": "u0", "item": "i0", "time": time} for time in (cheerful, None, gloomy)]}
    served = [
        row["predicted_rating"] for row in ok(new_client().post("/predictions", json=body))["predictions"]
    ]
    assert served[0] - 0.3 > served[1] > served[2] + 0.3

    asked = Ratings.from_rows([("default", "u0", "i0", 0)] * 3)
    asked = replace(asked, time=np.array([cheerful, np.nan, gloomy]))
    assert served == pytest.approx(
        model.predict(asked, history=load_ratings(sqlite_engine)[0]).value, abs=1e-3
    )
