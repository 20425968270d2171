"""`rankfill serve` as a real process on loopback."""

import http.client
import json
import os
import subprocess
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil
import pytest

from tests.support.processes import RANKFILL, free_port, running, wait_for

LIST = "/users/u0/recommendations"


@dataclass
class Server:
    process: subprocess.Popen
    port: int
    log: Path

    def connect(self) -> http.client.HTTPConnection:
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)

    def call(self, method: str, path: str, body: Any = None, **headers: str) -> tuple[int, Any]:
        """The status, and the JSON or else the text. Each call connects anew, and so reaches any worker."""
        with closing(self.connect()) as connection:
            data = None if body is None else json.dumps(body)
            connection.request(method, path, data, {"Content-Type": "application/json", **headers})
            reply = connection.getresponse()
            text = reply.read().decode()
        return reply.status, json.loads(text) if text and "json" in reply.headers["Content-Type"] else text

    def get(self, path: str) -> Any:
        status, answer = self.call("GET", path)
        assert status == 200, answer
        return answer

    def workers(self) -> list[psutil.Process]:
        return psutil.Process(self.process.pid).children()

    def records(self, message: str) -> list[dict]:
        lines = self.log.read_text().splitlines(keepends=True)
        records = (json.loads(line) for line in lines if line.startswith("{") and line.endswith("\n"))
        return [record for record in records if record["message"] == message]

    def wait_until_serving(self, model: int, workers: int = 2) -> None:
        wait_for(lambda: len(self.records(f"Serving model {model}")) >= workers, what="every worker's model")


@pytest.fixture
def serve(tmp_path: Path) -> Iterator[Callable[..., Server]]:
    """Start a server on the configured database. Keywords are environment variables."""
    with ExitStack() as stack:

        def start(workers: int = 2, **variables: str) -> Server:
            port = free_port()
            log, scratch = tmp_path / f"{port}.log", tmp_path / "scratch"
            scratch.mkdir(exist_ok=True)
            environment = os.environ | {"PORT": str(port), "TMPDIR": str(scratch)} | variables
            command = [RANKFILL, "serve", "--workers", str(workers)]
            server = Server(
                stack.enter_context(running(command, log, env=environment, cwd=tmp_path)), port, log
            )

            def live() -> bool:
                assert server.process.poll() is None, log.read_text()
                return server.call("GET", "/health/live")[0] == 200

            wait_for(live, what="the server")
            return server

        yield start
