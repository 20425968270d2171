"""The manual's backup and restore commands, word for word."""

import os
import re
import shlex
import sqlite3
import subprocess
from contextlib import closing

from models.options import Options
from service.registry import registry
from service.training.training import train
from tests.support.needs import ROOT
from tests.support.stored import load_ratings
from tests.support.tastes import put, tastes


def documented(start):
    return re.search(f"^{start} .*", (ROOT / "docs/operations.md").read_text(), re.MULTILINE)[0]


def test_a_restored_backup_has_the_ratings_and_models_of_its_day(
    engine, database_url, tmp_path, request, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    rows = tastes(20, 20)
    put(engine, rows[:100])
    before = train(engine, Options("bias"))
    environment = os.environ | {"DATABASE_URL": database_url}
    if engine.name == "sqlite":
        # Python's own SQLite stands in for the command-line shell, which a machine may lack.
        _, file, statement = shlex.split(documented("sqlite3"))
        with closing(sqlite3.connect(file)) as connection:
            connection.execute(statement)
        restore = documented("rm")
    else:
        binaries = request.getfixturevalue("postgres_server").binaries
        environment["PATH"] = f"{binaries}{os.pathsep}{environment['PATH']}"
        subprocess.run(documented("pg_dump"), shell=True, env=environment, check=True)
        restore = documented("pg_restore")

    put(engine, rows)
    train(engine, Options("bias"))
    engine.dispose()
    subprocess.run(restore, shell=True, env=environment, check=True)

    assert len(load_ratings(engine)[0]) == 100
    assert registry.list_models(engine) == [before]
    assert registry.load(engine, before.id).summary["ratings"] == 100
    assert train(engine, Options("bias")).id == before.id + 1
