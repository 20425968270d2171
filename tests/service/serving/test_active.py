import time
from contextlib import closing
from types import SimpleNamespace

import pytest

from ingest.pipeline import ingest_sources
from models.options import Options
from service.registry import registry
from service.serving import active as following
from service.serving import histories, view
from service.serving.active import ActiveModel
from service.serving.errors import NoModel
from service.serving.recommender import Recommender
from service.serving.store import Database
from service.training.training import train
from tests.support.boutique import END, stock_boutique
from tests.support.shop import corrupt, stock
from tests.support.visits import log


def served(active: ActiveModel) -> int:
    active.refresh()
    return active.current().id


def test_a_corrupt_model_is_refused_and_the_last_good_one_serves(engine, tmp_path, caplog):
    running = ActiveModel(Database(stock(engine)), tmp_path / "models")
    assert served(running) == 2
    corrupt(engine, train(engine, Options("bias")).id)
    assert served(running) == served(running) == 2
    assert caplog.text.count("Refused model 3") == 1
    assert served(ActiveModel(Database(engine))) == 2
    assert not (tmp_path / "models" / "partial").exists()
    assert train(engine, Options("bias")).id == served(running) == 4


def test_with_no_readable_model_the_error_names_the_cure(sqlite_engine):
    stock(sqlite_engine)
    corrupt(sqlite_engine, 1)
    corrupt(sqlite_engine, 2)
    with pytest.raises(NoModel, match=r"can be read.*rankfill train"):
        ActiveModel(Database(sqlite_engine)).current()


def test_workers_fetch_a_model_once_and_keep_only_its_file(sqlite_engine, tmp_path):
    folder = tmp_path / "models"
    first, second = (
        ActiveModel(Database(stock(sqlite_engine)), folder),
        ActiveModel(Database(sqlite_engine), folder),
    )
    earlier = first.current()
    # Had the second worker gone to the database for the bytes, it would refuse these.
    corrupt(sqlite_engine, 2)
    assert second.current().id == 2
    registry.activate(sqlite_engine, 1)
    assert served(first) == served(second) == 1
    assert [path.name[0] for path in folder.glob("*.model")] == ["1"]
    assert earlier.model.rating.rating_factors.items.any(), (
        "a request still under way can read the earlier model"
    )


@pytest.mark.usefixtures("brief_ranker")
def test_the_samples_model_stops_serving_when_real_ratings_replace_it(sqlite_engine, tmp_path):
    ingest_sources(sqlite_engine, ["sample"])
    train(sqlite_engine, Options("bias"))
    active = ActiveModel(Database(sqlite_engine))
    assert served(active) == 1
    (tmp_path / "real.csv").write_text("user,item,rating\n1,a,4\n2,b,5\n")
    ingest_sources(sqlite_engine, [str(tmp_path / "real.csv")])
    with pytest.raises(NoModel):
        served(active)


def test_kept_histories_stay_within_their_budget_and_change_no_answer(sqlite_engine, monkeypatch):
    users = [f"u{number}" for number in range(20)] * 2
    with closing(Recommender(stock(sqlite_engine))) as roomy, closing(Recommender(sqlite_engine)) as tight:
        expected = [roomy.recommend(user) for user in users]
        monkeypatch.setattr(histories, "_BUDGET_BYTES", 10_000)
        monkeypatch.setattr(view, "_BUDGET_BYTES", 10_000)
        assert [tight.recommend(user) for user in users] == expected
        assert 0 < tight.model().leading.bytes <= 10_000 < roomy.model().leading.bytes


@pytest.mark.parametrize(("kept", "pause"), [(10, 2), (500, 20), (5000, 45)])
def test_new_trends_wait_longer_the_more_rankings_they_would_drop(sqlite_engine, monkeypatch, kept, pause):
    stock_boutique(sqlite_engine)
    clock = SimpleNamespace(monotonic=lambda: now, perf_counter=lambda: 0.0)
    now = changed = time.monotonic()
    monkeypatch.setattr(following, "time", clock)
    active = ActiveModel(Database(sqlite_engine))
    log(sqlite_engine, [("default", "ann", "i1", "view", END)])
    lists = active.current().view.lists
    log(sqlite_engine, [("default", "ann", "i2", "view", END)])
    active.refresh()
    assert active.current().view.lists is not lists
    lists = active.current().view.lists
    for user in range(kept):
        lists.rankings.put(user, (0, lists.nobody), 1)
    log(sqlite_engine, [("default", "ann", "i3", "view", END)])
    for waited, same in ((pause - 0.1, True), (pause + 0.1, False)):
        now = changed + waited
        active.refresh()
        assert (active.current().view.lists is lists) == same
