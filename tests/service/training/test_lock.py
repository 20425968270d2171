import pytest

from ingest.database import connect, migrate
from models.errors import RankfillError
from service.training.lock import Busy, job_lock
from tests.support.tastes import put, tastes


def test_one_job_holds_the_lock_at_a_time_and_writers_carry_on(engine):
    with job_lock(engine, wait=False) as confirm:
        with pytest.raises(Busy), job_lock(engine, wait=False):
            pass
        put(engine, tastes(3, 3))
        confirm()
    with job_lock(engine, wait=False) as confirm:
        confirm()


def test_a_waiting_job_gets_the_lock_when_the_other_ends(engine):
    first = job_lock(engine, wait=False)
    first.__enter__()
    stages = []

    def end_first(stage, done, total):
        stages.append(stage)
        first.__exit__(None, None, None)

    with job_lock(engine, wait=True, progress=end_first):
        assert stages == ["Waiting for another job to finish"]


def test_a_job_learns_that_a_database_restart_took_its_lock(own_postgres):
    engine = connect(own_postgres.create_database())
    migrate(engine)
    with job_lock(engine, wait=False) as confirm:
        own_postgres.restart()
        with job_lock(engine, wait=False), pytest.raises(RankfillError, match="stored nothing"):
            confirm()
    engine.dispose()
