import json
import socket
import sys
from contextlib import closing

import pytest

from service.server import check_binding
from tests.service.api.test_observability import scraped
from tests.service.server.conftest import LIST
from tests.support.processes import wait_for
from tests.support.shop import stock


def test_another_address_needs_a_key_or_no_auth(cli, sqlite_engine):
    error = cli("serve", "--host", "0.0.0.0", status=2).err
    assert "RANKFILL_API_KEY" in error and "--no-auth" in error


def test_a_read_key_that_could_write_is_refused(cli, sqlite_engine, monkeypatch):
    for name in ("RANKFILL_API_KEY", "RANKFILL_READ_KEY"):
        monkeypatch.setenv(name, "same-secret")
    error = cli("serve", status=2).err
    assert "differ" in error and "same-secret" not in error


def test_a_port_in_use_is_named(cli, sqlite_engine):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"Port {port} is in use" in cli("serve", "--port", port, status=1).err
    check_binding("127.0.0.1", port)


def test_a_servers_life(sqlite_engine, serve, tmp_path):
    """One test, because each start of a server takes seconds."""
    stock(sqlite_engine)
    for name in ("models.py", "gunicorn.conf.py"):
        (tmp_path / name).write_text("raise SystemExit('someone else owns this folder')")
    server = serve()
    server.wait_until_serving(2)
    example = server.log.read_text().partition(f"Try: curl http://127.0.0.1:{server.port}")[2].split()[0]
    assert server.get(example)["basis"] == "personal"

    # Every worker counts, and whichever is scraped reports the sum.
    answers = [server.get(LIST) for _ in range(40)]
    assert all(answer == answers[0] for answer in answers)
    for _ in range(4):
        assert scraped(server.get("/metrics"))["rankfill_answers_total", "personal", "recommendation"] == 41

    if sys.platform == "linux":
        mapped = [{region.path for region in worker.memory_maps()} for worker in server.workers()]
        assert len([path for path in set.intersection(*mapped) if path.endswith(".model")]) == 1
        assert not [path for path in set.union(*mapped) if "numba" in path or "llvmlite" in path]

    assert server.get(f"{LIST}?" + "&".join(f"exclude=unknown-{n}" for n in range(2000))) == answers[0]
    status, problem = server.call("GET", f"{LIST}?tag=" + "x" * 66_000)
    assert (status, problem["status"]) == (414, 414)
    for headers, expected in [({"X-Long": "x" * 9000}, 431), ({"Content-Length": "<b>"}, 400)]:
        status, problem = server.call("GET", LIST, **headers)
        assert (status, problem["status"]) == (expected, expected) and "<b>" not in problem["detail"]

    # A request that is under way when the server is told to stop is still carried out.
    body = json.dumps({"ratings": [{"user": "late", "item": "1", "rating": 5, "domain": "book"}]}).encode()
    head = "POST /ratings HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"
    head += f"Expect: 100-continue\r\nContent-Length: {len(body)}\r\n\r\n"
    with socket.create_connection(("127.0.0.1", server.port), 60) as client, client.makefile("rb") as reply:
        client.sendall(head.encode())
        assert b"100" in reply.readline() + reply.readline()
        server.process.terminate()
        wait_for(lambda: server.records("Handling signal: term"))
        client.sendall(body)
        assert b"200 OK" in reply.readline()
    assert server.process.wait(60) == 0
    assert not list((tmp_path / "scratch").iterdir())

    restarted = serve(workers=1)
    # The late rating has joined the trends, which moves everyone's scores a little.
    scores = [
        {row["item"]: row["score"] for row in own["items"]} for own in (restarted.get(LIST), answers[0])
    ]
    assert scores[0] == pytest.approx(scores[1], rel=0.05)
    assert len(restarted.get("/users/late/ratings")["ratings"]) == 1


@pytest.mark.slow
def test_a_new_database_is_set_up_and_its_first_model_is_picked_up(database_url, serve, cli):
    server = serve()
    assert "rankfill train" in server.call("GET", LIST)[1]["detail"]
    ratings = [{"user": f"u{number}", "item": number, "rating": number} for number in range(1, 6)]
    assert server.call("POST", "/ratings", {"ratings": ratings})[0] == 200
    cli("train", "--method", "bias")
    assert len(server.get(LIST)["items"]) == 5


@pytest.mark.slow
def test_keys_stay_out_of_the_log(sqlite_engine, serve):
    stock(sqlite_engine)
    server = serve(workers=1, RANKFILL_API_KEY="full-secret", RANKFILL_LOG_LEVEL="debug")
    assert server.call("GET", LIST, Authorization="Bearer full-secret")[0] == 200
    assert server.call("GET", f"{LIST}?key=full-secret")[0] == 401
    with closing(socket.create_connection(("127.0.0.1", server.port), 60)) as client:
        client.sendall(b"GET /report HTTP/1.1\r\nHost: localhost\r\nX-API-Key full-secret\r\n\r\n")
        assert b"400" in client.recv(4096)
    assert "[key]" in server.log.read_text() and "full-secret" not in server.log.read_text()
