from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from ingest.store.users import erase_user
from models.model import Model
from models.options import Options
from service.registry import registry, runs
from service.registry.tables import chunks
from service.training import nightly
from service.training.lock import job_lock
from service.training.training import train
from tests.support.tastes import put, scrambled, tastes

pytestmark = pytest.mark.usefixtures("brief_ranker")

ROWS = tastes()
OPTIONS = Options("ifbmc", seed=3)


def retrain(engine, keep=5, **flags):
    return nightly.retrain(engine, keep=keep, **flags)


def first_model(engine, rows=ROWS[:-50], options=OPTIONS):
    put(engine, rows)
    return train(engine, options)


def test_it_skips_until_the_ratings_change_and_keeps_the_options(engine):
    first = first_model(engine)
    assert retrain(engine).status == "skipped"
    put(engine, ROWS[-50:])
    run = retrain(engine)
    active = registry.active(engine)
    assert (run.status, run.model_id) == ("activated", active.id)
    assert (active.options, active.ratings) == (OPTIONS, len(ROWS))
    assert active.tuned_at == first.tuned_at, "a small change needs no new search"
    assert active.report["rmse"] < 1.05 * first.report["rmse"]

    assert retrain(engine, force=True, keep=2).status == "activated"
    assert registry.active(engine).tuned_at > first.tuned_at
    assert [model.id for model in registry.list_models(engine)] == [3, 2]
    assert [run.status for run in runs.recent(engine)] == ["activated", "activated", "skipped", "activated"]


def test_bad_ratings_are_refused_until_the_gate_is_lifted(engine):
    first = first_model(engine)
    put(engine, scrambled(ROWS))
    for _ in range(2):
        run = retrain(engine)
        assert run.status == "refused"
        assert "above the one recorded" in run.reason
        assert run.rmse > 2 * first.report["rmse"]
    assert registry.list_models(engine) == [first]
    assert retrain(engine, gated=False).model_id == registry.active_id(engine) != first.id


def test_lost_data_is_refused(sqlite_engine):
    first = first_model(sqlite_engine, options=Options("bias"))
    for user in range(50):
        erase_user(sqlite_engine, f"u{user}")
    assert "lost much of its data" in retrain(sqlite_engine).reason
    assert registry.active(sqlite_engine) == first


@pytest.mark.parametrize(
    ("spread", "reason"),
    [(np.nan, "not finite"), (3.0, "worse than the baseline"), (0.12, "worse than the active model")],
)
def test_a_fit_that_goes_wrong_is_refused(sqlite_engine, monkeypatch, spread, reason):
    first = first_model(sqlite_engine, tastes(300, 100, 0.8))
    predict = Model.predict

    def faulty(model, pairs, **options):
        good = predict(model, pairs, **options)
        if model.summary["method"] == "bias":
            return good
        return good._replace(value=good.value + spread * np.random.default_rng(0).normal(size=len(pairs)))

    monkeypatch.setattr(Model, "predict", faulty)
    run = retrain(sqlite_engine, force=True)
    assert run.status == "refused"
    assert reason in run.reason
    assert registry.active(sqlite_engine) == first


def test_ordinary_growth_is_never_refused(sqlite_engine):
    """From one rating to thousands, and then a domain on a wider scale."""
    rows = ROWS + tastes(domain="wine", stretch=20, seed=1)
    first_model(sqlite_engine, rows[:1])
    for count in (3, 10, 40, 150, 300, 320, 600, 1200, 1250, len(ROWS), len(ROWS) + 30, len(rows)):
        put(sqlite_engine, rows[:count])
        run = retrain(sqlite_engine)
        assert run.status == "activated", (count, run.reason)


def test_a_rollback_holds_until_the_ratings_change(sqlite_engine):
    first = first_model(sqlite_engine, options=Options("bias"))
    put(sqlite_engine, ROWS[-50:-25])
    retrain(sqlite_engine)
    registry.rollback(sqlite_engine)
    assert retrain(sqlite_engine).status == "skipped"
    assert registry.active_id(sqlite_engine) == first.id
    put(sqlite_engine, ROWS[-25:])
    assert retrain(sqlite_engine).status == "activated"


def test_the_jobs_own_pruning_does_not_undo_a_rollback(sqlite_engine):
    first = first_model(sqlite_engine, options=Options("bias"))
    put(sqlite_engine, ROWS[-50:])
    retrain(sqlite_engine)
    registry.rollback(sqlite_engine)
    assert [retrain(sqlite_engine, keep=1).status for _ in range(2)] == ["skipped", "skipped"]
    assert registry.active_id(sqlite_engine) == first.id


def test_after_a_rollback_from_other_options_the_restored_ones_meet_the_new_ratings(sqlite_engine):
    first = first_model(sqlite_engine)
    put(sqlite_engine, ROWS[-50:])
    train(sqlite_engine, Options("bias"))
    registry.rollback(sqlite_engine)
    assert retrain(sqlite_engine).status == "activated"
    active = registry.active(sqlite_engine)
    assert (active.options, active.ratings) == (first.options, len(ROWS))


def test_a_corrupt_model_is_replaced_although_nothing_changed(sqlite_engine):
    first_model(sqlite_engine, options=Options("bias"))
    with sqlite_engine.begin() as connection:
        connection.execute(chunks.update().values(data=b"damaged"))
    assert registry.load(sqlite_engine, retrain(sqlite_engine).model_id).summary["method"] == "bias"


def test_a_second_job_steps_aside_and_is_recorded(engine):
    with job_lock(engine, wait=False):
        run = retrain(engine)
    assert (run.status, run.reason) == ("skipped", "Another job is running on this database.")
    assert runs.recent(engine) == [run]


def test_choices_expire_with_time_growth_and_new_domains(sqlite_engine):
    active = first_model(sqlite_engine, ROWS[:1000], Options("bias"))
    assert nightly.choices_hold(active, {"default": 1100})
    assert not nightly.choices_hold(active, {"default": 1101})
    assert not nightly.choices_hold(active, {"default": 1000, "wine": 1})
    assert not nightly.choices_hold(replace(active, tuned_ratings=900), {"default": 1000})
    assert not nightly.choices_hold(replace(active, tuned_at=active.tuned_at - timedelta(8)), active.counts)
