import csv

import pytest

from ingest.store.items import update_item
from ingest.store.ratings import NewRating, put_ratings
from service.serving.query import Query
from service.serving.recommender import Recommender
from tests.ingest.support import stored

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
