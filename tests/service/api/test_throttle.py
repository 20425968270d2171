from types import SimpleNamespace

import pytest

from service.api import throttle
from service.api.limits import GUESS_PAUSE_SECONDS, WRONG_KEYS_A_MINUTE
from tests.service.api.checks import ok, refused
from tests.service.api.test_access import KEYS, LIST
from tests.service.dashboard.test_sign_in import sign_in

FULL, READ = ({"X-API-Key": key} for key in KEYS.values())


@pytest.fixture
def clock(monkeypatch) -> SimpleNamespace:
    """Time that passes only when the test says so, and a record of the pauses."""
    clock = SimpleNamespace(now=0.0, pauses=[])
    clock.monotonic, clock.sleep = lambda: clock.now, clock.pauses.append
    monkeypatch.setattr(throttle, "time", clock)
    return clock


def guess(client, key: object, address: str = "127.0.0.1", **headers: str) -> int:
    headers["X-API-Key"] = str(key)
    return client.get(LIST, headers=headers, environ_base={"REMOTE_ADDR": address}).status_code


@pytest.mark.parametrize("path", [LIST, "/report", "/dashboard/users"])
def test_each_key_has_its_own_rate(client, new_client, clock, path):
    keyed = new_client(rate_limit=3, **KEYS)
    assert [keyed.get(path, headers=READ).status_code for _ in range(4)] == [200, 200, 200, 429]
    assert keyed.get(path, headers=READ).headers["Retry-After"] == "1"
    for other, key in ((path, FULL), ("/health/ready", READ), ("/metrics", READ)):
        assert keyed.get(other, headers=key).status_code == 200
    clock.now += 0.4
    assert [keyed.get(path, headers=READ).status_code for _ in range(2)] == [200, 429]


def test_with_no_key_all_share_the_rate_and_a_failed_request_counts_once(client, new_client, clock):
    limited = new_client(rate_limit=0.25)
    refused(limited.get(f"{LIST}?n=0"), 422)
    reply = limited.get("/report")
    assert "RANKFILL_RATE_LIMIT" in refused(reply, 429) and reply.headers["Retry-After"] == "4"
    clock.now += 4
    ok(limited.get(LIST))


def test_wrong_keys_are_limited_for_each_address_whatever_it_claims(client, new_client, clock):
    keyed = new_client(**KEYS)
    assert {keyed.get(LIST).status_code for _ in range(2 * WRONG_KEYS_A_MINUTE)} == {401}
    statuses = [
        guess(keyed, n, f"2001:db8::{n}", X_Forwarded_For=f"192.0.2.{n}")
        for n in range(WRONG_KEYS_A_MINUTE + 1)
    ]
    assert statuses == [401] * WRONG_KEYS_A_MINUTE + [429]
    assert guess(keyed, "other", "2001:db8:1::1") == 401
    clock.now += 60 / WRONG_KEYS_A_MINUTE
    assert [guess(keyed, key, "2001:db8::1") for key in "ab"] == [401, 429]


def test_past_the_limit_only_new_keys_wait_and_only_one_at_a_time(client, new_client, clock):
    keyed = new_client(**KEYS)
    assert guess(keyed, "read-secret") == 200
    assert [guess(keyed, "outdated") for _ in range(WRONG_KEYS_A_MINUTE + 5)][-1] == 429
    assert guess(keyed, "read-secret") == 200 and not clock.pauses
    assert guess(keyed, "new") == 429 and clock.pauses == [GUESS_PAUSE_SECONDS]
    meanwhile = []
    clock.sleep = lambda _: meanwhile.extend(guess(keyed, key) for key in ("full-secret", "read-secret"))
    assert guess(keyed, "full-secret") == 200 and meanwhile == [429, 200]


def test_failed_sign_ins_share_that_limit(client, new_client, clock):
    keyed = new_client(**KEYS)
    assert {sign_in(keyed, str(n)).status_code for n in range(WRONG_KEYS_A_MINUTE)} == {401}
    reply = sign_in(keyed, "another")
    assert (reply.status_code, reply.headers["Retry-After"]) == (
        429,
        "3",
    ) and "Too many wrong keys" in reply.text
    assert (
        keyed.get("/dashboard/users", headers={"X-API-Key": "wrong"}).status_code == guess(keyed, "x") == 429
    )
    assert sign_in(keyed, "full-secret").status_code == 303
