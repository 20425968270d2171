"""Running the product as its users do."""

import json
import os
import pwd
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")

RANKFILL = str(Path(sys.executable).with_name("rankfill"))
_NOBODY = pwd.getpwnam("nobody")
#: Options for a process that must not be root's.
ACCOUNT = {"user": _NOBODY.pw_uid, "group": _NOBODY.pw_gid, "extra_groups": []} if os.geteuid() == 0 else {}


def output(*command, **options) -> str:
    """What a command prints. It must succeed."""
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(check: Callable[[], T], seconds: float = 120, what: str = "the condition") -> T:
    """Poll until `check` returns something true. A refused connection counts as not yet."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(OSError):
            if result := check():
                return result
        time.sleep(0.05)
    raise AssertionError(f"Waited {seconds} seconds for {what}.")


def fetch(port: int, path: str, body: Any = None, key: str | None = None) -> Any:
    """GET, or POST a body, on loopback. Gives the JSON or else the text; an error status raises."""
    headers = {"Content-Type": "application/json", **({"X-API-Key": key} if key else {})}
    data = None if body is None else json.dumps(body).encode()
    request = urllib.request.Request(f"http://127.0.0.1:{port}{path}", data, headers)
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=60) as reply:
        return json.load(reply) if "json" in reply.headers["Content-Type"] else reply.read().decode()


def wait_until_ready(process: subprocess.Popen, port: int, seconds: float = 600) -> None:
    """Wait until a server has a model, which may take a first compilation of the kernels."""

    def ready() -> Any:
        assert process.poll() is None, f"The server ended with status {process.returncode}."
        return fetch(port, "/health/ready")

    wait_for(ready, seconds, "the server")


@contextmanager
def running(command: list[str], log: Path, **options) -> Iterator[subprocess.Popen]:
    """A process that writes to `log`. It is killed on the way out, with all that it started."""
    with log.open("ab") as sink:
        process = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=sink, stderr=sink, start_new_session=True, **options
        )
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        print(log.read_text(errors="replace")[-4000:])  # pytest shows this if the test failed
