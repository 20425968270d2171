import csv

import pytest
from joblib.externals.loky import get_reusable_executor

from ingest.store.events import NewEvent, put_events
from ingest.store.items import delete_item, put_items, update_item
from ingest.store.ratings import NewRating, put_ratings
from ingest.store.state import read_state
from service.serving import export
from service.serving.query import Query
from service.serving.recommender import Recommender
from tests.ingest.support import stored
from tests.support.boutique import stock_boutique

IDS = [
    "=1+1",
    "'=x",
    "'",
    "@home",
    "-5",
    "+",
    'a,"b"',
    "a\r\nb,c,d",
    "a\rb",
    "# c",
    "李雷",
    "007",
    'a\\"',
    "a;=1",
]


def table(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize("name", ["out.csv", "out.parquet"])
def test_exported_ratings_ingest_back_unchanged(cli, engine, tmp_path, name):
    put_ratings(engine, [NewRating(text, text, n / 3 - 2, "-d", 1e9 + n / 8) for n, text in enumerate(IDS)])
    (tmp_path / "untimed.csv").write_text("a,x,0\n")
    cli("ingest", tmp_path / "untimed.csv")
    before = stored(engine)
    cli("export", "ratings", "--out", tmp_path / name)
    assert cli("ingest", tmp_path / name, "--json").json["unchanged"] == len(before)
    assert stored(engine) == before


def test_the_csv_runs_no_formula(cli, sqlite_engine, tmp_path):
    put_ratings(sqlite_engine, [NewRating("=1+1", "'x", -2.5, time=1_700_000_000)])
    assert cli("export", "ratings", "--out", "-").out.splitlines() == [
        "domain,user,item,rating,time",
        "default,'=1+1,''x,-2.5,2023-11-14T22:13:20Z",
    ]


def test_exported_lists_are_the_apis(cli, sqlite_engine, tmp_path):
    out = tmp_path / "lists.csv"
    pairs = [(user, item) for user in range(8) for item in range(9) if (user + item) % 3]
    put_ratings(
        sqlite_engine, [NewRating(f"u{user}", f"i{item}", 1 + user * item % 5) for user, item in pairs]
    )
    assert "rankfill train" in cli("export", "recommendations", "--out", out, status=1).err
    assert not out.exists()

    cli("train", "--method", "bias")
    update_item(sqlite_engine, "default", "i3", {"hidden": True})
    put_ratings(sqlite_engine, [NewRating("newcomer", "i1", 5)])
    cli("export", "recommendations", "--out", out, "-n", 4)
    header, *rows = table(out)
    assert header == ["user", "position", "domain", "item", "score", "predicted_rating"]
    recommender = Recommender(sqlite_engine)
    assert [(row[0], int(row[1]), row[3], float(row[4]), float(row[5])) for row in rows] == [
        (user, position, own["item"], own["score"], own["predicted_rating"])
        for user in [*(f"u{user}" for user in range(8)), "newcomer"]
        for position, own in enumerate(recommender.recommend(user, Query(n=4))["items"], 1)
    ]
    rated = {row[1:3] for row in stored(sqlite_engine)}
    assert not any(row[3] == "i3" or (row[0], row[3]) in rated for row in rows)


def test_a_wrong_target(cli, sqlite_engine, tmp_path):
    assert ".parquet" in cli("export", "ratings", "--out", tmp_path / "out.txt", status=2).err
    assert "no folder" in cli("export", "ratings", "--out", tmp_path / "no" / "out.csv", status=1).err


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_events_and_items_are_read_back_unchanged(engine, cli, tmp_path, monkeypatch, suffix):
    odd = ["=1+1", "'x", "007", 'a,"b"\nc', "#1", "NA", "[x]", "北京"]
    properties = {"price": 12.5, "code": "007", "new": True, "sizes": ["S|M"], "note": "yes", "title": "=2"}
    described = [{"item": own, "title": own, "description": own, "tags": [own, "a|b"]} for own in odd]
    put_items(engine, [*described, {"item": "p", "properties": properties, "hidden": True}, {"item": "gone"}])
    put_events(engine, [NewEvent(own, own, own, 1e9 + 0.25, 0.5, own) for own in odd])
    put_events(engine, [NewEvent("a", "gone", kind, 1e9, 3, None, "default") for kind in ("view", "return")])
    (tmp_path / "pairs.csv").write_text("user,item\na,p\na,p\n")
    cli("ingest", tmp_path / "pairs.csv")
    delete_item(engine, "default", "gone")
    before = {what: cli("export", what, "--out", "-").out for what in ("events", "items")}
    assert "default,a,p,interaction,,2,\n" in before["events"] and "gone" not in before["items"]
    assert "default,'=1+1,'=1+1,'=1+1," in before["items"]
    for what in before:
        cli("export", what, "--out", tmp_path / f"{what}.{suffix}")
    again = ("ingest", tmp_path / f"events.{suffix}", "--items", tmp_path / f"items.{suffix}")
    state = read_state(engine)
    assert "Read 11 events: 0 added, 11 repeated" in cli(*again).out
    assert read_state(engine) == state

    monkeypatch.setenv("RANKFILL_DATABASE_URL", f"sqlite:///{tmp_path}/copy.db")
    cli(*again)
    assert cli("export", "events", "--out", "-").out == before["events"]
    assert (
        cli("export", "items", "--out", "-").out.replace("default,gone,,,[],false,{}\n", "")
        == before["items"]
    )


@pytest.mark.slow
def test_several_processes_export_the_same_lists(engine, cli, monkeypatch):
    stock_boutique(engine)
    flags = ("export", "recommendations", "-n", 400, "--filter", "price<9", "--fields", "brand", "--out", "-")
    monkeypatch.setenv("RANKFILL_THREADS", "2")
    monkeypatch.setattr(export, "PARALLEL_FROM", 151)
    alone = cli(*flags).out
    monkeypatch.setattr(export, "PARALLEL_FROM", 150)
    try:
        assert cli(*flags).out == alone and alone.count("\n") > 1500
    finally:
        get_reusable_executor().shutdown()
