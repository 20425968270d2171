import io
import sys
from pathlib import Path

import pytest

from ingest.store.catalog import get_item
from ingest.store.load import load_training_data
from tests.ingest.support import stored


@pytest.fixture(autouse=True)
def _database(sqlite_url, monkeypatch, tmp_path):
    monkeypatch.setenv("RANKFILL_DATABASE_URL", sqlite_url)
    monkeypatch.chdir(tmp_path)


def test_it_says_what_it_understood(cli):
    Path("r.csv").write_bytes("Stars;ISBN;User\n4,5;1;josé\n2;1;b\n3;1;b\n".encode("cp1252"))
    out = cli("ingest", "r.csv", "--dry-run").out
    for part in ("windows-1252", "semicolon", "item = ISBN", "3 to 4.5 (inferred)", "1 repeated", "dry run"):
        assert part in out
    assert not Path("rankfill.db").exists()

    document = cli("ingest", "book=r.csv", "--scale", "book=0:5", "--json").json
    assert [document[key] for key in ("read", "added", "updated", "unchanged", "skipped")] == [3, 2, 0, 0, 0]
    assert document["domains"] == {"book": {"ratings": 2, "users": 2, "items": 1, "scale": [0, 5]}}


def test_standard_input(cli, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"a,x,-4\n")))
    assert cli("ingest", "-", "--scale", "-10:10", "--json").json["added"] == 1


def test_it_says_that_the_sample_goes(cli):
    assert "generated" in cli("ingest", "sample").out
    Path("r.csv").write_text("a,x,4\n")
    assert "sample was removed" in cli("ingest", "r.csv").err


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ((), 2, "SOURCE"),
        (("missing.csv",), 1, "missing.csv"),
        (("sample", "r.csv"), 2, "never mixes"),
        (("-", "a=-"), 2, "only once"),
        (("r.csv", "--encoding", "rot13"), 2, "--encoding"),
        (("r.csv", "--scale", "book=1:5"), 2, "book"),
        (("my books=r.csv",), 2, "cannot name a domain"),
    ],
)
def test_mistakes(cli, arguments, status, message):
    Path("r.csv").write_text("a,x,4\n")
    assert message in cli("ingest", *arguments, status=status).err


def test_files_as_people_save_them(cli, shared, sqlite_engine):
    cli("ingest", shared("inputs/clean.csv"))
    clean = stored(sqlite_engine)
    for path in sorted(shared("inputs/same").iterdir()):
        cli("ingest", f"{path.name.partition('.')[0]}={path}")
        own = [row[1:] for row in stored(sqlite_engine) if row[0] == path.name.partition(".")[0]]
        assert own == [row[1:] for row in clean], path.name
    for path in sorted(shared("inputs/refused").iterdir()):
        assert path.name in cli("ingest", path, "--scale", "1:5", status=1).err


@pytest.mark.parametrize(
    ("arguments", "counts"),
    [
        (("ml-100k",), {"default": (100_000, 943, 1682)}),
        (("ml-latest-small",), {"default": (100_836, 610, 9724)}),
        (("douban",), {"book": (96_041, 2110, 6777), "music": (69_709, 1672, 5567)}),
        (("formats/netflix",), {"default": (252, 228, 7)}),
        (
            ("formats/amazon-item-first.csv", "--columns", "item,user,rating,time"),
            {"default": (546, 535, 22)},
        ),
    ],
)
def test_published_data(cli, shared, arguments, counts):
    domains = cli("ingest", shared(f"data/{arguments[0]}"), *arguments[1:], "--json").json["domains"]
    assert {name: (own["ratings"], own["users"], own["items"]) for name, own in domains.items()} == counts


@pytest.mark.parametrize(
    ("arguments", "kind"),
    [
        (("r.csv", "--events"), "interaction"),
        (("--events", "r.csv"), "interaction"),
        (("--events", "default=r.csv"), "interaction"),
        (("r.csv", "--events", "--skip-bad"), "interaction"),
        (("--events", "Play", "r.csv"), "play"),
        (("r.csv", "--events=play"), "play"),
    ],
)
def test_events_takes_a_kind_or_none(cli, sqlite_engine, arguments, kind):
    Path("r.csv").write_text("user,item,wibble\na,x,4\n")
    assert cli("ingest", *arguments, "--json").json["events"]["added"] == 1
    assert load_training_data(sqlite_engine).events.kinds == (kind,)


def test_the_options_that_settle_a_layout(cli, sqlite_engine):
    Path("own.csv").write_text("Title,My Rating\n7.0,4\n")
    Path("wide.csv").write_text(",ann\n7,2\n")
    Path("items.csv").write_text("ref,label\n7,Emma\n")
    cli("ingest", "own.csv", "--user", "me", "--tidy-ids")
    cli("ingest", "wide.csv", "--wide", "items")
    cli("ingest", "--items", "items.csv", "--item-columns", "item=ref,title=label")
    assert [row[1:4] for row in stored(sqlite_engine)] == [("ann", "7", 2), ("me", "7", 4)]
    assert get_item(sqlite_engine, "default", "7").title == "Emma"
