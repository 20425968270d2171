import os
import socket
from contextlib import contextmanager

import pytest

from ingest.store.domains import read_domains
from service import server
from service.cli import up
from tests.support import needs
from tests.support.processes import RANKFILL, fetch, free_port, running, wait_until_ready
from tests.support.tastes import put, scrambled, tastes


@contextmanager
def serving(command, log, **options):
    port = free_port()
    # No index, so that make fails here if it tries to install anything again.
    with running(
        command, log, env=os.environ | {"PORT": str(port), "PIP_NO_INDEX": "1"}, **options
    ) as process:
        wait_until_ready(process, port)
        yield port


def write_csv(path, rows):
    path.write_text(
        "user,item,rating\n" + "".join(f"{user},{item},{rating}\n" for _, user, item, rating in rows)
    )
    return path


def test_up_trains_only_a_missing_or_stale_model(cli, sqlite_engine, tmp_path, monkeypatch):
    served = []
    monkeypatch.setattr(server, "serve", lambda host, port, **_: served.append(host))
    rows = tastes(20, 20)
    cli("ingest", write_csv(tmp_path / "old.csv", rows[:100]))
    cli("train", "--method", "bias")
    assert "Model 1 is up to date" in cli("up", "--port", 0).out
    assert "Model 2 is active: bias" in cli("up", write_csv(tmp_path / "new.csv", rows), "--port", 0).out
    assert "Model 2 is up to date" in cli("up", tmp_path / "new.csv", "--port", 0).out
    assert served == ["127.0.0.1"] * 3


def test_a_restart_does_not_undo_a_refusal(cli, sqlite_engine, monkeypatch):
    monkeypatch.setattr(server, "serve", lambda *_, **__: None)
    put(sqlite_engine, tastes())
    cli("train", "--method", "ifbmc")
    put(sqlite_engine, scrambled(tastes()))
    cli("retrain", status=3)
    assert "The old model serves" in cli("up", "--port", 0).err
    assert cli("models", "show", "--json").json["id"] == 1


def test_with_no_source_up_reads_no_file_that_happens_to_be_called_sample(
    cli, sqlite_engine, tmp_path, monkeypatch
):
    monkeypatch.setattr(server, "serve", lambda *_, **__: None)
    monkeypatch.setattr(up, "_refresh_model", lambda *_, **__: None)
    monkeypatch.chdir(tmp_path)
    write_csv(tmp_path / "sample", tastes(5, 5))
    cli("up", "--port", 0)
    assert list(read_domains(sqlite_engine)) == ["sample-books", "sample-movies"]


def test_up_does_not_ignore_a_scale(cli, sqlite_engine, monkeypatch):
    monkeypatch.setattr(server, "serve", lambda *_, **__: None)
    put(sqlite_engine, tastes(5, 5))
    assert "--scale" in cli("up", "--scale", "0:10", "--port", 0, status=2).err


def test_up_refuses_a_bad_address_before_any_work(cli, sqlite_url, tmp_path, monkeypatch):
    monkeypatch.setenv("RANKFILL_DATABASE_URL", sqlite_url)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "in use" in cli("up", "--port", taken.getsockname()[1], status=1).err
    assert "RANKFILL_API_KEY" in cli("up", "--host", "0.0.0.0", status=2).err
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_movielens_is_served_and_a_restart_gives_the_same_answers(shared, database_url, tmp_path):
    folder = shared("data/ml-100k")
    rows = map(str.split, (folder / "u.data").read_text().splitlines())
    rated = {item for user, item, *_ in rows if user == "196"}
    with serving([RANKFILL, "up", folder], tmp_path / "log") as port:
        reply = fetch(port, "/users/196/recommendations")
        assert [bool(item["title"]) and item["item"] not in rated for item in reply["items"]] == [True] * 10
        report = fetch(port, "/report")
        assert 0.8 < report["rmse"] < report["baselines"]["bias"]["rmse"]
        assert report["nmae"] == pytest.approx(report["mae"] / 4)
    with serving([RANKFILL, "up"], tmp_path / "log") as port:
        assert fetch(port, "/users/196/recommendations") == reply


@pytest.mark.slow
def test_make_run_serves_the_sample_and_then_the_users_ratings(sqlite_url, tmp_path, monkeypatch):
    make = [needs.program("make"), "--directory", needs.ROOT]
    monkeypatch.setenv("RANKFILL_DATABASE_URL", sqlite_url)
    for name in ("MAKEFLAGS", "DATA"):
        monkeypatch.delenv(name, raising=False)
    with running([*make, "install"], tmp_path / "install.log") as installing:
        assert installing.wait(900) == 0

    with serving([*make, "run"], tmp_path / "log") as port:
        assert fetch(port, "/users/1/recommendations")["basis"] == "personal"
        assert f"http://127.0.0.1:{port}/users/" in (tmp_path / "log").read_text()
    path = write_csv(tmp_path / "my ratings.csv", tastes(20, 20))
    with serving([*make, "run", f"DATA={path}"], tmp_path / "log") as port:
        assert fetch(port, "/users/u1/recommendations")["basis"] == "personal"
        assert fetch(port, "/users/1/recommendations")["basis"] == "popular"
