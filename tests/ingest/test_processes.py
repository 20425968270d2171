"""Real processes: kills, races and memory."""

import os
import signal
import subprocess
import sys

import pytest

from ingest.database import connect, require_current
from ingest.pipeline import ingest_sources
from ingest.store.state import read_state
from tests.ingest.support import many_ratings, stored
from tests.support.needs import ROOT
from tests.support.processes import RANKFILL

pytestmark = pytest.mark.slow

KILLED_INGEST = """
import os, signal, sys
from ingest import spool
from ingest.database import connect
from ingest.pipeline import ingest_sources

url, source, stage, share = sys.argv[1:]
spool.RUN_ROWS = 20_000

def progress(name, done, total):
    if name == stage and done >= float(share) * total:
        os.kill(os.getpid(), signal.SIGKILL)

ingest_sources(connect(url), [source], progress=progress)
"""

WRITER = """
import itertools, sys
from ingest.database import connect
from ingest.store.ratings import NewRating, put_ratings

engine = connect(sys.argv[1])
for item in itertools.count():
    put_ratings(engine, [NewRating(sys.argv[2], str(item), 3), NewRating("all", f"{sys.argv[2]} {item}", 3)])
    print(item, flush=True)
"""


def test_a_killed_ingest_leaves_no_copy_of_its_standard_input(sqlite_url, tmp_path):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    environment = os.environ | {"TMPDIR": str(scratch), "RANKFILL_DATABASE_URL": sqlite_url}
    with subprocess.Popen([RANKFILL, "ingest", "-"], stdin=subprocess.PIPE, env=environment) as process:
        # More than a pipe holds, so the copy has begun when this returns.
        process.stdin.write(many_ratings(1000, 200).encode())
        process.stdin.flush()
        process.kill()
    assert list(scratch.iterdir()) == []


def test_a_killed_ingest_leaves_nothing(engine, database_url, write):
    ingest_sources(engine, [write(many_ratings(50, 20, shift=1), "first.csv")])
    before = stored(engine), read_state(engine)
    source = write(many_ratings(1000, 200))
    for point in (
        ("Reading ratings", "0.5"),
        ("Storing ratings", "0"),
        ("Storing ratings", "0.6"),
        ("Storing ratings", "1"),
    ):
        killed = subprocess.run([sys.executable, "-c", KILLED_INGEST, database_url, source, *point], cwd=ROOT)
        assert killed.returncode == -signal.SIGKILL
        assert (stored(engine), read_state(engine)) == before
    counts = ingest_sources(engine, [source]).counts
    assert (counts.added, counts.updated) == (199_000, 1000)


def test_acknowledged_writes_survive_kills_beside_an_ingest(engine, database_url, write):
    commands = ([sys.executable, "-c", WRITER, database_url, name] for name in "abc")
    writers = [subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=ROOT) for command in commands]
    try:
        firsts = [writer.stdout.readline() for writer in writers]
        ingest_sources(engine, [write(many_ratings(100, 100))])
    finally:
        for writer in writers:
            writer.kill()
    pairs = {row[1:3] for row in stored(engine)}
    for name, first, writer in zip("abc", firsts, writers, strict=True):
        with writer:
            acknowledged = (first + writer.stdout.read()).split()
        assert writer.returncode == -signal.SIGKILL
        own = {item for user, item in pairs if user == name}
        assert acknowledged and own >= set(acknowledged)
        assert {item for user, item in pairs if user == "all" and item[0] == name} == {
            f"{name} {i}" for i in own
        }
    assert sum(user.startswith("u") for user, _ in pairs) == 10_000


def test_first_ingests_may_race(database_url, write):
    source = write(many_ratings(30, 30))
    racers = [subprocess.Popen([RANKFILL, "ingest", source], stdout=subprocess.DEVNULL) for _ in range(4)]
    assert [racer.wait() for racer in racers] == [0] * 4
    engine = connect(database_url)
    require_current(engine)
    assert (len(stored(engine)), read_state(engine).data_revision) == (900, 1)
    engine.dispose()


def test_memory_does_not_grow_with_the_file(write, tmp_path):
    def peak(items):
        script = "from benchmarks.ingest import *; run_rankfill(*sys.argv[1:]); print(peak_mib())"
        arguments = [write(many_ratings(2000, items)), tmp_path / f"{items}.db"]
        return float(subprocess.check_output([sys.executable, "-c", script, *arguments], cwd=ROOT))

    assert not peak(2000) > peak(400) + 25
