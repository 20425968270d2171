import subprocess
import sys

import pytest

from tests.support.processes import free_port


def test_help_imports_nothing_heavy():
    script = "import sys; from service.cli.main import run; run(['--help']); print(*sys.modules)"
    words = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "retrain" in words
    assert not {"numpy", "sqlalchemy", "flask", "pydantic", "numba", "pandas", "pyarrow"} & set(words)


@pytest.mark.parametrize(
    ("arguments", "hint"),
    [
        (["trian"], "train"),
        (["train", "--method", "svd"], "ifbmc"),
        (["train", "--rank", "0"], "--rank"),
        (["train", "--set", "a"], "NAME=VALUE"),
        (["train", "--set", "a=nan"], "finite"),
        (["train", "--method", "ifbmc", "--set", "unheard=1"], "unheard"),
        (["retrain", "--at", "noon"], "03:00"),
        (["models", "prune", "--keep", "0"], "--keep"),
    ],
)
def test_wrong_usage_exits_2(cli, arguments, hint):
    outcome = cli(*arguments, status=2)
    assert hint in outcome.err
    assert outcome.out == ""


@pytest.mark.parametrize(
    ("url", "hint"),
    [
        ("postgres://me:sesame@127.0.0.1:{port}/app", "Check that it is running"),
        ("sqlite:///{folder}/no/such/folder.db", "RANKFILL_DATABASE_URL"),
        ("sqlite:///{folder}/text.db", "not a database"),
    ],
)
def test_a_database_that_cannot_be_used_exits_1(cli, monkeypatch, tmp_path, url, hint):
    (tmp_path / "text.db").write_text("user,item,rating\n" * 50)
    monkeypatch.setenv("RANKFILL_DATABASE_URL", url.format(port=free_port(), folder=tmp_path))
    error = cli("migrate", status=1).err
    assert hint in error
    assert "sesame" not in error


def test_looking_for_models_creates_no_database(cli, monkeypatch, tmp_path, sqlite_url):
    monkeypatch.setenv("RANKFILL_DATABASE_URL", sqlite_url)
    assert "rankfill up" in cli("models", "list", status=1).err
    assert list(tmp_path.iterdir()) == []


def test_migrate_says_whether_it_changed_anything(cli, database_url):
    assert cli("migrate", "--json").json["changed"] is True
    assert "already" in cli("migrate").out
