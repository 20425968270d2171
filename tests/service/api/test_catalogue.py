"""Adding and deleting items, and their properties."""

import pytest

from ingest import fields
from tests.service.api.checks import ok, pairs, refused


def post(client, *items):
    return client.post("/items", json={"items": list(items)})


def test_what_is_left_out_keeps_its_value(engine, new_client):
    client, other = new_client(), new_client()
    properties = {"price": 12.5, "new": True, "brand": "=Acme", "sizes": ["S", "M"]}
    kettle = {
        "item": "k",
        "title": "Kettle",
        "description": "Boils.",
        "tags": ["A"],
        "properties": properties,
    }
    assert [ok(post(client, kettle))[count] for count in ("added", "unchanged")] == [1, 1]
    shown = ok(other.get("/items/k"))
    assert shown == kettle | {"domain": "default", "hidden": False}
    assert ok(client.patch("/items/k", json=shown)) == shown
    assert ok(client.post("/items", json=ok(other.get("/items"))))["unchanged"] == 1

    changes = {"item": "k", "properties": {"brand": None}}, {"item": "k", "description": None}, {"item": "l"}
    assert ok(post(client, *changes)) == {"added": 1, "updated": 1, "unchanged": 0, "repeated": 1}
    ok(client.patch("/items/k", json={"properties": {"new": 1}}))
    changed = ok(other.get("/items/k"))
    assert changed == shown | {
        "description": None,
        "properties": {"price": 12.5, "new": 1, "sizes": ["S", "M"]},
    }
    assert changed["properties"]["new"] is not True


def test_a_deleted_item_stays_out_until_it_is_posted(each_client):
    client, listing = each_client, "/users/u0/recommendations?domain=book&n=100"
    domain, item = pairs(ok(client.get(listing))["items"])[0]
    path, row = f"/items/{item}?domain=book", {"item": item, "domain": domain}
    assert [client.delete(path).status_code for _ in range(2)] == [204, 404]
    ok(client.post("/events", json={"events": [row | {"user": "ann"}]}))
    ok(client.post("/ratings", json={"ratings": [row | {"user": "ann", "rating": 4}]}))
    refused(client.get(path), 404)
    refused(client.patch(path, json={"hidden": False}), 404)
    for page in (listing, "/items?n=100"):
        assert (domain, item) not in pairs(ok(client.get(page))["items"])
    for history in ("events", "ratings"):
        assert pairs(ok(client.get(f"/users/ann/{history}"))[history]) == [(domain, item)]
    assert ok(post(client, row))["added"] == 1
    assert ok(client.get(path))["title"] is None
    assert (domain, item) in pairs(ok(client.get(listing))["items"])


@pytest.mark.parametrize(
    ("limit", "make"),
    [
        (fields.MAX_DESCRIPTION_LENGTH, lambda size: {"description": "x" * size}),
        (fields.MAX_PROPERTIES, lambda size: {"properties": {f"p{n}": n for n in range(size)}}),
        (fields.MAX_PROPERTY_NAME_LENGTH, lambda size: {"properties": {"x" * size: 1}}),
        (fields.MAX_PROPERTY_LENGTH, lambda size: {"properties": {"p": "x" * size}}),
        (fields.MAX_PROPERTY_LENGTH, lambda size: {"properties": {"p": ["y", "x" * (size - 1)]}}),
        (fields.MAX_PROPERTY_VALUES, lambda size: {"properties": {"p": list(map(str, range(size)))}}),
    ],
)
def test_each_limit(sqlite_engine, new_client, limit, make):
    client = new_client()
    assert f"{limit:,}" in refused(post(client, {"item": "a"} | make(limit + 1)), 422)
    assert ok(post(client, {"item": "a"} | make(limit)))["added"] == 1


def test_a_bad_property_refuses_the_batch(sqlite_engine, new_client):
    client = new_client()
    ok(post(client, {"item": "full", "properties": {f"p{n}": n for n in range(fields.MAX_PROPERTIES)}}))
    for bad in (
        {"more": 1},
        {"p0": {"a": 1}},
        {"p0": [1]},
        {"p0": 10**400},
        {"a<b": 1},
        {"tag": "x"},
        {"p0": "\0"},
        [],
    ):
        assert "items[1]" in refused(post(client, {"item": "new"}, {"item": "full", "properties": bad}), 422)
        refused(client.patch("/items/full", json={"properties": bad}), 422)
    refused(client.get("/items/new"), 404)
