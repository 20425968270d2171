"""Fixtures for every folder: clean settings, real databases, the command line, data sets and a browser."""

import json
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pytest
from hypothesis import HealthCheck, settings

from tests.support import needs, postgres

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _clean_environment(tmp_path_factory: pytest.TempPathFactory) -> Iterator[None]:
    """No test may reach the developer's own database, keys or cache of data sets."""
    folder = tmp_path_factory.mktemp("environment")
    with pytest.MonkeyPatch.context() as patch:
        for name in list(os.environ):
            ours = name.startswith("RANKFILL_") and not name.startswith(
                ("RANKFILL_TEST_", "RANKFILL_THREADS")
            )
            if ours or name in ("DATABASE_URL", "PORT", "WEB_CONCURRENCY", "FORCE_COLOR"):
                patch.delenv(name)
        patch.setenv("DATABASE_URL", f"sqlite:///{folder}/unexpected.db")
        patch.setenv("RANKFILL_DATA_DIR", str(folder / "data"))
        yield


@pytest.fixture(scope="session")
def postgres_server() -> Iterator[postgres.Postgres]:
    with postgres.started() as server:
        yield server


@pytest.fixture
def own_postgres() -> Iterator[postgres.Postgres]:
    """A server that the test may stop and start."""
    with postgres.started() as server:
        yield server


@pytest.fixture
def sqlite_url(tmp_path: Path) -> str:
    return f"sqlite:///{tmp_path}/rankfill.db"


@pytest.fixture
def postgres_url(postgres_server: postgres.Postgres) -> Iterator[str]:
    url = postgres_server.create_database()
    yield url
    postgres_server.drop_database(url)


@pytest.fixture(params=["sqlite", "postgres"])
def database_url(request: pytest.FixtureRequest, monkeypatch: pytest.MonkeyPatch) -> str:
    """An empty database of each kind in turn, which commands and child processes use too."""
    url = request.getfixturevalue(f"{request.param}_url")
    monkeypatch.setenv("RANKFILL_DATABASE_URL", url)
    return url


def _migrated(url: str) -> Iterator[Any]:
    from ingest.database import connect, migrate

    engine = connect(url)
    migrate(engine)
    yield engine
    engine.dispose()


@pytest.fixture
def engine(database_url: str) -> Iterator[Any]:
    """`database_url`, migrated."""
    yield from _migrated(database_url)


@pytest.fixture
def sqlite_engine(sqlite_url: str, monkeypatch: pytest.MonkeyPatch) -> Iterator[Any]:
    """Like `engine`, for tests to which the kind of database makes no difference."""
    monkeypatch.setenv("RANKFILL_DATABASE_URL", sqlite_url)
    yield from _migrated(sqlite_url)


@dataclass(frozen=True)
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self) -> Any:
        return json.loads(self.out)


@pytest.fixture
def cli(capsys: pytest.CaptureFixture[str]) -> Callable[..., Outcome]:
    """Run a command in this process: `cli("train", "--json")`. Checks `status`, unless it is None."""
    from service.cli.main import run

    def call(*arguments: object, status: int | None = 0) -> Outcome:
        capsys.readouterr()
        outcome = Outcome(run([str(argument) for argument in arguments]), *capsys.readouterr())
        assert status in (None, outcome.status), outcome.out + outcome.err
        return outcome

    return call


@pytest.fixture(scope="session")
def shared() -> Callable[[str], Path]:
    """Look up a public data set or sample file: `shared("data/ml-100k")`."""
    return needs.shared


@pytest.fixture(scope="session")
def chromium() -> str:
    """The browser's path, for Playwright's `executable_path`."""
    needs.module("playwright")
    return needs.program("chromium", "chromium-browser", "google-chrome")


@pytest.fixture
def brief_ranker(monkeypatch):
    """For tests that train much and judge no list: few queries to learn from or score."""
    from models.evaluation import assessment
    from models.evaluation.lists import ListScope
    from models.lists.training import fit

    monkeypatch.setattr(fit, "_WORTH", dict.fromkeys(fit._WORTH, 50))
    monkeypatch.setattr(assessment, "LISTS", ListScope(users=20))
