from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest

from ingest.database import connect, migrate
from tests.service.server.conftest import LIST
from tests.support.processes import wait_for
from tests.support.shop import stock

pytestmark = pytest.mark.slow

RATING = {"ratings": [{"user": "ann", "item": "1", "rating": 5, "domain": "book"}]}


@pytest.fixture
def data_folder(own_postgres, monkeypatch) -> str:
    """The shop, on a PostgreSQL server that the test may stop."""
    url = own_postgres.create_database()
    monkeypatch.setenv("RANKFILL_DATABASE_URL", url)
    engine = connect(url)
    migrate(engine)
    with stock(engine).connect() as connection:
        folder = connection.exec_driver_sql("SHOW data_directory").scalar()
    engine.dispose()
    return folder


@contextmanager
def frozen(data_folder: str) -> Iterator[None]:
    """The test's own server keeps its sockets open and says nothing, as behind a broken network."""
    processes = [psutil.Process(int(Path(data_folder, "postmaster.pid").read_text().split()[0]))]
    try:
        processes[0].suspend()
        processes += processes[0].children()
        for process in processes[1:]:
            process.suspend()
        yield
    finally:
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.resume()


def check_unavailable(server) -> None:
    requests = [("GET", LIST), ("GET", "/health/ready"), ("GET", "/report"), ("POST", "/ratings", RATING)]
    for request in requests * 3:
        status, problem = server.call(*request)
        assert status == 503 and "resumes by itself" in problem["detail"], request
    assert server.get("/health/live") == {"status": "live"}
    assert "rankfill_database_up 0.0" in server.get("/metrics")


def test_the_service_outlives_a_restart_of_the_database(own_postgres, data_folder, serve):
    server = serve()
    before = [server.get(LIST) for _ in range(20)]
    workers = server.workers()
    own_postgres.stop()
    check_unavailable(server)
    own_postgres.start()
    assert [server.get(LIST) for _ in range(20)] == before
    # This time no request sees the outage, so each finds a dead connection.
    own_postgres.restart()
    assert [server.get(LIST) for _ in range(20)] == before
    assert server.call("POST", "/ratings", RATING)[0] == 200
    assert server.call("POST", "/models/1/activate")[0] == 200
    server.wait_until_serving(1)
    assert server.workers() == workers


def test_a_server_can_start_before_its_database(own_postgres, data_folder, serve):
    own_postgres.stop()
    server = serve(workers=1)
    check_unavailable(server)
    own_postgres.start()
    assert server.get(LIST)["basis"] == "personal"


def test_a_database_that_falls_silent_holds_no_request_for_ever(data_folder, serve):
    server = serve(workers=1)
    before = [server.get(LIST) for _ in range(10)]
    with frozen(data_folder):
        check_unavailable(server)
    wait_for(lambda: [server.call("GET", LIST)[1] for _ in range(10)] == before)
