"""Events count at once for their user, and soon for everyone."""

import pytest

from ingest.store.events import NewEvent, put_events
from service.api import context
from service.serving import histories, live, news
from tests.service.api.checks import ids, ok, refused
from tests.support.boutique import END, stock_boutique
from tests.support.visits import GROUPS


def send(client, user, *items, kind="view", time=END, **more):
    events = [
        {"user": user, "item": item, "kind": kind, "time": time + step, **more}
        for step, item in enumerate(items)
    ]
    ok(client.post("/events", json={"events": events}))


def listed(client, user, query=""):
    return ok(client.get(f"/users/{user}/recommendations?{query}"))


def trending(client, query="n=1000"):
    context.recommender(client.application).refresh()
    return ok(client.get(f"/trending?{query}"))


def groups(answer) -> set[int]:
    return {int(item[1:]) % GROUPS for item in ids(answer)}


def test_an_event_changes_the_next_list_on_another_worker(engine, new_client):
    stock_boutique(engine)
    one, other = new_client(), new_client()
    assert listed(other, "ann")["basis"] == "popular"
    send(one, "ann", "i1", "i7", "i13")
    answer = listed(other, "ann", "n=5&explain=true")
    assert answer["basis"] == "personal" and groups(answer) == {1}
    row = answer["items"][0]
    assert (row["predicted_rating"], row["low"], row["high"]) == (None, None, None)
    assert row["because"] and all(own["item"] in ("i1", "i7", "i13") for own in row["because"])
    assert {(own["rating"], own["kind"]) for own in row["because"]} == {(None, "view")}
    send(one, "ann", row["item"], kind="brand new kind", time=END + 9)
    assert row["item"] not in ids(listed(other, "ann", "n=1000"))
    ok(one.post("/users/bob/merge", json={"from": "ann"}))
    assert listed(other, "ann")["basis"] == "popular" and groups(listed(other, "bob", "n=5")) == {1}
    assert one.delete("/users/bob").status_code == 204
    assert trending(other) == trending(new_client()) and listed(other, "bob")["basis"] == "popular"


def test_seen_says_which_of_the_users_items_may_return(boutique):
    for item, kind in (("i1", "view"), ("i7", "purchase"), ("i13", "cart"), ("i19", "return")):
        send(boutique, "ann", item, kind=kind)
    for seen, expected in (
        ("exclude", set()),
        ("include", {"i1", "i7", "i13"}),
        ("exclude:Purchase,%20cart", {"i1"}),
    ):
        for path in ("/users/ann/recommendations?", "/trending?user=ann&", "/items/i25/similar?user=ann&"):
            found = ids(ok(boutique.get(f"{path}n=1000&seen={seen}")))
            assert {"i1", "i7", "i13", "i19"} & set(found) == expected
    send(boutique, "ann", "i19", kind="purchase", time=END + 5)
    assert "i19" in ids(listed(boutique, "ann", "n=1000&seen=include"))


def test_a_session_gets_the_list_of_a_user_with_those_events(boutique):
    send(boutique, "ann", "i2", "i1", "i7")
    trending(boutique)
    stored = ok(boutique.get("/users/ann/events"))
    expected = listed(boutique, "ann", "explain=true")["items"]
    assert ok(boutique.post("/recommendations?explain=true", json=stored))["items"] == expected
    steps = [{"item": item, "kind": "View"} for item in ("i2", "i1", "unknown", "i7")]
    assert ids(ok(boutique.post("/recommendations", json={"events": steps}))) == [
        row["item"] for row in expected
    ]
    changed_mind = [{"item": "i1"}, {"item": "i1", "kind": "hide"}]
    for events, returns in ((changed_mind, False), (changed_mind[::-1], True)):
        found = ids(ok(boutique.post("/recommendations?n=1000&seen=include", json={"events": events})))
        assert ("i1" in found) == returns
    assert "`events`" in refused(boutique.post("/recommendations", json={}), 422)
    wrong = {"events": [{"item": "i1", "domain": "film"}]}
    assert refused(boutique.post("/recommendations", json=wrong), 422).startswith("events[0]: ")


def test_trends_follow_events_also_for_a_new_item_and_forget_erased_users(boutique, new_client):
    other = new_client()
    before = trending(other)
    for user in range(12):
        send(boutique, f"fan{user}", "novelty")
        send(boutique, f"critic{user}", "flop", kind="dislike")
        send(boutique, f"critic{user}", "dud", kind="purchase")
        send(boutique, f"critic{user}", "dud", kind="refund", time=END + 1)
    now = trending(other)
    assert ids(now)[0] == "novelty" and set(ids(now)[-2:]) == {"flop", "dud"}
    assert now == trending(new_client())
    for user in range(12):
        boutique.delete(f"/users/fan{user}")
    assert ids(trending(other)) == [*ids(before), "novelty", "flop", "dud"]


def test_low_ratings_feed_no_trend_also_in_a_domain_newer_than_the_model(client):
    ratings = [
        {"user": f"fan{user}", "item": item, "domain": domain, "rating": rating}
        for user in range(60)
        for domain in ("book", "film")
        for item, rating in (("flop", 1), ("hit", 5))
    ]
    ok(client.post("/ratings", json={"ratings": ratings}))
    found = ids(trending(client))
    assert found[:2] == ["hit", "hit"] and found[-2:] == ["flop", "flop"]
    assert sorted(ids(listed(client, "u0", "domain=film"))) == ["flop", "hit"]


def test_one_accounts_flood_and_a_stray_time_bend_no_trend(boutique, sqlite_engine, new_client, monkeypatch):
    monkeypatch.setattr(news, "MAX_ROWS", 60)
    monkeypatch.setattr(news, "MAX_ROWS_OF_A_USER", 20)
    monkeypatch.setattr(news, "_ROWS_AT_ONCE", 50)
    for user in range(12):
        send(boutique, f"fan{user}", "i5")
    trending(boutique)
    put_events(sqlite_engine, [NewEvent("bot", f"i{n % 100 + 50}", "view", END + n) for n in range(1000)])
    send(boutique, "seer", "i9", time=7_000_000_000)
    assert ids(trending(boutique))[0] == "i5" and trending(boutique) == trending(new_client())


def test_a_long_log_is_read_once_and_thinning_it_changes_no_answer(
    boutique, sqlite_engine, new_client, monkeypatch
):
    kinds = ("view", "cart", "return", "view", "view")
    events = [NewEvent("ann", f"i{n * n % 97}", kinds[n % 5], END - 9000 + n) for n in range(4500)]
    put_events(sqlite_engine, [NewEvent("ann", "i150", "cart", END - 9999), *events])
    listed(boutique, "ann")
    store, sizes = context.recommender(boutique.application)._store, []
    read = store.events
    monkeypatch.setattr(store, "events", lambda *given: sizes.append(len(rows := read(*given))) or rows)
    send(boutique, "ann", "i151", time=END - 20_000)
    send(boutique, "ann", "i152")
    queries = ["n=1000", "n=1000&seen=include&explain=true", "n=1000&seen=exclude:cart"]
    trending(boutique)
    thinned = [listed(boutique, "ann", query) for query in queries]
    assert sizes == [2]
    monkeypatch.setattr(histories, "_thinned", lambda events: events)
    fresh = new_client()
    assert [listed(fresh, "ann", query) for query in queries] == thinned


def test_new_items_wait_once_they_take_too_much_time_but_other_changes_do_not(boutique, monkeypatch):
    def post(item):
        ok(boutique.post("/items", json={"items": [{"item": item, "tags": ["new"]}]}))
        return sorted(ids(listed(boutique, "u0", "tag=new")))

    assert post("a") == ["a"]
    monkeypatch.setattr(live, "NEW_ITEMS_SHARE", 1e-9)
    monkeypatch.setattr(live, "NEW_ITEMS_BURST_SECONDS", 0)
    assert post("b") == post("c") == ["a", "b"] and post("i1") == ["a", "b", "i1"]
    assert ok(boutique.get("/items/c/similar"))["items"] == []
    context.recommender(boutique.application)._serving()._admit_from = 0
    assert post("a") == ["a", "b", "c", "i1"]


def test_together_lists_what_is_bought_in_one_order(boutique):
    assert ids(ok(boutique.get("/items/i0/together")))[0] == "i6"
    ok(boutique.post("/items", json={"items": [{"item": "new"}]}))
    assert ok(boutique.get("/items/new/together"))["items"] == []
    refused(boutique.get("/items/none/together"), 404)


@pytest.mark.parametrize("site", ["boutique", "client"])
def test_a_domain_without_ratings_has_no_predicted_ones(request, site):
    client = request.getfixturevalue(site)
    send(client, "u0", "clip", domain="video")
    send(client, "u1", "reel", domain="video")
    predicted = ok(client.get("/users/u0/predictions?item=reel&item=none&domain=video"))["predictions"]
    rows = listed(client, "u0", "n=1000&order=rating")["items"]
    for row in (*predicted, *rows):
        estimate = [row[name] for name in ("predicted_rating", "low", "high")]
        assert estimate.count(None) == (0 if row["domain"] in ("book", "music") else 3)
    assert "reel" in [row["item"] for row in rows]
