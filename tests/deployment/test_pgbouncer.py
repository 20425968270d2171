"""Behind a pooler in transaction mode, where each transaction may get another server session."""

import psycopg
import pytest

from ingest.database import connect, migrate
from service.training.lock import Busy, job_lock
from tests.support.pgbouncer import pooled
from tests.support.tastes import put, tastes

LEFT_BEHIND = """
    SELECT name FROM pg_settings WHERE source = 'session' AND name LIKE ANY ('{%timeout,tcp%,%mem,%commit}')
    UNION ALL SELECT name FROM pg_prepared_statements
    UNION ALL SELECT name FROM pg_cursors WHERE is_holdable
    UNION ALL SELECT relname FROM pg_class WHERE relpersistence = 't'
    UNION ALL SELECT locktype FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()
"""


@pytest.fixture
def pooled_url(postgres_url, monkeypatch):
    with pooled(postgres_url, size=2) as url:
        monkeypatch.setenv("RANKFILL_DATABASE_URL", url)
        yield url


@pytest.fixture
def engine(pooled_url):
    engine = connect(pooled_url)
    migrate(engine)
    yield engine
    engine.dispose()


def test_nothing_is_left_in_the_sessions_that_other_clients_get(engine, pooled_url, cli, tmp_path):
    (tmp_path / "ratings.csv").write_text("user,item,rating\nann,dune,5\nbob,dune,3\n")
    with job_lock(engine, wait=False):
        put(engine, tastes(3, 3))
    for _ in range(2):
        cli("ingest", tmp_path / "ratings.csv")
    # More often than the five times after which the driver would prepare a statement.
    for row in tastes(6, 6):
        put(engine, [row])
    with psycopg.connect(pooled_url) as one, psycopg.connect(pooled_url) as other:
        assert [client.execute(LEFT_BEHIND).fetchall() for client in (one, other)] == [[], []]


def test_the_job_lock_holds_and_a_job_that_waits_takes_none_of_the_pool(engine):
    first = job_lock(engine, wait=False)
    confirm = first.__enter__()
    with pytest.raises(Busy), job_lock(engine, wait=False):
        pass

    def finish_first(stage, done, total):
        put(engine, tastes(3, 3))
        confirm()
        first.__exit__(None, None, None)

    with job_lock(engine, wait=True, progress=finish_first) as confirm_second:
        confirm_second()


def test_a_held_lock_keeps_no_snapshot_that_would_hold_up_vacuum(engine, postgres_url):
    idle = "SELECT backend_xmin FROM pg_stat_activity WHERE datname = current_database() AND state ~ 'in tr'"
    with job_lock(engine, wait=False), psycopg.connect(postgres_url) as observer:
        assert observer.execute(idle).fetchall() == [(None,)]
