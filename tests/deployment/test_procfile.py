"""The Procfile's commands, word for word, as a platform runs them: each in a folder of its own."""

import os
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from ingest.database import connect
from service.registry import runs
from tests.support.needs import ROOT
from tests.support.processes import RANKFILL, fetch, free_port, running, wait_for, wait_until_ready
from tests.support.tastes import tastes

PROCESSES = dict(line.split(": ", 1) for line in (ROOT / "Procfile").read_text().splitlines())
KEY = "the-operators-key"


def zone_in_which(at: str, moment: float) -> str:
    """A TZ value in which the clock shows `at` at this moment."""
    hours, minutes = map(int, at.split(":"))
    behind = int(moment - 3600 * hours - 60 * minutes) % 86400
    return f"TST+{time.strftime('%H:%M:%S', time.gmtime(behind))}"


@pytest.mark.slow
def test_release_web_and_clock_run_together_on_postgresql(postgres_url, tmp_path):
    port = free_port()
    environment = os.environ | {
        "PATH": f"{Path(RANKFILL).parent}{os.pathsep}{os.environ['PATH']}",
        "DATABASE_URL": postgres_url.replace("postgresql://", "postgres://"),
        "PORT": str(port),
        "RANKFILL_API_KEY": KEY,
    }

    with ExitStack() as stack:

        def start(name, folder, **variables):
            folder.mkdir()
            (folder / "models.py").write_text("raise SystemExit('not ours')")
            command = ["sh", "-c", f"exec {PROCESSES[name]}"]
            return stack.enter_context(
                running(command, folder / "log", cwd=folder, env=environment | variables)
            )

        def start_clock_just_before_its_time():
            for lead in (4, 20, 100):
                due, folder = time.time() + lead, tmp_path / f"clock-{lead}"
                clock = start("clock", folder, TZ=zone_in_which(PROCESSES["clock"].split()[-1], due))
                wait_for(lambda log=folder / "log": "next run" in log.read_text())
                if time.time() < due - 1:
                    return clock, folder / "log"
                clock.kill()
            raise AssertionError("The clock took 100 seconds to start.")

        assert start("release", tmp_path / "release").wait(120) == 0
        web = start("web", tmp_path / "web")
        wait_for(lambda: fetch(port, "/health/live"))
        rows = [{"user": user, "item": item, "rating": rating} for _, user, item, rating in tastes(40, 40)]
        fetch(port, "/ratings", {"ratings": rows}, KEY)

        clock, log = start_clock_just_before_its_time()
        wait_for(lambda: "The run ended" in log.read_text(), 600)
        wait_until_ready(web, port)
        reply = wait_for(lambda: fetch(port, "/users/u1/recommendations", key=KEY))
        assert (reply["model"], reply["basis"], len(reply["items"])) == (1, "personal", 10)

        for process in (web, clock):
            process.terminate()
            assert process.wait(120) == 0

    engine = connect(postgres_url)
    assert [run.status for run in runs.recent(engine) if run.model_id] == ["activated"]
    engine.dispose()
