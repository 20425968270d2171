import itertools
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from http.client import HTTPException

import pytest

from ingest.store.ratings import user_ratings
from ingest.store.state import changing
from service.registry import registry
from tests.service.server.conftest import LIST
from tests.support.processes import wait_for
from tests.support.shop import stock

pytestmark = pytest.mark.slow


@contextmanager
def repeating(step: Callable[[int, int], None], threads: int) -> Iterator[None]:
    """Call `step(thread, turn)` over and over until the block ends, and raise whatever it raised."""
    done = threading.Event()

    def loop(thread: int) -> None:
        for turn in itertools.takewhile(lambda _: not done.is_set(), range(100_000)):
            step(thread, turn)

    with ThreadPoolExecutor(threads) as pool:
        loops = [pool.submit(loop, thread) for thread in range(threads)]
        try:
            yield
        finally:
            done.set()
            for future in loops:
                future.result()


def batch(thread: int, turn: int) -> dict:
    """Three ratings by a new user, of items that other threads are creating at the same time."""
    user = f"writer-{thread}-{turn}"
    return {
        "ratings": [{"user": user, "item": f"{turn}-{n}", "rating": 4, "domain": "book"} for n in range(3)]
    }


def test_ten_model_switches_under_load_fail_no_request(engine, serve):
    stock(engine)
    server = serve()
    server.wait_until_serving(2)
    answers = []
    with repeating(lambda *_: answers.append(server.get(LIST)), threads=6):
        for switch, model in enumerate([1, 2] * 5):
            if switch % 4 < 2:
                assert server.call("POST", f"/models/{model}/activate")[0] == 200
            else:
                registry.activate(engine, model)
            server.wait_until_serving(model, workers=2 * ((switch + 3) // 2))
            assert {server.get(LIST)["model"] for _ in range(5)} == {model}
    # No answer mixes two models.
    distinct = {repr(answer): answer["model"] for answer in answers}
    assert sorted(distinct.values()) == [1, 2]
    assert len({record["process"] for record in server.records("Serving model 1")}) == 2


def test_concurrent_writers_lose_nothing_and_read_their_own_writes(engine, serve):
    stock(engine)
    servers, acknowledged = (serve(), serve(workers=1)), []

    def write(thread: int, turn: int) -> None:
        body, item = batch(thread, turn), str(turn % 40)
        user = body["ratings"][0]["user"]
        assert servers[turn % 2].get(f"/users/{user}/recommendations")["basis"] == "popular"
        body["ratings"].append({"user": user, "item": item, "rating": 5, "domain": "music"})
        assert servers[thread % 2].call("POST", "/ratings", body)[0] == 200
        acknowledged.append(user)
        answer = servers[turn % 2].get(f"/users/{user}/recommendations?domain=music&n=100")
        assert answer["basis"] == "personal" and item not in [row["item"] for row in answer["items"]]

    with repeating(write, threads=8), suppress(AssertionError):
        wait_for(lambda: len(acknowledged) >= 200, 60)
    assert len(acknowledged) >= 200
    assert {len(user_ratings(engine, user)) for user in acknowledged} == {4}


def test_an_acknowledged_write_survives_a_kill_and_no_other_is_half_there(engine, serve):
    stock(engine)
    server, acknowledged, sent = serve(), [], []

    def write(thread: int, turn: int) -> None:
        body = batch(thread, turn)
        sent.append(body["ratings"][0]["user"])
        with suppress(OSError, HTTPException):
            if server.call("POST", "/ratings", body)[0] == 200:
                acknowledged.append(body["ratings"][0]["user"])

    with repeating(write, threads=4):
        wait_for(lambda: len(acknowledged) >= 40)
        os.killpg(server.process.pid, signal.SIGKILL)
    restarted = serve(workers=1)
    assert {len(restarted.get(f"/users/{user}/ratings")["ratings"]) for user in acknowledged} == {3}
    assert {len(user_ratings(engine, user)) for user in sent} <= {0, 3}


def test_a_killed_worker_is_replaced_and_its_counts_are_kept(sqlite_engine, serve):
    stock(sqlite_engine)
    server = serve(workers=1)
    before = server.get(LIST)
    server.workers()[0].kill()
    server.wait_until_serving(2)
    assert server.get(LIST) == before
    assert 'rankfill_answers_total{basis="personal",kind="recommendation"} 2.0' in server.get("/metrics")


@pytest.mark.parametrize("request_", [("POST", "/ratings", batch(0, 0)), ("POST", "/models/1/activate")])
def test_writes_wait_for_a_long_one_and_leave_the_threads_to_reads(sqlite_engine, serve, request_):
    stock(sqlite_engine)
    server = serve(workers=1)
    server.get(LIST)
    (worker,) = server.workers()
    threads = worker.num_threads()
    with ThreadPoolExecutor(30) as pool:
        with changing(sqlite_engine):
            writes = [pool.submit(server.call, *request_) for _ in range(30)]
            wait_for(lambda: worker.num_threads() >= threads + 28, what="the queue")
            for path in ("/health/live", "/health/ready", LIST):
                server.get(path)
            assert not any(write.done() for write in writes)
        assert [write.result()[0] for write in writes] == [200] * 30
    wait_for(lambda: worker.num_threads() <= threads, what="the spare threads' end")
