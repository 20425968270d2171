"""`import rankfill` gives the service's own answers."""

import json

import numpy as np
import pandas as pd
import pytest

import rankfill
from service.api import context
from service.app import create_app
from service.settings import load_settings
from tests.service.api.checks import ok
from tests.support import boutique

EVENTS = pd.DataFrame(boutique.history(), columns=["domain", "user", "item", "kind", "time"])
ITEMS = pd.DataFrame(
    {"item": f"i{n}", "title": f"Thing {n}", "price": n / 2, "brand": "ABC"[n % 3], "hidden": n == 12}
    for n in range(boutique.ITEMS + 3)
)
RATINGS = (
    EVENTS[::3]
    .drop_duplicates(["user", "item"])
    .assign(
        rating=lambda own: 1.1 + own.index % 4, domain=lambda own: np.where(own.index % 2, "default", "film")
    )
    .drop(columns="kind")
)


@pytest.fixture(scope="module")
def model():
    return rankfill.fit(RATINGS, EVENTS, ITEMS, "bias")


def rows(frame: pd.DataFrame) -> list[dict]:
    return frame.astype(object).where(frame.notna(), None).to_dict("records")


def test_a_saved_model_answers_as_the_service_does(model, sqlite_engine, cli, tmp_path):
    for name, frame in {"ratings": RATINGS, "events": EVENTS, "items": ITEMS}.items():
        frame.to_csv(tmp_path / f"{name}.csv", index=False)
    cli("ingest", tmp_path / "ratings.csv", tmp_path / "events.csv", "--items", tmp_path / "items.csv")
    cli("train", "--method", "bias")
    client = create_app(load_settings(access_log=False)).test_client()
    rules = {"filter": "price>3", "boost": "2:brand=A", "max_per": "brand:4", "fields": "price", "offset": 10}
    session = {"ratings": [{"item": "i3", "rating": 4}], "events": [{"item": "i1", "kind": "view"}]}
    pairs = [
        {"user": user, "item": item, "time": boutique.END} for user in ("u1", "x") for item in ("i2", "x")
    ]
    model.save(tmp_path / "model.rankfill")
    for ours in (model, rankfill.load(tmp_path / "model.rankfill")):
        for frame, path, body in (
            (ours.recommend("u0", explain=True, **rules), "/users/u0/recommendations?explain=true&", None),
            (ours.recommend("u1", seen="include", **rules), "/users/u1/recommendations?seen=include&", None),
            (ours.recommend("x", order="rating", **rules), "/users/x/recommendations?order=rating&", None),
            (ours.recommend(**session, **rules), "/recommendations?", session),
            (
                ours.rank("u0", ITEMS.item, 10, **rules),
                "/rankings?n=10&",
                {"user": "u0", "items": [*ITEMS.item]},
            ),
            (ours.trending(user="u0", **rules), "/trending?user=u0&", None),
            (ours.similar("i0", **rules), "/items/i0/similar?", None),
            (ours.together("i0", **rules), "/items/i0/together?", None),
        ):
            path += "&".join(f"{name}={value}" for name, value in rules.items())
            served = ok(client.post(path, json=body) if body else client.get(path))
            assert rows(frame) == served.pop("items") and frame.attrs | {"model": 1} == served, path
        served = ok(client.post("/predictions", json={"pairs": pairs}))["predictions"]
        assert rows(ours.predict(pairs).drop(columns="time").assign(domain="default")) == served
    context.recommender(client.application).close()
    context.engine(client.application).dispose()


def test_lists_take_what_a_notebook_has(model):
    both = model.recommend(pd.Series(["u0", "u1"]), 3)
    assert [*both.user] == ["u0"] * 3 + ["u1"] * 3 and rows(both[3:].drop(columns="user")) == rows(
        model.recommend("u1", 3)
    )
    cart = model.recommend(events=["i1", "i7"])
    assert cart.attrs["basis"] == "personal"
    assert cart.equals(model.recommend(events=pd.DataFrame({"itemId": ["i1", "i7"], "kind": None})))
    everything = model.recommend("x", None, domain="default")
    assert len(everything) == len(ITEMS) - 1 and "i12" not in set(everything.item)
    with pytest.warns(UserWarning, match="'gift'"):
        empty = model.recommend("u0", tag="gift")
    assert empty.empty and list(empty.columns) == list(everything.columns)
    assert list(model.rank("u0", [7, 7.0, "7"]).item) == ["7"]


def test_predict_keeps_the_frames_rows_and_columns(model):
    pairs = pd.DataFrame({"userId": ["u0", "u1"], "movieId": ["i1", "i2"], "note": [1, 2]}, index=[9, 9])
    found = model.predict(pairs)
    assert found[pairs.columns].equals(pairs) and (found.low <= found.predicted_rating).all()
    assert list(found.high) == list(model.predict([("u0", "i1"), ("u1", "i2")]).high)
    dated = pairs.assign(time=pd.to_datetime(boutique.END, unit="s"))
    assert list(model.predict(dated).high) == list(model.predict(dated.assign(time=boutique.END)).high)
    assert model.predict([]).empty


def test_events_alone_give_lists_and_no_ratings(tmp_path):
    model = rankfill.fit(events=EVENTS.drop(columns=["kind", "time"]), kind="click")
    model.save(tmp_path / "model")
    listed = rankfill.load(tmp_path / "model").recommend("u0", explain=True)
    assert listed.predicted_rating.isna().all() and listed.because[0][0]["kind"] == "click"
    assert model.predict([("u0", "i0")]).low.isna().all()


def test_mistakes_name_the_cure(model, tmp_path):
    model.save(tmp_path / "model")
    (tmp_path / "half").write_bytes((tmp_path / "model").read_bytes()[:-100])
    (tmp_path / "empty").touch()
    for call, error, words in (
        (
            lambda: model.recommend("u0", filters="price<5"),
            TypeError,
            "Choose from: boost, exclude, fields, filter",
        ),
        (lambda: model.recommend("u0", events=["i1"]), TypeError, "not both"),
        (lambda: model.recommend("u0", filter="prise<5"), ValueError, "brand, price"),
        (lambda: model.recommend(float("nan")), ValueError, "id is empty"),
        (lambda: model.recommend(ratings=[("i1", "good")]), ValueError, "a number"),
        (lambda: model.recommend(ratings=["i1"]), ValueError, "no column 'rating'"),
        (lambda: model.similar(["i1"]), ValueError, "one item id"),
        (lambda: model.similar("none"), rankfill.RankfillError, "no item 'none'"),
        (lambda: model.predict([("u0", "i1", None, "soon")]), ValueError, "ISO 8601"),
        (lambda: model.save(tmp_path), rankfill.RankfillError, "another path"),
        (lambda: rankfill.load(tmp_path / "half"), rankfill.RankfillError, "not a whole"),
        (lambda: rankfill.load(tmp_path / "empty"), rankfill.RankfillError, "not a whole"),
        (lambda: rankfill.fit(RATINGS, scale=(1, 3)), rankfill.RankfillError, "outside the scale 1 to 3"),
        (lambda: rankfill.fit(RATINGS, scales=(1, 5)), TypeError, "scale, "),
        (lambda: rankfill.fit([1, 2]), ValueError, "DataFrame or a path"),
    ):
        with pytest.raises(error, match=words):
            call()


def test_evaluate_gives_what_the_command_prints(cli, tmp_path):
    def timeless(document):
        return json.loads(
            json.dumps(document), object_hook=lambda own: {k: v for k, v in own.items() if "seconds" not in k}
        )

    EVENTS.to_csv(path := tmp_path / "events.csv", index=False)
    printed = cli("evaluate", path, "--split", "time:0.1", "--top", 5, "--json").json
    assert timeless(rankfill.evaluate(path, split="time:0.1", top=5)) == timeless(printed)
