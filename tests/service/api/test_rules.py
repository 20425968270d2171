"""`filter`, `boost`, `max_per` and `fields`, on every list."""

import json
from collections import Counter

import pandas as pd
import pytest

from tests.service.api.checks import ids, ok, refused
from tests.support.boutique import ITEMS, properties

EVERY = [f"i{number}" for number in range(ITEMS)]
LISTS = {
    "/users/u0/recommendations": None,
    "/recommendations": {"events": [{"item": "i0"}]},
    "/rankings": {"user": "u0", "items": EVERY},
    "/trending": None,
    "/items/i0/similar": None,
    "/items/i0/together": None,
}
CONDITIONS = {
    "price<20": lambda own: own["price"] < 20,
    "price<=20": lambda own: own["price"] <= 20,
    "price > 20": lambda own: own["price"] > 20,
    "price>=2e1": lambda own: own["price"] >= 20,
    "price=20.0|3|10.5": lambda own: own["price"] in (20, 3, 10.5),
    "brand=Bolt|Cog": lambda own: own.get("brand") in ("Bolt", "Cog"),
    "brand!=Acme": lambda own: own.get("brand") != "Acme",
    "brand=acme": lambda own: False,
    "brand=' OR 1=1 --": lambda own: False,
    "in_stock=TRUE": lambda own: own["in_stock"],
    "in_stock!=true": lambda own: not own["in_stock"],
    "colours=blue": lambda own: "blue" in own["colours"],
    r"colours=a\|b": lambda own: "a|b" in own["colours"],
    "tag=aisle 1": lambda own: own["price"] * 2 % 5 == 1,
}


def ask(client, path="/users/u0/recommendations", **query):
    body = LISTS.get(path)
    return client.open(path, method="POST" if body else "GET", json=body, query_string=query)


def own(item: str) -> dict:
    return properties(int(item[1:]))


def pages(client, path, n, offset=0, **query) -> list[list[str]]:
    found = []
    while offset is not None:
        page = ok(ask(client, path, n=n, offset=offset, **query))
        found, offset = [*found, ids(page)], page["next_offset"]
    return found


@pytest.mark.parametrize("path", LISTS)
def test_a_filtered_list_is_that_part_of_the_whole_one(boutique, path):
    whole = ids(ok(ask(boutique, path, n=1000)))
    assert whole
    for condition, meets in CONDITIONS.items():
        expected = [item for item in whole if meets(own(item))]
        assert ids(ok(ask(boutique, path, n=1000, filter=condition))) == expected, condition
        assert ids(ok(ask(boutique, path, n=10, filter=condition))) == expected[:10], condition
    both = [item for item in whole if own(item)["price"] < 50 and own(item)["in_stock"]]
    assert sum(pages(boutique, path, 25, filter=["price<50", "in_stock=true"]), []) == both  # noqa: RUF017


@pytest.mark.parametrize("path", LISTS)
def test_boosts_multiply_scores_and_lose_no_item(boutique, path):
    plain = {row["item"]: row["score"] for row in ok(ask(boutique, path, n=1000))["items"]}
    boosts = ["4:brand=Bolt", "0.25:price<30"]
    rows = ok(ask(boutique, path, n=1000, boost=boosts))["items"]
    assert sorted(row["item"] for row in rows) == sorted(plain)
    assert [row["score"] for row in rows] == sorted((row["score"] for row in rows), reverse=True)
    for row in (row for row in rows if row["score"] > 0):
        factor = 4.0 ** ((own(row["item"]).get("brand") == "Bolt") - (own(row["item"])["price"] < 30))
        assert row["score"] == pytest.approx(plain[row["item"]] * factor, rel=1e-3)
    assert ok(ask(boutique, path, boost=boosts))["items"][:10] == rows[:10]


def greedy(whole: list[str], sizes, caps: dict[str, int]) -> list[list[str]]:
    """Each page takes the best items left that fit."""
    found, left = [], list(whole)
    while left:
        page, counts, size = [], Counter(), sizes[min(len(found), len(sizes) - 1)]
        for item in left:
            listed = {name: own(item).get(name, []) for name in caps}
            values = [(name, v) for name, of in listed.items() for v in (of if type(of) is list else [of])]
            if len(page) < size and all(counts[value] < caps[value[0]] for value in values):
                page.append(item)
                counts.update(values)
        found, left = [*found, page], [item for item in left if item not in page]
    return found


@pytest.mark.parametrize("path", LISTS)
def test_max_per_fills_each_page_with_the_best_that_fit_and_loses_nothing(boutique, path):
    whole = ids(ok(ask(boutique, path, n=1000)))
    for n, caps in ((10, {"brand": 4}), (20, {"in_stock": 9}), (12, {"brand": 5, "colours": 7})):
        given = [f"{name}:{most}" for name, most in caps.items()]
        assert pages(boutique, path, n, max_per=given) == greedy(whole, [n], caps)
    if len(whole) > 3:
        assert pages(boutique, path, 30, 3, max_per="brand:9") == greedy(whole, [3, 30], {"brand": 9})[1:]
    far = ok(ask(boutique, path, n=5, max_per="brand:1", offset=2**31 - 1))
    assert (far["items"], far["next_offset"]) == ([], None)


@pytest.mark.parametrize("path", LISTS)
def test_fields_are_returned_as_they_were_stored(boutique, path):
    answer = ok(ask(boutique, path, n=30, fields=["price,in_stock", "brand", "colours", "size"]))
    for row in answer["items"]:
        assert row["properties"] == own(row["item"]) and type(row["properties"]["in_stock"]) is bool
    assert "'size'" in answer["warnings"][0]
    assert "properties" not in ok(ask(boutique, path))["items"][0]


def test_a_wrong_rule_names_the_cure(boutique):
    names = "brand, colours, in_stock, price, tag"
    for name, value, words in (
        ("filter", "prise<5", names),
        ("filter", "brand<5", names),
        ("filter", "in_stock>0", "= or !="),
        ("filter", "price<cheap", "a number"),
        ("filter", "price<nan", "a number"),
        ("filter", "price==5", "holds numbers"),
        ("filter", "in_stock=perhaps", "true or false"),
        ("filter", "price", "price<50"),
        ("filter", ["price<5"] * 51, "takes 50"),
        ("boost", "brand=Acme", "2:brand=Acme"),
        ("boost", "0:brand=Acme", "2:brand=Acme"),
        ("boost", "1e999:brand=Acme", "2:brand=Acme"),
        ("boost", "2:maker=Acme", names),
        ("max_per", "brand", "brand:2"),
        ("max_per", "brand:0", "brand:2"),
        ("max_per", "maker:2", names),
        ("seen", "never", "exclude:purchase"),
        ("seen", "include:cart", "exclude:purchase"),
    ):
        for path in ("/users/u0/recommendations", "/items/i0/together"):
            assert words in refused(ask(boutique, path, **{name: value}), 422), value
    assert len(ok(ask(boutique, boost=["1e6:price<50"] * 50))["items"]) == 10
    assert "'aisle 1'" in ok(ask(boutique, filter="tag=Aisle 1"))["warnings"][0]


def test_a_posted_changed_or_deleted_item_counts_at_once_on_another_worker(boutique, new_client):
    other = new_client()

    def listed(condition):
        found = [
            ids(ok(ask(other, path, filter=condition))) for path in ("/users/u0/recommendations", "/trending")
        ]
        assert sorted(found[0]) == sorted(found[1])
        return sorted(found[0])

    assert listed("price>500") == []
    ok(boutique.post("/items", json={"items": [{"item": "new", "properties": {"price": 900, "size": 1}}]}))
    assert listed("price>500") == listed("size=1") == ["new"]
    ok(boutique.patch("/items/i1", json={"properties": {"price": 800, "size": True}}))
    assert (
        listed("price>500") == ["i1", "new"] and listed("size=1") == ["new"] and listed("size=true") == ["i1"]
    )
    for item in ("new", "i1"):
        assert boutique.delete(f"/items/{item}").status_code == 204
        for route in ("similar", "together"):
            refused(other.get(f"/items/{item}/{route}"), 404)
    assert listed("price>500") == []
    assert "No item has" in refused(ask(other, filter="size=1"), 422)


def test_a_ranking_gives_every_item_once_with_the_unknown_last(boutique):
    ok(boutique.patch("/items/i12", json={"hidden": True}))
    seen = ok(boutique.get("/users/u0/events"))["events"][0]["item"]
    best = ids(ok(ask(boutique, n=2)))
    body = {"user": "u0", "items": ["zz", "i1", best[1], "i12", seen, best[0], "aa", "i1"]}

    def ranked(query=""):
        return ids(ok(boutique.post(f"/rankings?{query}", json=body)))

    whole = ranked()
    assert sorted(whole) == sorted(set(body["items"])) and whole[-3:] == ["zz", "i12", "aa"]
    assert [item for item in whole if item in (*best, "i1")] == [*best, "i1"]
    assert ranked("seen=exclude") == [item for item in whole if item != seen]
    assert ranked("filter=price>=0") == whole[:-3] and ranked("filter=brand!=x&explain=true") == whole
    assert ranked("n=3&offset=2&fields=price") == whole[2:5] and ranked("exclude=aa") == whole[:-1]
    assert ok(boutique.post("/rankings", json={"items": []}))["items"] == []
    many = ok(boutique.post("/rankings", json={"items": list(range(2000))}))
    assert (len(many["items"]), many["next_offset"], many["basis"]) == (2000, None, "popular")


def test_the_commands_take_the_same_rules(boutique, cli, tmp_path):
    rules = {"seen": "include", "filter": "price<70", "boost": "3:brand=Cog", "max_per": "brand:3"}
    rules |= {"tag": "aisle 1", "fields": "price"}
    flags = [text for name, value in rules.items() for text in (f"--{name.replace('_', '-')}", value)]
    answer = ok(ask(boutique, **rules))
    assert cli("recommend", "u0", *flags, "--json").json == answer
    shown = cli("recommend", "u0", *flags, "--explain").out
    assert "(view)" in shown and "price" in shown and "Predicted" not in shown
    for name, read in (("lists.csv", pd.read_csv), ("lists.parquet", pd.read_parquet)):
        cli("export", "recommendations", *flags, "--out", tmp_path / name)
        table = read(tmp_path / name)
        assert table.user.nunique() == 150 and table.predicted_rating.isna().all()
        rows = table[table.user == "u0"]
        assert list(rows.item) == ids(answer)
        assert [*map(json.loads, rows.properties)] == [row["properties"] for row in answer["items"]]
    assert (
        "price"
        in cli("export", "recommendations", "--filter", "x=1", "--out", tmp_path / "x.csv", status=2).err
    )
    assert not (tmp_path / "x.csv").exists()
