"""Every speed benchmark, one after another, each in a process of its own.

pip install ".[benchmarks]"        # and wrk, from the system's packages
python -m benchmarks.speed DATA_FOLDER
"""

import argparse
import subprocess
import sys
import time
from pathlib import Path


def start_up() -> None:
    commands = (
        [str(Path(sys.executable).with_name("rankfill")), "--help"],
        [sys.executable, "-c", "import flask"],
    )
    best = [float("inf")] * 2
    for _ in range(10):
        for index, command in enumerate(commands):
            started = time.perf_counter()
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
            best[index] = min(best[index], time.perf_counter() - started)
    print(f"rankfill --help: {best[0]:.3f} s, {best[0] / best[1]:.2f} of the time to import Flask")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    start_up()
    for module, *arguments in (
        ["fitting", folder],
        ["list_peers", folder, "next-ml-1m"],
        ["serving", folder / "ml-1m"],
        ["ingest"],
        ["kernels"],
        ["million_items"],
        ["scaling"],
    ):
        print(f"\n== {module}", flush=True)
        subprocess.run([sys.executable, "-m", f"benchmarks.{module}", *arguments], check=True)


if __name__ == "__main__":
    main()
