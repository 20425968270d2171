import numpy as np
import pytest

from models.data.ratings import Ratings
from models.errors import RankfillError
from models.options import Options
from service.registry import registry, runs
from service.training.training import train
from tests.support.tastes import put, tastes
from tests.support.visits import log, visits


def test_the_report_is_held_out_and_the_model_has_every_rating(engine):
    rows = tastes()
    put(engine, rows)
    stored = train(engine, Options("ifbmc"))
    assert stored.active
    assert stored.counts == {"default": len(rows)}
    assert 0.07 < stored.report["count"] / len(rows) < 0.13
    # No honest figure can be below the noise in the ratings.
    assert 0.27 < stored.report["rmse"] < 0.7 * stored.report["baselines"]["bias"]["rmse"]
    [run] = runs.recent(engine)
    assert (run.command, run.status, run.model_id, run.rmse) == (
        "train",
        "activated",
        1,
        stored.report["rmse"],
    )


@pytest.mark.parametrize("count", [1, 2, 40])
def test_tiny_and_constant_data_trains(sqlite_engine, count):
    rows = [(*row[:3], 4.0) for row in tastes(10, 10)[:count]]
    put(sqlite_engine, rows)
    stored = train(sqlite_engine, Options())
    predicted = registry.load(sqlite_engine, stored.id).predict(Ratings.from_rows(rows)).value
    np.testing.assert_allclose(predicted, 4.0)
    if count == 1:
        assert stored.report["rmse"] is None


def test_a_failure_is_recorded(engine):
    with pytest.raises(RankfillError, match="rankfill ingest"):
        train(engine, Options())
    [run] = runs.recent(engine)
    assert (run.status, run.reason) == (
        "failed",
        "The database has no ratings or events. Load some with `rankfill ingest`.",
    )


@pytest.mark.parametrize("rated", ["", "default", "wine"])
def test_events_train_with_or_without_ratings(sqlite_engine, cli, rated):
    rows = tastes(30, 20, domain=rated) if rated else []
    put(sqlite_engine, rows)
    log(sqlite_engine, visits(600, users=40))
    assert "600 events" in cli("train", "--method=bias").out
    [model] = cli("models", "list", "--json").json["models"]
    assert (model["ratings"], model["events"]) == (len(rows), 600)
    assert (model["rmse"] is None) == (not rated)
    assert (model["domains"]["default"]["rmse"] is None) == (rated != "default")
    assert registry.active(sqlite_engine).counts == ({rated: len(rows)} if rated else {})
    assert "600" in cli("models", "list").out
    log(sqlite_engine, visits(30, users=40, first_day=30, days=1))
    assert cli("retrain", "--json").json["status"] == "activated"
