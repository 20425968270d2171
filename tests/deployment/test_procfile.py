"""The Procfile's commands, word for word, on what a buildpack installs. Needs a package index."""

import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from ingest.database import connect
from service.registry import runs
from tests.support.needs import ROOT
from tests.support.pgbouncer import pooled
from tests.support.processes import fetch, free_port, output, running, wait_for, wait_until_ready
from tests.support.tastes import tastes

PROCESSES = dict(line.split(": ", 1) for line in (ROOT / "Procfile").read_text().splitlines())
FIELDS = ("user", "item", "rating")
KEY = "the-operators-key"


def zone_in_which(at: str, moment: float) -> str:
    """A TZ value in which the clock shows `at` at this moment."""
    hours, minutes = map(int, at.split(":"))
    behind = int(moment - 3600 * hours - 60 * minutes) % 86400
    return f"TST+{time.strftime('%H:%M:%S', time.gmtime(behind))}"


@pytest.fixture(scope="module")
def programs(folder, repository):
    """The `bin` of an environment that has `requirements.txt` and nothing else, not even Rankfill."""
    output(sys.executable, "-m", "venv", folder / "python")
    output(folder / "python/bin/pip", "install", "--no-compile", "-r", "requirements.txt", cwd=repository)
    assert not (folder / "python/bin/rankfill").exists()
    return folder / "python/bin"


@pytest.mark.slow
@pytest.mark.parametrize("pooler", [False, True], ids=["direct", "pgbouncer"])
def test_release_web_and_clock_run_together_within_twenty_connections(
    pooler, programs, repository, postgres_server, postgres_url, tmp_path
):
    with ExitStack() as stack:
        port, url = free_port(), postgres_server.limited(postgres_url, 20)
        url = stack.enter_context(pooled(url)) if pooler else url
        environment = {
            "PATH": f"{programs}{os.pathsep}{os.defpath}",
            "DATABASE_URL": url.replace("postgresql://", "postgres://"),
            "PORT": str(port),
            "WEB_CONCURRENCY": "4",
            "RANKFILL_API_KEY": KEY,
        }

        def start(name, folder, **variables):
            folder.mkdir()
            command = ["sh", "-c", f"exec {PROCESSES[name]}"]
            return stack.enter_context(
                running(command, folder / "log", cwd=repository, env=environment | variables)
            )

        def at_once(call, arguments):
            """Enough clients to fill every worker's pool. Any status but 200 raises."""
            with ThreadPoolExecutor(32) as clients:
                return list(clients.map(call, arguments))

        def rate(row):
            return fetch(port, "/ratings", {"ratings": [dict(zip(FIELDS, row[1:], strict=True))]}, KEY)

        def recommend(user):
            return fetch(port, f"/users/u{user % 40}/recommendations", key=KEY)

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
        rows, file = tastes(40, 40), tmp_path / "ratings.csv"
        file.write_text("\n".join(",".join(map(str, row)) for row in [FIELDS, *(r[1:] for r in rows[200:])]))
        output("python", "-m", "service.cli", "ingest", file, cwd=repository, env=environment)
        at_once(rate, rows[:200])

        clock, log = start_clock_just_before_its_time()
        wait_for(lambda: "The run ended" in log.read_text(), 600)
        assert "The run ended with status 0" in log.read_text()
        wait_until_ready(web, port)
        wait_for(lambda: (tmp_path / "web/log").read_text().count("Serving model 1") == 4)
        for reply in at_once(recommend, range(200)):
            assert (reply["model"], reply["basis"], len(reply["items"])) == (1, "personal", 10)
        assert fetch(port, "/models/1", key=KEY)["ratings"] == len(rows)

        for process in (web, clock):
            process.terminate()
            assert process.wait(120) == 0

    engine = connect(postgres_url)
    assert [run.status for run in runs.recent(engine) if run.model_id] == ["activated"]
    engine.dispose()
