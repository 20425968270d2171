from contextlib import ExitStack

import pytest

from ingest.store.state import changing
from service.api import writes
from service.api.limits import THREADS
from service.api.threads import ThreadPool
from service.serving.errors import Unavailable
from tests.service.api.checks import ok, refused


def fill(slots) -> ExitStack:
    stack = ExitStack()
    for _ in range(THREADS // 2):
        stack.enter_context(slots.turn())
    return stack


def test_a_write_is_refused_after_its_wait(monkeypatch):
    monkeypatch.setattr(writes, "WRITE_WAIT_SECONDS", 0.01)
    slots = writes.WriteSlots()
    with fill(slots), pytest.raises(Unavailable, match="busy"), slots.turn():
        pass
    fill(slots).close()


def test_writes_queue_up_to_a_limit_and_leave_the_pool_to_reads(monkeypatch):
    monkeypatch.setattr(writes, "MAX_WAITING_WRITES", 3)
    slots = writes.WriteSlots()

    def write() -> str:
        with slots.turn():
            return "written"

    with ThreadPool(1) as pool:
        with fill(slots):
            *waiting, last = [pool.submit(write) for _ in range(4)]
            assert pool.submit(str, "read").result(10) == "read"
            assert isinstance(last.exception(), Unavailable)
            assert not any(own.done() for own in waiting)
        assert [own.result(10) for own in waiting] == ["written"] * 3


def test_a_write_that_waits_in_vain_is_told_to_try_again(engine, new_client, monkeypatch):
    monkeypatch.setattr("service.app.WRITE_WAIT_SECONDS", 0.05)
    client, body = new_client(), {"events": [{"user": "a", "item": "x"}]}
    with changing(engine):
        assert "busy" in refused(client.post("/events", json=body), 503)
    assert ok(client.post("/events", json=body))["added"] == 1
