import pytest

from tests.service.api.checks import ok, refused


def post(client, *events):
    return client.post("/events", json={"events": list(events)})


def test_events_are_added_listed_merged_and_erased(engine, new_client):
    client, other = new_client(), new_client()
    order = {
        "user": "v/1",
        "item": 7,
        "kind": "Purchase",
        "time": "2024-05-01T18:30:00.25",
        "quantity": 2,
        "id": 9,
    }
    assert ok(post(client, order, {"user": "v/1", "item": "8"}, order)) == {"added": 2, "repeated": 1}
    first = ok(other.get("/users/v%2F1/events?n=1"))
    assert [first["next_offset"], first["events"][0]["kind"]] == [1, "interaction"]
    assert ok(other.get("/users/v%2F1/events?offset=1"))["events"] == [
        order
        | {"item": "7", "kind": "purchase", "time": "2024-05-01T18:30:00.250Z", "id": "9"}
        | {"domain": "default", "title": None}
    ]
    assert ok(client.post("/events", json=ok(other.get("/users/v%2F1/events")))) == {
        "added": 0,
        "repeated": 2,
    }

    for moved in (2, 0):
        reply = ok(client.post("/users/ann/merge", json={"from": "v/1"}))
        assert reply == {"user": "ann", "events": moved, "ratings": 0}
    assert [len(ok(other.get(f"/users/{user}/events"))["events"]) for user in ("v%2F1", "ann")] == [0, 2]
    assert [client.delete("/users/ann").status_code for _ in range(2)] == [204, 404]
    assert ok(other.get("/users/ann/events"))["events"] == []


@pytest.mark.parametrize(
    "fault",
    [
        {"quantity": -1},
        {"quantity": "2"},
        {"kind": 3},
        {"time": "soon"},
        {"id": ""},
        {"type": "view"},
        {"domain": None},
    ],
)
def test_a_bad_event_is_named_and_nothing_is_stored(client, fault):
    good = {"user": "ann", "item": "7", "domain": "book"}
    assert "events[1]" in refused(post(client, good, good | fault), 422)
    assert ok(client.get("/users/ann/events"))["events"] == []


def test_the_read_key_writes_nothing(sqlite_engine, new_client):
    client = new_client(api_key="a" * 32, read_key="r" * 32)
    for method, path in (
        ("POST", "/events"),
        ("POST", "/items"),
        ("POST", "/users/a/merge"),
        ("DELETE", "/items/1"),
    ):
        refused(client.open(path, method=method, json={}, headers={"X-API-Key": "r" * 32}), 403)
