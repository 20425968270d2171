"""Ten writes a second to a real server, while a million rows are ingested into its database.

python -m benchmarks.live_writes [--rows 1000000] [--database EMPTY_DATABASE_URL]

The loads are new ratings, the same pairs with other values, and events. The live writes are ratings and
events in turn, for pairs from the file being loaded. Each starts on time, whether or not the last has ended.
"""

import argparse
import itertools
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
import urllib.error
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd

from benchmarks.ingest import write_events, write_ratings

RANKFILL = [sys.executable, "-m", "service.cli"]
PER_SECOND = 10


def post(address: str, what: str, row: dict[str, object]) -> tuple[int, float]:
    """The status, and the seconds that it took."""
    body, start = json.dumps({what: [row]}).encode(), time.perf_counter()
    request = urllib.request.Request(f"{address}/{what}", body, {"Content-Type": "application/json"})
    try:
        with urllib.request.urlopen(request) as reply:
            status = reply.status
    except urllib.error.HTTPError as error:
        status = error.code
    return status, time.perf_counter() - start


def measure(address: str, source: Path) -> str:
    pairs = itertools.cycle(pd.read_csv(source, nrows=2000)[["user", "item"]].to_dict("records"))
    kinds = itertools.cycle([("ratings", {"rating": 3}), ("events", {"kind": "view"})])
    writes, start = [], time.perf_counter()
    command = [*RANKFILL, "ingest", str(source)]
    with (
        ThreadPoolExecutor(500) as pool,
        subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as ingest,
    ):
        while ingest.poll() is None:
            what, more = next(kinds)
            writes.append(pool.submit(post, address, what, next(pairs) | more))
            time.sleep(max(0, start + len(writes) / PER_SECOND - time.perf_counter()))
        seconds = time.perf_counter() - start
    if ingest.returncode:
        sys.exit(f"The ingest of {source.name} failed.")
    statuses, waits = zip(*(write.result() for write in writes), strict=True)
    refused = sum(status != 200 for status in statuses)
    return f"{seconds:8.1f} s{len(waits):8}{refused:9}{statistics.median(waits):8.2f} s{max(waits):8.2f} s"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--database", help="by default, a new SQLite file")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        new, changed, events = (Path(folder, f"{name}.csv") for name in ("new", "changed", "events"))
        write_ratings(new, arguments.rows, shuffled=True)
        write_events(events, arguments.rows)
        pd.read_csv(new).eval("rating = rating % 5 + 1").to_csv(changed, index=False)
        os.environ["RANKFILL_DATABASE_URL"] = arguments.database or f"sqlite:///{folder}/rankfill.db"
        subprocess.run([*RANKFILL, "migrate"], check=True, stdout=subprocess.DEVNULL)
        command = [*RANKFILL, "serve", "--port", "0", "--workers", "2"]
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
        ) as server:
            try:
                banner = next(line for line in server.stdout or () if "http://" in line)
                address = next(word for word in banner.split() if word.startswith("http://")).rstrip("/")
                print(f"{'':8}{'ingest':>10}{'writes':>8}{'refused':>9}{'median':>10}{'longest':>10}")
                for source in (new, changed, events):
                    print(f"{source.stem:8}{measure(address, source)}", flush=True)
            finally:
                server.terminate()


if __name__ == "__main__":
    main()
