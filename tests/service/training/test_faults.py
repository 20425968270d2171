"""Real trainer processes that are killed, stopped, or run side by side."""

import os
import signal
import subprocess
import sys

import pytest
import sqlalchemy as sa

from ingest.database import connect, migrate
from models.options import Options
from service.registry import registry, runs
from service.registry.tables import chunks
from service.training import nightly
from service.training.training import train
from tests.support.needs import ROOT
from tests.support.processes import RANKFILL, running
from tests.support.tastes import put, tastes

pytestmark = pytest.mark.slow

ROWS = tastes()
READING = "SELECT rankfill_users.user_id"
UPLOADING = r"INSERT INTO rankfill_model_chunks.*(, 1, |'position': 1,)"


def victim(name, pattern, *arguments):
    return [sys.executable, "-m", "tests.service.training.victim", name, pattern, *arguments]


def stale_model(engine):
    put(engine, ROWS[:-10])
    model = train(engine, Options("bias"))
    put(engine, ROWS[-10:])
    return model


def wait_until_stopped(process):
    assert os.WIFSTOPPED(os.waitpid(process.pid, os.WUNTRACED)[1])


def assert_tidy(engine):
    with engine.connect() as connection:
        stored = set(connection.scalars(sa.select(chunks.c.blob)))
    assert stored == {model.blob for model in registry.list_models(engine)}
    assert "running" not in {run.status for run in runs.recent(engine, 100)}


def test_a_trainer_killed_at_any_point_leaves_a_whole_model_serving(engine):
    first = stale_model(engine)
    before_commit = [READING, UPLOADING, "INSERT INTO rankfill_models", "UPDATE rankfill_runs.*'activated'"]
    for point in before_commit:
        assert subprocess.run(victim("SIGKILL", point, "retrain"), cwd=ROOT).returncode == -signal.SIGKILL
        assert registry.list_models(engine) == [first]
        assert registry.load(engine, first.id).summary["ratings"] == first.ratings

    pruning = victim("SIGKILL", "DELETE FROM rankfill_models", "retrain")
    assert subprocess.run(pruning, cwd=ROOT).returncode == -signal.SIGKILL
    assert registry.load(engine, registry.active_id(engine)).summary["ratings"] == len(ROWS)

    assert nightly.retrain(engine, keep=5).status == "skipped"
    reasons = [run.reason for run in runs.recent(engine) if run.status == "failed"]
    assert reasons == ["The job died before it finished."] * len(before_commit)
    assert_tidy(engine)


def test_sigterm_is_recorded_at_once(engine):
    first = stale_model(engine)
    done = subprocess.run(victim("SIGTERM", READING, "retrain"), cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stderr.strip()) == (1, "Error: The job was stopped by SIGTERM.")
    assert runs.recent(engine)[0].reason == "The job was stopped by SIGTERM."
    assert registry.active(engine) == first


def test_two_retrains_at_once_make_one_model(engine, tmp_path):
    stale_model(engine)
    with running(victim("SIGSTOP", READING, "retrain"), tmp_path / "log", cwd=ROOT) as first:
        wait_until_stopped(first)
        second = subprocess.run([RANKFILL, "retrain", "--force"], capture_output=True, text=True)
        assert (second.returncode, second.stdout) == (
            0,
            "Skipped. Another job is running on this database.\n",
        )
        # The first is in the middle of its snapshot, which must neither see this nor hold it up.
        put(engine, [("default", "latecomer", "i1", 3.0)])
        first.send_signal(signal.SIGCONT)
        assert first.wait(300) == 0
    assert [model.ratings for model in registry.list_models(engine)] == [len(ROWS), len(ROWS) - 10]
    assert_tidy(engine)
    assert nightly.retrain(engine, keep=5).status == "activated"


def test_a_job_that_loses_its_lock_to_a_restart_activates_nothing(own_postgres, tmp_path, monkeypatch):
    url = own_postgres.create_database()
    monkeypatch.setenv("RANKFILL_DATABASE_URL", url)
    engine = connect(url)
    migrate(engine)
    stale_model(engine)
    with running(victim("SIGSTOP", UPLOADING, "retrain"), tmp_path / "log", cwd=ROOT) as first:
        wait_until_stopped(first)
        own_postgres.restart()
        second = nightly.retrain(engine, keep=5)
        first.send_signal(signal.SIGCONT)
        assert first.wait(300) == 1
    assert "Traceback" not in (tmp_path / "log").read_text()
    assert registry.active_id(engine) == second.model_id
    assert_tidy(engine)
    engine.dispose()
