"""The lists in the stored report, at the gate, and from one night to the next."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from ingest.store.ratings import NewRating, put_ratings
from ingest.store.users import erase_user
from models.data.ratings import Ratings
from models.options import Options
from service.api.metrics import Metrics
from service.registry import registry, runs
from service.training import nightly
from service.training.training import train
from tests.support.tastes import tastes
from tests.support.visits import DAY, START, log, visits

SITE = {"users": 90, "items": 120}


def retrain(engine):
    return nightly.retrain(engine, keep=1)


def first_model(engine):
    log(engine, visits(1200, **SITE))
    return train(engine, Options())


def test_a_night_records_the_candidates_lists_and_what_the_serving_model_foresaw(engine):
    first = first_model(engine)
    lists = first.report["lists"]
    assert (lists["order"], first.report["domains"]["default"]["lists"]) == ("time", lists)
    assert lists["confidence"]["ndcg"][0] > max(lists["popularity"]["ndcg"], lists["trending"]["ndcg"])
    assert b"foresight" not in Metrics(engine).render()

    stray = ("default", "u1", "i1", "view", START + 36_500 * DAY)
    log(engine, [*visits(150, first_day=30, days=1, seed=1, **SITE), stray])
    run = retrain(engine)
    found, active = run.foresight, registry.active(engine)
    assert (run.status, run.lists) == ("activated", active.report["lists"])
    assert (found["model"], found["events"], found["rmse"]) == (first.id, 150, None)
    assert found["since"] < found["until"] < "2024"
    assert found["lists"]["ndcg"] > 2 * found["lists"]["trending"]["ndcg"]
    assert [own.lists for own in runs.recent(engine)] == [run.lists, lists], "also of the pruned model"

    assert retrain(engine).foresight is None
    gauges = dict(line.rsplit(" ", 1) for line in Metrics(engine).render().decode().splitlines())
    assert float(gauges["rankfill_foresight_ndcg"]) == found["lists"]["ndcg"]
    assert float(gauges["rankfill_model_ndcg"]) == active.ndcg
    assert 'rankfill_foresight_baseline_ndcg{baseline="trending"}' in gauges
    assert "rankfill_model_rmse" not in gauges


def test_worse_lists_are_refused_until_they_prove_to_be_the_new_level(sqlite_engine):
    first = first_model(sqlite_engine)
    outcomes = []
    for night in range(4):
        log(sqlite_engine, visits(150, first_day=30 + night, days=1, astray=1, seed=night + 1, **SITE))
        outcomes.append(retrain(sqlite_engine))
    assert [run.status for run in outcomes] == ["refused", "refused", "refused", "activated"]
    assert "lists are clearly worse" in outcomes[0].reason
    assert outcomes[0].foresight["lists"]["ndcg"] < first.ndcg / 2
    assert runs.list_refusals(sqlite_engine) == []

    refusals = outcomes[:3]
    assert not nightly.has_waited(refusals, refusals[-1].revision), (
        "running again on the same data is no night"
    )
    for days, waited in ((6.9, False), (7.1, True)):
        old = replace(refusals[0], started_at=refusals[0].started_at - timedelta(days))
        assert nightly.has_waited([old], old.revision) == waited


def test_lost_events_are_refused(sqlite_engine):
    log(sqlite_engine, visits(100, users=4))
    train(sqlite_engine, Options())
    for user in ("u0", "u1"):
        erase_user(sqlite_engine, user)
    assert "events, where the active model had 100" in retrain(sqlite_engine).reason


def test_new_ratings_give_the_serving_models_error(sqlite_engine, cli):
    rows = [
        NewRating(row[1], row[2], row[3], row[0], START + at * 600) for at, row in enumerate(tastes(40, 30))
    ]
    put_ratings(sqlite_engine, rows[:-40])
    first = train(sqlite_engine, Options("bias"))
    model = registry.load(sqlite_engine, first.id)
    put_ratings(sqlite_engine, rows[-40:])
    assert "40 ratings came in after model 1" in cli("retrain").out
    new = Ratings.from_rows([("default", *row[:3]) for row in rows[-40:]])
    error = model.predict(new).value - new.value
    assert runs.last_foresight(sqlite_engine)["rmse"] == pytest.approx(np.sqrt(np.mean(error**2)))
