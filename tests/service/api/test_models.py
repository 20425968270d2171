from tests.service.api.checks import ok, refused
from tests.support.processes import wait_for
from tests.support.shop import corrupt


def test_reports_and_history(each_client):
    report = ok(each_client.get("/report"))
    assert report == ok(each_client.get("/models/2/report"))
    baseline = ok(each_client.get("/models/1/report"))
    assert (report["model"], set(report["domains"])) == (2, {"book", "music"})
    assert all(0 < report[name] < baseline[name] for name in ("rmse", "mae", "nmae"))
    history = ok(each_client.get("/models"))["models"]
    assert [(row["id"], row["active"]) for row in history] == [(2, True), (1, False)]
    assert ok(each_client.get("/models/1")) == history[1]
    assert ok(each_client.get("/models?n=1"))["next_offset"] == 1
    for path in ("/models/3", "/models/0/report", f"/models/{10**30}", "/models/x", "/models/" + "9" * 5000):
        refused(each_client.get(path), 404)
    refused(each_client.post("/models/3/activate"), 404)


def test_a_model_has_its_figures_for_each_domain(client):
    figures = {
        domain: {name: own[name] for name in ("rmse", "mae", "nmae", "rank")}
        for domain, own in ok(client.get("/report"))["domains"].items()
    }
    assert ok(client.get("/models/2"))["domains"] == figures
    assert ok(client.get("/models"))["models"][0]["domains"] == figures


def test_a_rollback_is_one_request_and_other_workers_follow(each_client, new_client):
    other = new_client()
    assert ok(other.get("/health/ready"))["model"] == 2
    assert ok(each_client.post("/models/1/activate"))["active"]
    assert ok(each_client.get("/users/u0/recommendations"))["model"] == 1
    assert ok(other.get("/report"))["model"] == 1
    wait_for(lambda: ok(other.get("/users/u0/recommendations"))["model"] == 1)


def test_a_corrupt_model_cannot_be_activated(each_client, engine):
    corrupt(engine, 1)
    assert "corrupt" in refused(each_client.post("/models/1/activate"), 409)
    assert ok(each_client.get("/users/u0/recommendations"))["model"] == 2
