import os
import signal
import sys
import time
from datetime import datetime

import pytest

from models.errors import UsageError
from service.training import clock


@pytest.fixture
def central_europe(monkeypatch):
    monkeypatch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
    time.tzset()
    yield
    monkeypatch.undo()
    time.tzset()


@pytest.mark.parametrize(
    ("after", "expected"),
    [
        ("2026-01-10T02:29:59+01:00", "2026-01-10T02:30+01:00"),
        ("2026-01-10T02:30:00+01:00", "2026-01-11T02:30+01:00"),
        ("2026-03-28T12:00:00+01:00", "2026-03-29T03:30+02:00"),
        ("2026-10-24T12:00:00+02:00", "2026-10-25T02:30+02:00"),
        ("2026-10-25T02:10:00+01:00", "2026-10-26T02:30+01:00"),
    ],
)
def test_one_run_a_day_also_when_summer_time_starts_or_ends(central_europe, after, expected):
    due = clock.next_run(clock.parse_time("2:30"), datetime.fromisoformat(after).timestamp())
    assert due == datetime.fromisoformat(expected).timestamp()


@pytest.mark.parametrize("text", ["24:00", "3", "03:60", "3pm", "", "03:00:00"])
def test_a_bad_time_is_refused(text):
    with pytest.raises(UsageError, match="such as 03:00"):
        clock.parse_time(text)


def test_the_clock_outlives_a_failed_job_and_stops_on_sigterm(monkeypatch):
    monkeypatch.setattr(clock, "next_run", lambda at, after: after)
    endings = []

    def log(line):
        if "ended" in line:
            endings.append(line)
            if len(endings) == 2:
                os.kill(os.getpid(), signal.SIGTERM)

    handlers = {number: signal.getsignal(number) for number in (signal.SIGTERM, signal.SIGINT)}
    try:
        clock.run_daily(clock.parse_time("03:00"), [sys.executable, "-c", "raise SystemExit(3)"], log)
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    assert endings == ["The run ended with status 3."] * 2
