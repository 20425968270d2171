import json
import logging

from prometheus_client.parser import text_string_to_metric_families

from service.api import context
from service.api.logs import JsonFormatter
from service.registry import runs
from tests.service.api.checks import ok, refused


def scraped(text: str) -> dict[tuple[str, ...], float]:
    """Each sample by its name and its labels' values, in the labels' alphabetical order."""
    samples = (sample for family in text_string_to_metric_families(text) for sample in family.samples)
    return {(s.name, *(s.labels[name] for name in sorted(s.labels))): s.value for s in samples}


def test_metrics_count_requests_and_answers_and_describe_the_model(client):
    for user in ("u0", "u1", "cold-user"):
        client.get(f"/users/{user}/recommendations")
    client.get("/users/u0/predictions?domain=book&item=1&item=2&item=unknown")
    client.open("/some/text", method="INVENTED")
    metrics = scraped(client.get("/metrics").text)
    expected = {
        ("rankfill_requests_total", "GET", "/users/{user}/recommendations", "200"): 3,
        ("rankfill_requests_total", "other", "unmatched", "404"): 1,
        ("rankfill_request_duration_seconds_count", "GET", "/users/{user}/predictions"): 1,
        ("rankfill_answers_total", "personal", "recommendation"): 2,
        ("rankfill_answers_total", "popular", "recommendation"): 1,
        ("rankfill_answers_total", "personal", "prediction"): 2,
        ("rankfill_answers_total", "baseline", "prediction"): 1,
        ("rankfill_database_up",): 1,
        ("rankfill_model_id",): 2,
        ("rankfill_model_rmse",): ok(client.get("/report"))["rmse"],
        ("rankfill_last_job_status", "activated"): 1,
        ("rankfill_last_job_status", "failed"): 0,
    }
    assert {key: metrics.get(key) for key in expected} == expected
    assert metrics["rankfill_model_age_seconds",] > 0


def test_each_request_is_one_line_of_json_under_the_id_in_its_reply(client, new_client, capsys):
    client = new_client(access_log=True, api_key="full-secret")
    key = {"X-API-Key": "full-secret"}
    capsys.readouterr()
    replies = [
        client.get(
            "/users/a%0A%1B%C2%9B%E2%80%A8é/recommendations", headers=key | {"X-Request-ID": "trace-1"}
        ),
        client.get("/report?key=full-secret", headers={"X-Request-ID": "not <usable>"}),
    ]
    log = capsys.readouterr().err
    lines = [json.loads(line) for line in log.splitlines()]
    assert [(line["path"], line["status"]) for line in lines] == [
        ("/users/a\n\x1b\x9b\u2028é/recommendations", 200),
        ("/report", 401),
    ]
    ids = [reply.headers["X-Request-ID"] for reply in replies]
    assert ids == [line["request_id"] for line in lines] == ["trace-1", replies[1].json["request_id"]]
    assert not any(text in log for text in ("full-secret", "usable", "\x1b", "\x9b"))


def test_a_fault_of_our_own_shows_its_cause_only_in_the_log(client, monkeypatch, caplog):
    def fail(*_):
        raise ZeroDivisionError("inner detail with full-secret")

    monkeypatch.setattr(context.recommender(client.application), "recommend", fail)
    caplog.handler.setFormatter(JsonFormatter(["full-secret", None]))
    with caplog.at_level(logging.ERROR):
        response = client.get("/users/u0/recommendations")
    assert "inner detail" not in refused(response, 500)
    record = json.loads(caplog.text)
    assert record["request_id"] == response.json["request_id"]
    assert "inner detail with [key]" in record["traceback"]


def test_a_wrong_method_names_the_right_ones(client):
    response = client.put("/items/1")
    refused(response, 405)
    assert {"GET", "PATCH"} <= set(response.allow)


def test_a_second_clocks_skip_does_not_hide_the_outcome_of_the_job(engine, new_client):
    run_id = runs.start(engine, "retrain")
    runs.record_skip(engine, "retrain", "Another job is running on this database.")
    with engine.begin() as connection:
        runs.finish(connection, run_id, "refused")
    metrics = scraped(new_client().get("/metrics").text)
    assert metrics["rankfill_last_job_status", "refused"] == 1
    assert metrics["rankfill_last_job_timestamp_seconds",] == runs.get(engine, run_id).finished_at.timestamp()
