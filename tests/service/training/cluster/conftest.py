"""A real `dask scheduler` and real `dask worker` processes, on loopback."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from tests.support import needs
from tests.support.processes import free_port, running, wait_for

_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Dask:
    def __init__(self, stack: ExitStack, folder: Path) -> None:
        self._stack, self._folder = stack, folder
        port = free_port()
        self.address = f"tcp://127.0.0.1:{port}"
        self.scheduler = self._start("scheduler", "--port", str(port))
        self.client = stack.enter_context(
            needs.module("distributed").Client(self.address, timeout=120, set_as_default=False)
        )

    def _start(self, *arguments: str) -> subprocess.Popen:
        command = [sys.executable, "-m", "dask", *arguments, *_LOOPBACK]
        env = os.environ | {"RANKFILL_THREADS": "1", "DASK_TEMPORARY_DIRECTORY": str(self._folder)}
        return self._stack.enter_context(running(command, self._folder / "dask.log", env=env))

    def add_workers(self, count: int) -> list[subprocess.Popen]:
        expected = len(self.client.nthreads()) + count
        started = [self._start("worker", self.address, "--nthreads", "1", "--no-nanny") for _ in range(count)]
        wait_for(lambda: len(self.client.nthreads()) == expected, what="the workers")
        return started

    def bytes_held(self) -> list[int]:
        """By each worker."""
        sizes = self.client.nbytes(summary=False)
        return [sum(sizes.get(key, 0) for key in keys) for keys in self.client.has_what().values()]


@contextmanager
def _started(folder: Path) -> Iterator[Dask]:
    needs.module("distributed")
    with ExitStack() as stack:
        yield Dask(stack, folder)


@pytest.fixture(scope="package")
def dask(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Dask]:
    """Two workers that all tests share."""
    with _started(tmp_path_factory.mktemp("dask")) as cluster:
        cluster.add_workers(2)
        yield cluster


@pytest.fixture
def own_dask(tmp_path: Path) -> Iterator[Dask]:
    """A scheduler with no workers yet, whose processes the test may kill."""
    with _started(tmp_path) as cluster:
        yield cluster
