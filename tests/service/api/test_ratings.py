import io
import json
from urllib.parse import quote

from models.options import Options
from service.api.limits import MAX_BODY_BYTES
from service.registry import registry
from service.training.training import train
from tests.service.api.checks import even_books, ok, pairs, refused, share_even

GOOD = {"user": "ann", "item": "1", "domain": "book", "rating": 4}


def post(client, *rows):
    return client.post("/ratings", json={"ratings": list(rows)})


def test_a_rating_counts_at_once_on_another_worker(each_client, new_client):
    other = new_client()
    path = "/users/ann/recommendations?domain=book"
    assert ok(other.get(path))["basis"] == "popular"
    ok(post(each_client, *even_books(user="ann")))
    assert share_even(ok(other.get(path))["items"]) >= 0.9
    counts = ok(post(each_client, *(row | {"rating": 6 - row["rating"]} for row in even_books(user="ann"))))
    assert counts == {"added": 0, "updated": 12, "unchanged": 0, "repeated": 0}
    assert share_even(ok(other.get(path))["items"]) <= 0.1


def test_a_trained_users_new_rating_moves_their_predictions_and_deleting_it_restores_them(client):
    path = "/users/u0/recommendations?domain=book"
    before = ok(client.get(path))
    first, second = before["items"][:2]
    ok(post(client, {"user": "u0", "item": first["item"], "domain": "book", "rating": 1}))
    after = {row["item"]: row for row in ok(client.get(path))["items"]}
    assert first["item"] not in after
    assert 0 < second["predicted_rating"] - after[second["item"]]["predicted_rating"] < 1
    removal = f"/users/u0/ratings/{first['item']}?domain=book"
    assert client.delete(removal).status_code == 204
    assert ok(client.get(path)) == before
    assert "has not rated" in refused(client.delete(removal), 404)


def test_ratings_read_back_latest_first_in_pages_and_can_be_sent_again(each_client):
    times = ["2024-05-01T20:30:00.250+02:00", 86_400, "1969-12-31"]
    rows = [GOOD | {"user": 7, "item": item, "time": time} for item, time in enumerate(times)]
    assert ok(post(each_client, *rows))["added"] == 3
    first = ok(each_client.get("/users/7/ratings?n=2"))
    last = ok(each_client.get(f"/users/7/ratings?n=2&offset={first['next_offset']}"))
    assert last["next_offset"] is None
    assert [row["time"] for row in first["ratings"] + last["ratings"]] == [
        "2024-05-01T18:30:00.250Z",
        "1970-01-02T00:00:00Z",
        "1969-12-31T00:00:00Z",
    ]
    assert ok(each_client.post("/ratings", json=first))["unchanged"] == 2
    assert ok(each_client.get("/users/007/ratings"))["ratings"] == []
    assert ok(each_client.get("/users/7/ratings?domain=music"))["ratings"] == []


def test_one_bad_row_is_named_and_nothing_is_stored(each_client):
    faults = [
        *({"rating": value} for value in (float("nan"), float("inf"), 10**400, "4", True, None, 45)),
        *({"user": value} for value in ("", " ", "a\0b", "\ud800", "x" * 513, 1.5, True, None, ["a"])),
        *({"time": value} for value in ("yesterday", 1.7e12, float("nan"), "0001-01-01T00:00+23:00", [])),
        *({"domain": value} for value in ("a b", "book\n", 3, None)),
        {"domian": "book"},
        {"\ud800": 1},
    ]
    for fault in faults:
        body = json.dumps({"ratings": [GOOD, GOOD | {"item": "new"} | fault]})
        response = each_client.post("/ratings", data=body, content_type="application/json")
        assert refused(response, 422).startswith("ratings[1]"), fault
    assert ok(each_client.get("/users/ann/ratings"))["ratings"] == []
    refused(each_client.get("/items/new?domain=book"), 404)


def test_bodies_that_cannot_be_read_are_refused(client):
    def send(data, kind="application/json"):
        return client.post("/ratings", data=data, content_type=kind)

    assert "Content-Type: application/json" in refused(send('{"ratings": []}', "text/plain"), 415)
    for data in (b"", b"{", b"\xff{}", b"[" * 100_000, b"9" * 5000):
        assert "JSON" in refused(send(data), 400)
    for data in ("null", "[]", "{}", '{"ratings": {}}', '{"ratings": [null]}', '{"ratings": [3]}'):
        refused(send(data), 422)
    oversized = b'{"ratings": []}' + b" " * MAX_BODY_BYTES
    assert "16 MiB" in refused(send(oversized), 413)
    chunked = {"wsgi.input_terminated": True, "wsgi.input": io.BytesIO(oversized)}
    headers = {"Transfer-Encoding": "chunked", "Content-Type": "application/json"}
    refused(client.post("/ratings", headers=headers, environ_overrides=chunked), 413)


def test_any_id_reaches_its_own_route_and_no_other(each_client):
    ids = [
        "u0/ratings/1",
        "a/b",
        "a%2Fb",
        "100%",
        "活着",
        "a?b#c",
        "<b>",
        "a+b c",
        "..",
        "a\nb",
        "'; --",
        "\ufffd",
    ]
    ok(post(each_client, *(GOOD | {"user": text, "item": text} for text in ids)))
    untouched = ok(each_client.get("/users/u0/ratings?n=100"))
    refused(each_client.get("/users/%FF/ratings"), 404)
    for text in ids:
        path = quote(text, safe="")
        assert pairs(ok(each_client.get(f"/users/{path}/ratings"))["ratings"]) == [("book", text)]
        assert ok(each_client.get(f"/users/{path}/recommendations"))["user"] == text
        assert ok(each_client.get(f"/items/{path}?domain=book"))["item"] == text
        assert each_client.delete(f"/users/{path}").status_code == 204
    assert ok(each_client.get("/users/u0/ratings?n=100")) == untouched
    for path in (
        "/users/u0%2Frecommendations",
        "/users//ratings",
        "/users/%00/ratings",
        "/users/%20/ratings",
    ):
        assert each_client.get(path).status_code in (404, 405)


def test_an_erased_user_is_a_cold_user_to_every_model_and_absent_from_the_next(
    each_client, new_client, engine
):
    other = new_client()
    assert ok(other.get("/users/u0/recommendations"))["basis"] == "personal"
    assert each_client.delete("/users/u0").status_code == 204
    refused(each_client.delete("/users/u0"), 404)
    assert ok(other.get("/users/u0/ratings"))["ratings"] == []
    for model in (2, 1):
        ok(other.post(f"/models/{model}/activate"))
        erased, cold_user = (ok(other.get(f"/users/{user}/recommendations")) for user in ("u0", "cold-user"))
        assert erased == cold_user | {"user": "u0"}
    assert "u0" not in registry.load(engine, train(engine, Options("bias")).id).catalog.users.ids


def test_a_user_who_comes_back_after_erasure_does_not_get_their_stored_factors(client):
    ratings = ok(client.get("/users/u0/ratings?n=100"))
    client.delete("/users/u0")
    ok(client.post("/ratings", json=ratings))
    as_visitor = ok(client.post("/recommendations", json=ratings))
    assert ok(client.get("/users/u0/recommendations"))["items"] == as_visitor["items"]


def test_within_a_batch_a_rating_with_no_time_is_of_now(client):
    def kept(item, time):
        rows = GOOD | {"item": item, "rating": 5}, GOOD | {"item": item, "rating": 2, "time": time}
        assert ok(post(client, *rows))["repeated"] == 1
        return next(r["rating"] for r in ok(client.get("/users/ann/ratings"))["ratings"] if r["item"] == item)

    assert kept("1", "2020-01-01") == 5
    assert kept("2", "2190-01-01") == 2
