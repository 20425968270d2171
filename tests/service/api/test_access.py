import re

import pytest

from service.api.access import is_loopback
from tests.service.api.checks import ok, refused

KEYS = {"api_key": "full-secret", "read_key": "read-secret"}
LIST = "/users/u0/recommendations"
WRITES = {
    ("POST", "/ratings"),
    ("DELETE", "/users/1/ratings/1"),
    ("DELETE", "/users/1"),
    ("POST", "/events"),
    ("POST", "/users/1/merge"),
    ("POST", "/items"),
    ("DELETE", "/items/1"),
    ("PATCH", "/items/1"),
    ("POST", "/models/1/activate"),
}


def api_routes(client) -> set[tuple[str, str]]:
    rules = [
        rule for rule in client.application.url_map.iter_rules() if not rule.endpoint.startswith("dashboard")
    ]
    return {
        (method, re.sub("<[^>]+>", "1", rule.rule))
        for rule in rules
        for method in rule.methods - {"HEAD", "OPTIONS"}
    }


def test_with_keys_only_the_health_routes_are_open(client, new_client, monkeypatch):
    monkeypatch.setattr("service.api.throttle.WRONG_KEYS_A_MINUTE", 1000)
    keyed = new_client(**KEYS)
    wrong = [{}, {"X-API-Key": "full-secre"}, {"Authorization": "Basic full-secret"}, {"X-API-Key": "é"}]
    for method, path in api_routes(keyed) | {("GET", "/nowhere")}:
        for headers in wrong:
            response = keyed.open(path, method=method, headers=headers)
            if path.startswith("/health/"):
                ok(response)
            else:
                refused(response, 401)
                assert response.headers["WWW-Authenticate"].startswith("Bearer")


def test_the_read_key_does_all_but_write(client, new_client):
    keyed = new_client(**KEYS)
    for headers, expected in (
        ({"X-API-Key": "read-secret"}, WRITES),
        ({"Authorization": "bearer read-secret"}, WRITES),
        ({"Authorization": "Bearer full-secret"}, set()),
        ({"X-API-Key": "full-secret", "Authorization": "Bearer a-gateways-token"}, set()),
    ):
        statuses = {
            (method, path): keyed.open(path, method=method, headers=headers).status_code
            for method, path in api_routes(keyed)
        }
        assert {route for route, status in statuses.items() if status == 403} == expected
        assert 401 not in statuses.values()


def test_a_read_key_alone_leaves_no_way_to_write(client, new_client):
    keyed = new_client(read_key="read-secret", no_auth=True)
    refused(keyed.delete("/users/u0", headers={"Authorization": "Bearer "}), 401)
    refused(keyed.delete("/users/u0", headers={"X-API-Key": "read-secret"}), 403)


def test_with_no_key_the_host_header_must_name_this_machine(client, new_client):
    for host in ("localhost", "LOCALHOST:8000", "127.0.0.1:8000", "[::1]:8000"):
        ok(client.get(LIST, headers={"Host": host}))
    for host in ("shop.example", "localhost.example", "127.0.0.1.example:8000", "a@localhost"):
        for path in (LIST, "/metrics"):
            assert "--no-auth" in refused(client.get(path, headers={"Host": host}), 403)
    named = {"Host": "shop.example"}
    ok(client.get("/health/live", headers=named))
    ok(new_client(no_auth=True).get(LIST, headers=named))
    ok(new_client(**KEYS).get(LIST, headers=named | {"X-API-Key": "read-secret"}))


@pytest.mark.parametrize("no_auth", [False, True])
def test_with_no_key_another_sites_page_cannot_write(client, new_client, no_auth):
    client = new_client(no_auth=no_auth)
    for headers in (
        {"Origin": "https://shop.example"},
        {"Origin": "http://localhost:3000"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ):
        for method, path in WRITES:
            refused(client.open(path, method=method, headers=headers), 403)
        assert "Access-Control-Allow-Origin" not in client.get(LIST, headers=headers).headers
    for headers in ({}, {"Origin": "http://localhost"}, {"Sec-Fetch-Site": "same-origin"}):
        ok(client.post("/models/2/activate", headers=headers))


def test_what_counts_as_loopback():
    assert all(map(is_loopback, ["localhost", "127.0.0.1", "127.1.2.3", "::1", "[::1]"]))
    assert not any(map(is_loopback, ["", "0.0.0.0", "::", "localhost.example", "notlocalhost"]))
