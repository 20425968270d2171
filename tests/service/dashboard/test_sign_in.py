import re
from datetime import timedelta

import pytest

from service.dashboard import session
from tests.service.dashboard.test_pages import PAGES

FULL, READ = "a-full-key-for-tests", "a-read-key-for-tests"


@pytest.fixture
def client(open_client, url):
    return open_client(url, api_key=FULL, read_key=READ)


def token(client, path):
    return re.search(r'name="token" value="(\w+)"', client.get(path).text)[1]


def sign_in(client, key, **fields):
    return client.post("/dashboard/sign-in", data={"key": key, "token": token(client, "/"), **fields})


def active(client):
    return client.get("/users/u1/recommendations", headers={"X-API-Key": FULL}).json["model"]


def test_no_page_opens_without_a_key(client):
    for path in [*PAGES, "/dashboard/models/2", "/dashboard/item?domain=film&id=i1"]:
        reply = client.get(path)
        assert reply.status_code == 401
        assert 'type="password"' in reply.text
        assert "Film" not in reply.text
    assert client.get("/docs", headers={"Accept": "text/html"}).location.startswith("/dashboard/sign-in")
    assert client.get("/dashboard/users", headers={"Authorization": f"Bearer {READ}"}).status_code == 200


def test_a_sign_in_opens_the_pages_and_not_the_api_until_signing_out(client):
    refused = sign_in(client, "a-wrong-key")
    assert (refused.status_code, "a-wrong-key" in refused.text) == (401, False)
    reply = sign_in(client, FULL, next="/dashboard/user?id=u1")
    assert reply.location == "/dashboard/user?id=u1"
    assert "HttpOnly" in reply.headers["Set-Cookie"]
    assert FULL not in reply.headers["Set-Cookie"]
    paths = [reply.location, "/docs", "/openapi.json", "/report"]
    assert [client.get(path).status_code for path in paths] == [200, 200, 200, 401]
    client.post("/dashboard/sign-out", data={"token": token(client, reply.location)})
    assert client.get(reply.location).status_code == 401


@pytest.mark.parametrize(
    "target", ["//example.com", "/\\example.com", "https://example.com", "/\t/example.com"]
)
def test_a_sign_in_leads_only_to_our_own_pages(client, target):
    assert sign_in(client, READ, next=target).location == "/"


def test_a_session_ends_with_its_time_with_its_key_and_when_altered(client, open_client, url, monkeypatch):
    sign_in(client, READ)
    cookie = client.get_cookie(session.SESSION_COOKIE).value

    def status(value, key=FULL):
        other = open_client(url, api_key=key, read_key=READ)
        other.set_cookie(session.SESSION_COOKIE, value)
        return other.get("/dashboard/users").status_code

    assert [status(cookie), status(f"x{cookie}"), status(cookie, "a-new-key-for-tests")] == [200, 401, 401]
    monkeypatch.setattr(session, "LIFETIME", timedelta(seconds=-1))
    assert status(cookie) == 401


def test_the_read_key_cannot_switch_models(client):
    sign_in(client, READ)
    assert "/activate" not in client.get("/dashboard/models").text
    reply = client.post("/dashboard/models/1/activate", data={"token": token(client, "/dashboard/users")})
    assert (reply.status_code, active(client)) == (403, 2)


@pytest.mark.parametrize("keyed", [True, False])
def test_a_form_works_only_with_this_browsers_token_and_from_this_site(client, open_client, url, keyed):
    foreign = token(open_client(url), "/dashboard/models/1")
    if keyed:
        sign_in(client, FULL)
    else:
        client = open_client(url)
    own = token(client, "/dashboard/models/1")
    for value, site in [("", "same-origin"), ("é", "none"), (foreign, "same-origin"), (own, "cross-site")]:
        reply = client.post(
            "/dashboard/models/1/activate", data={"token": value}, headers={"Sec-Fetch-Site": site}
        )
        assert (reply.status_code, active(client)) == (403, 2)
    assert client.post("/dashboard/models/1/activate", data={"token": own}).status_code == 303
    assert active(client) == 1
