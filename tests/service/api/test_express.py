"""The short way to a user's list, against Flask's."""

import pytest
from flask import request_started

from service.api import context, express
from tests.service.api.checks import refused

LIST = "/users/u0/recommendations"


@pytest.mark.parametrize("query", ["", "?n=3&offset=2&explain=true&domain=book", "?limit=3&tag=none"])
def test_it_answers_without_flask_and_with_the_same_bytes(client, monkeypatch, query):
    seen = []
    with request_started.connected_to(lambda app, **_: seen.append(app)):
        short = client.get(LIST + query, headers={"X-Request-ID": "1"})
        assert short.status_code == 200 and not seen
        monkeypatch.setattr(express, "_PLAIN_PATH", lambda path: None)
        long = client.get(LIST + query, headers={"X-Request-ID": "1"})
        assert seen
    assert (short.data, dict(short.headers)) == (long.data, dict(long.headers))
    counted = 'rankfill_requests_total{method="GET",route="/users/{user}/recommendations",status="200"} 2.0'
    assert counted in client.get("/metrics").text


def test_a_fault_is_logged_and_reported_and_not_tried_again(client, monkeypatch, caplog):
    calls = []
    monkeypatch.setattr(
        context.recommender(client.application), "recommend", lambda *_: calls.append(1) or 1 / 0
    )
    refused(client.get(LIST), 500)
    assert len(calls) == 1 and "ZeroDivisionError" in caplog.text
