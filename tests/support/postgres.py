"""A real PostgreSQL server on loopback, in a folder of its own."""

import itertools
import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psycopg

from tests.support.needs import missing
from tests.support.processes import ACCOUNT, free_port


def _binaries() -> Path:
    # Debian keeps the server's programs off the PATH.
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), key=lambda path: float(path.parts[-3]))
    initdb = debian[-1] if debian else shutil.which("initdb")
    if not initdb:
        missing("needs PostgreSQL's server (Debian: postgresql)")
    return Path(initdb).resolve().parent


class Postgres:
    def __init__(self, binaries: Path, folder: Path) -> None:
        self.binaries = binaries
        self.port = free_port()
        self._folder = folder
        self._names = (f"test_{number}" for number in itertools.count())
        if ACCOUNT:  # the server refuses to run as root
            os.chown(folder, ACCOUNT["user"], ACCOUNT["group"])
        self._run(
            "initdb", "--username=rankfill", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync"
        )

    def _run(self, program: str, *arguments: str, check: bool = True) -> None:
        command = [self.binaries / program, "-D", self._folder / "data", *arguments]
        done = subprocess.run(command, cwd=self._folder, capture_output=True, text=True, **ACCOUNT)
        assert not (check and done.returncode), done.stdout + done.stderr

    def start(self) -> None:
        # Tests kill processes, never the machine, so nothing is lost without fsync.
        options = f"-p {self.port} -h 127.0.0.1 -k '' -c fsync=off"
        self._run("pg_ctl", "start", "--wait", "--timeout=120", "--log=server.log", "-o", options)

    def stop(self) -> None:
        """Stop as in a crash."""
        self._run("pg_ctl", "stop", "--wait", "--mode=immediate", check=False)

    def restart(self) -> None:
        self.stop()
        self.start()

    def url(self, database: str) -> str:
        return f"postgresql://rankfill@127.0.0.1:{self.port}/{database}"

    def create_database(self) -> str:
        """The URL of a new, empty database."""
        name = next(self._names)
        self._execute(f"CREATE DATABASE {name}")
        return self.url(name)

    def limited(self, url: str, connections: int) -> str:
        """The database's URL for a new owner, who may open only so many connections, as on a hosted plan."""
        name = url.rpartition("/")[2]
        self._execute(f"CREATE ROLE {name} LOGIN CONNECTION LIMIT {connections}")
        self._execute(f"ALTER DATABASE {name} OWNER TO {name}")
        return url.replace("//rankfill@", f"//{name}@")

    def drop_database(self, url: str) -> None:
        self._execute(f"DROP DATABASE {url.rpartition('/')[2]} WITH (FORCE)")

    @contextmanager
    def refusing(self, url: str) -> Iterator[None]:
        """An outage of one database, which leaves the server to other tests."""
        name = url.rpartition("/")[2]
        self._execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
        self._execute(
            f"SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity WHERE datname = '{name}'"
        )
        yield
        self._execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")

    def _execute(self, statement: str) -> None:
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(statement)


@contextmanager
def started() -> Iterator[Postgres]:
    binaries = _binaries()
    # Not pytest's own folder, which only its owner may enter.
    with tempfile.TemporaryDirectory(prefix="rankfill-postgres-") as folder:
        server = Postgres(binaries, Path(folder))
        try:
            server.start()
            yield server
        finally:
            server.stop()
