"""Running a command every day, for hosts that have no cron."""

import re
import signal
import subprocess
import time
from collections.abc import Callable
from datetime import datetime, timedelta
from datetime import time as TimeOfDay
from types import FrameType

from models.errors import UsageError
from service.processes import environment


def parse_time(text: str) -> TimeOfDay:
    match = re.fullmatch(r"([01]?[0-9]|2[0-3]):([0-5][0-9])", text.strip())
    if not match:
        raise UsageError(f"--at takes a time from 00:00 to 23:59, such as 03:00, not {text!r}.")
    return TimeOfDay(int(match[1]), int(match[2]))


def next_run(at: TimeOfDay, after: float) -> float:
    """The first moment past `after` that is `at` in local time, as Unix seconds.

    A time that summer time skips comes an hour late, and one that it repeats comes once.
    """
    today = datetime.combine(datetime.fromtimestamp(after), at)
    return today.timestamp() if today.timestamp() > after else (today + timedelta(days=1)).timestamp()


def run_daily(at: TimeOfDay, command: list[str], log: Callable[[str], None]) -> None:
    """Run until SIGTERM or SIGINT.

    Each job is a process of its own: its memory goes back to the machine, and no failure stops the clock.
    """
    stopping = False

    def stop(number: int, frame: FrameType | None) -> None:
        nonlocal stopping
        stopping = True

    signal.signal(signal.SIGTERM, stop)
    signal.signal(signal.SIGINT, stop)
    while not stopping:
        due = next_run(at, time.time())
        log(f"The next run is at {datetime.fromtimestamp(due).astimezone():%Y-%m-%d %H:%M %Z}.")
        # Short naps, because one long sleep would not count a suspended machine's time.
        while not stopping and time.time() < due:
            time.sleep(0.5)
        if stopping:
            break
        with subprocess.Popen(command, stdin=subprocess.DEVNULL, env=environment()) as job:
            while not stopping and job.poll() is None:
                time.sleep(0.2)
            job.terminate()
        log(f"The run ended with status {job.returncode}.")
