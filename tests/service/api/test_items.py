from tests.service.api.checks import ok, pairs, refused, share_even
from tests.support.shop import ITEMS


def test_a_patch_changes_only_the_fields_given(each_client):
    path = "/items/3?domain=book"
    item = {"item": "3", "domain": "book", "title": "Book 3", "tags": ["shelf 3"], "hidden": False}
    item |= {"description": None, "properties": {}}
    assert ok(each_client.get(path)) == item
    for change in ({"hidden": True}, {"title": "<i>Amélie</i>"}, {"tags": ["a", "b"]}, {"title": None}, {}):
        item |= change
        assert ok(each_client.patch(path, json=change)) == item == ok(each_client.get(path))
    assert ok(each_client.patch("/items/3", json=item)) == item
    assert ok(each_client.get("/items/3?domain=music"))["title"] == "Music 3"


def test_bad_patches_change_nothing(client):
    path = "/items/3?domain=book"
    before = ok(client.get(path))
    for body in ({"hidden": "no"}, {"title": "a\0"}, {"tags": "a"}, {"titel": "a"}, {"item": "4"}):
        refused(client.patch(path, json={"hidden": True} | body), 422)
    assert ok(client.get(path)) == before
    assert "several domains" in refused(client.patch("/items/3", json={}), 422)
    assert "no item 'x'" in refused(client.patch("/items/x?domain=book", json={}), 404)


def test_another_workers_lists_follow_a_change_at_once(each_client, new_client):
    other, path = new_client(), "/users/u0/recommendations?domain=book&n=100"
    first, second, *_ = before = ok(other.get(path))["items"]
    assert ok(other.get(path + "&tag=new"))["items"] == []
    ok(each_client.patch(f"/items/{first['item']}?domain=book", json={"hidden": True, "tags": ["new"]}))
    ok(each_client.patch(f"/items/{second['item']}?domain=book", json={"title": "New", "tags": ["new"]}))
    assert ok(other.get(path + "&tag=new"))["items"] == [second | {"title": "New"}]
    for listing in (
        path,
        "/users/x/recommendations?n=100",
        f"/items/{second['item']}/similar?domain=book&n=100",
    ):
        assert ("book", first["item"]) not in pairs(ok(other.get(listing))["items"])
    ok(each_client.patch(f"/items/{first['item']}?domain=book", json={"hidden": False}))
    assert pairs(ok(other.get(path))["items"]) == pairs(before)


def test_search_spans_domains_unless_one_is_named(each_client):
    assert pairs(ok(each_client.get("/items?q=MUSIC+17"))["items"]) == [("music", "17")]
    assert sorted(pairs(ok(each_client.get("/items?q=17"))["items"])) == [("book", "17"), ("music", "17")]
    assert pairs(ok(each_client.get("/items?q=17&domain=book"))["items"]) == [("book", "17")]
    assert ok(each_client.get("/items?q=%25"))["items"] == []
    pages = [ok(each_client.get(f"/items?n={ITEMS}&offset={offset}")) for offset in (0, ITEMS)]
    assert [page["next_offset"] for page in pages] == [ITEMS, None]
    assert len({*pairs(pages[0]["items"]), *pairs(pages[1]["items"])}) == 2 * ITEMS


def test_similar_items_are_those_that_the_same_people_like(client):
    path = "/items/2/similar?domain=book"
    whole = ok(client.get(path + "&n=100"))
    rows = whole["items"]
    assert sorted(pairs(rows)) == sorted(("book", str(item)) for item in range(ITEMS) if item != 2)
    assert whole["next_offset"] is None and share_even(rows[:5]) >= 0.8
    assert ok(client.get(path + "&n=3&offset=3"))["items"] == rows[3:6]
    assert ok(client.get(f"{path}&n=2&exclude={rows[0]['item']}"))["items"] == rows[1:3]
    tagged = ok(client.get(path + "&tag=shelf+1"))["items"]
    assert tagged == [row for row in rows if row["tags"] == ["shelf 1"]]


def test_an_item_newer_than_the_model_has_no_similar_ones_yet(client):
    refused(client.get("/items/new/similar?domain=book"), 404)
    ok(
        client.post(
            "/ratings", json={"ratings": [{"user": "u0", "item": "new", "rating": 3, "domain": "book"}]}
        )
    )
    assert ok(client.get("/items/new/similar?domain=book"))["items"] == []
    assert ok(client.get("/users/u0/recommendations"))["basis"] == "personal"
