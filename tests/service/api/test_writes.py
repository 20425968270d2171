from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import count

import pytest

from service.api import writes
from service.api.limits import THREADS
from service.serving.errors import Unavailable


@pytest.fixture
def slots(monkeypatch):
    monkeypatch.setattr(writes, "_STANDSTILL_SECONDS", 0.01)
    return writes.WriteSlots()


def fill(slots, engine) -> ExitStack:
    stack = ExitStack()
    for _ in range(THREADS - 1):
        stack.enter_context(slots.turn(engine))
    return stack


def test_the_last_thread_is_given_up_when_the_database_stands_still(slots, sqlite_engine):
    with fill(slots, sqlite_engine), pytest.raises(Unavailable, match="busy"), slots.turn(sqlite_engine):
        pass
    fill(slots, sqlite_engine).close()


def test_the_last_thread_waits_while_other_writes_get_through(slots, monkeypatch):
    revisions = count()
    monkeypatch.setattr(writes, "read_state", lambda _: next(revisions))

    def write() -> None:
        with slots.turn(None):
            pass

    with ThreadPoolExecutor(1) as pool:
        with fill(slots, None):
            last = pool.submit(write)
            with pytest.raises(TimeoutError):
                last.result(0.2)
        last.result()
