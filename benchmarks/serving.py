"""Top 10 over HTTP beside an empty Flask route on the same gunicorn, with wrk on loopback.

    python -m benchmarks.serving ml-1m              # ingests and trains in a temporary database
    python -m benchmarks.serving --database URL     # serves a database that already has a model

Every user is asked for in turn. No reply is cached; a worker does keep a user's best items until the data
changes, so the first pass over the users, which reads and ranks them, is shown apart. Access logs and
metrics are on, as they are by default. wrk shares the machine's cores with the server.
"""

import argparse
import json
import os
import shutil
import signal
import socket
import statistics
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

import psutil

from ingest.database import connect
from ingest.store.users import some_users
from service.cli.console import print_table

RANKFILL = [sys.executable, "-P", "-m", "service.cli"]
LONGEST_PASS_SECONDS = 60
EMPTY_SERVER = """
import sys, flask
from service.workers import Server
app = flask.Flask("empty")
app.get("/users/<user>/recommendations")(lambda user: "")
Server(app, "127.0.0.1", int(sys.argv[1]), int(sys.argv[2])).run()
"""
# With `once`, wrk stops asking and prints a line when every user has been answered.
WRK_SCRIPT = """
local requests, next, answered, once = {}, 0, 0, false
function init(arguments)
  for path in io.lines(arguments[1]) do requests[#requests + 1] = wrk.format("GET", path) end
  once = arguments[2] == "once"
  if once then
    function response()
      answered = answered + 1
      if answered == #requests then wrk.thread:stop(); print("answered"); io.flush() end
    end
  end
end
function request()
  next = next % #requests + 1
  return requests[next]
end
function done(summary, latency)
  local e = summary.errors
  io.write(string.format('\\n[%d, %d, %d, %d, %d]\\n', summary.requests, summary.duration,
    latency:percentile(50), latency:percentile(99), e.connect + e.read + e.write + e.status + e.timeout))
end
"""


class Run(NamedTuple):
    per_second: float
    median_ms: float
    p99_ms: float
    server_microseconds: float


class Target(NamedTuple):
    port: int
    process: psutil.Process

    def cpu_seconds(self) -> float:
        return sum(sum(worker.cpu_times()[:2]) for worker in self.process.children())


@contextmanager
def started(command: list[str], port: int, log: Path) -> Iterator[Target]:
    with log.open("ab") as sink, subprocess.Popen(command, stdout=sink, stderr=sink) as process:
        try:
            for _ in range(600):
                try:
                    urllib.request.urlopen(f"http://127.0.0.1:{port}/users/-/recommendations").close()
                    break
                except OSError:
                    time.sleep(0.2)
            else:
                sys.exit(f"The server did not answer:\n{log.read_text()[-2000:]}")
            time.sleep(2)  # for the other workers
            yield Target(port, psutil.Process(process.pid))
        finally:
            process.terminate()


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def load(target: Target, folder: Path, connections: int, seconds: int, once: bool = False) -> Run:
    before = target.cpu_seconds()
    command = ["wrk", "-t1", f"-c{connections}", f"-d{seconds}", "-s", str(folder / "users.lua")]
    command += [f"http://127.0.0.1:{target.port}", "--", str(folder / "paths"), "once" if once else "again"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as wrk:
        output = ""
        for line in wrk.stdout or ():
            output += line
            if line == "answered\n":
                # Its clock would run on to the end of `seconds`.
                wrk.send_signal(signal.SIGINT)
    if wrk.returncode:
        sys.exit(f"wrk failed:\n{output}")
    requests, microseconds, median, p99, errors = json.loads(output.splitlines()[-1])
    if errors:
        sys.exit(f"{errors} of {requests} requests failed:\n{output}")
    spent = target.cpu_seconds() - before
    return Run(requests / microseconds * 1e6, median / 1000, p99 / 1000, spent / requests * 1e6)


def measure(folder: Path, options: argparse.Namespace) -> dict[str, Run]:
    users = some_users(connect(os.environ["RANKFILL_DATABASE_URL"]), 1_000_000)
    (folder / "paths").write_text("".join(f"/users/{quote(u, safe='')}/recommendations\n" for u in users))
    (folder / "users.lua").write_text(WRK_SCRIPT)
    ports, workers = (free_port(), free_port()), str(options.workers)
    commands = (
        [sys.executable, "-P", "-c", EMPTY_SERVER, str(ports[0]), workers],
        [*RANKFILL, "serve", "--port", str(ports[1]), "--workers", workers],
    )
    with ExitStack() as stack:
        empty, ours = (
            stack.enter_context(started(command, port, folder / "log"))
            for command, port in zip(commands, ports, strict=True)
        )
        first = load(ours, folder, options.connections, LONGEST_PASS_SECONDS, once=True)
        # Until nearly every user has come to every worker.
        for _ in range(5 * options.workers - 4):
            load(ours, folder, options.connections, LONGEST_PASS_SECONDS, once=True)
        # In alternation, so that a slow spell of the machine falls on both.
        rounds = [
            [load(target, folder, options.connections, options.seconds) for target in (empty, ours)]
            for _ in range(options.rounds)
        ]
    medians = [Run(*map(statistics.median, zip(*runs, strict=True))) for runs in zip(*rounds, strict=True)]
    return {"Empty Flask route": medians[0], "Top 10": medians[1], "Top 10, first pass": first}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("source", nargs="?", default="ml-1m")
    parser.add_argument("--database", metavar="URL")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--connections", type=int, default=16)
    parser.add_argument("--seconds", type=int, default=5)
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    if not shutil.which("wrk"):
        sys.exit("This benchmark needs the program wrk. On Debian: apt-get install wrk")
    with tempfile.TemporaryDirectory() as folder:
        os.environ["RANKFILL_DATABASE_URL"] = options.database or f"sqlite:///{folder}/rankfill.db"
        for key in ("RANKFILL_API_KEY", "RANKFILL_READ_KEY"):
            os.environ.pop(key, None)
        if not options.database:
            for arguments in (["ingest", options.source], ["train"]):
                subprocess.run([*RANKFILL, *arguments], check=True, stdout=sys.stderr)
        runs = measure(Path(folder), options)
    base = runs["Empty Flask route"].per_second
    rows = [
        (name, round(rate), f"{rate / base:.2f}", f"{median:.1f}", f"{p99:.1f}", round(cpu))
        for name, (rate, median, p99, cpu) in runs.items()
    ]
    headers = ["Route", "Requests/s", "Ratio", "Median ms", "p99 ms", "Server CPU µs"]
    print_table(headers, rows, right=headers[1:])


if __name__ == "__main__":
    main()
