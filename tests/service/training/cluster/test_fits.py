"""Whole fits on a cluster: as accurate as local ones, also when processes die."""

from dataclasses import replace

import numpy as np
import pytest

from ingest.store.load import load_training_data
from ingest.store.ratings import NewRating, put_ratings
from models.data.dataset import Dataset
from models.data.ratings import Ratings
from models.errors import RankfillError
from models.fit import fit
from models.options import Options
from service.training.cluster.connection import connect
from tests.service.training.cluster.support import rows, store
from tests.support.stored import load_ratings
from tests.support.visits import log, visits

pytestmark = pytest.mark.slow

TABLE = rows()
TRAIN, TEST = [row for at, row in enumerate(TABLE) if at % 5], Ratings.from_rows(TABLE[::5])
ONE_SHORT_PATH = Options("alter-ista", parameters={"ratio": 0.85, "lambda": 0.25, "tau": 0.6, "steps": 2})


def rmse(model):
    return ((model.predict(TEST).value - TEST.value) ** 2).mean() ** 0.5


@pytest.mark.parametrize(
    "options", [Options(parameters={"tau": 0.5, "steps": 2}), ONE_SHORT_PATH], ids=["auto", "alter"]
)
def test_as_accurate_as_the_local_fit(dask, sqlite_engine, sqlite_url, options):
    store(sqlite_engine, TRAIN)
    with connect(dask.address) as cluster:
        remote = fit(cluster.load(sqlite_url)[0], options)
    local = fit(load_ratings(sqlite_engine)[0], options)
    assert rmse(remote) == pytest.approx(rmse(local), abs=0.002)
    assert remote.lists.als.items == pytest.approx(local.lists.als.items, abs=1e-3)


def test_a_killed_workers_ratings_are_loaded_again_as_they_were(own_dask, engine, database_url):
    store(engine, TRAIN)
    local = fit(load_ratings(engine)[0], ONE_SHORT_PATH, lists=False)
    victim, _ = own_dask.add_workers(2)

    def kill_in_mid_fit(stage, done, total):
        if done == 3 and victim.poll() is None:
            put_ratings(engine, [NewRating(user, item, 1, domain) for domain, user, item, _ in TRAIN[::2]])
            victim.kill()
            victim.wait()

    with connect(own_dask.address) as cluster, pytest.warns(UserWarning, match="was lost"):
        remote = fit(cluster.load(database_url)[0], ONE_SHORT_PATH, progress=kill_in_mid_fit, lists=False)
    assert rmse(remote) == pytest.approx(rmse(local), abs=1e-4)


def test_lists_of_events_are_the_local_ones_although_a_worker_dies(own_dask, sqlite_engine, sqlite_url):
    log(sqlite_engine, visits(900, users=60, items=90, days=3))
    local_data = Dataset.of(*load_training_data(sqlite_engine)[:2])
    local, held = fit(local_data, Options()), []
    victim, _ = own_dask.add_workers(2)

    with connect(own_dask.address) as cluster, pytest.warns(UserWarning, match="was lost"):
        dataset = cluster.load(sqlite_url)[0]

        def place_then_kill(matrix):
            placed = dataset.place(matrix)
            if victim.poll() is None:
                held.extend(own_dask.bytes_held())
                victim.kill()
                victim.wait()
            return placed

        remote = fit(replace(dataset, place=place_then_kill), Options())
    assert len(held) == 2 and min(held) > 1000
    assert remote.lists.sources.keys() == local.lists.sources.keys()
    activity = local_data.interactions().activity
    for user in range(60):
        ours, theirs = (
            own.pipeline.scores(own.pipeline.ranking(activity(user)), np.arange(90))
            for own in (remote, local)
        )
        assert ours == pytest.approx(theirs, abs=1e-3)


def test_losing_every_worker_and_then_the_scheduler(own_dask):
    with pytest.raises(RankfillError, match="dask worker"), connect(own_dask.address, patience=0.1):
        pass
    (first,) = own_dask.add_workers(1)
    with connect(own_dask.address, timeout=2) as cluster:
        rest = cluster.scatter(TEST).split(0.5, "salt")[0]
        own_dask.add_workers(1)
        first.kill()
        with pytest.warns(UserWarning, match="was lost"):
            assert 0 < len(rest) < len(TEST)
        own_dask.scheduler.kill()
        with pytest.raises(RankfillError, match="connection to the Dask scheduler was lost"):
            rest.split(0.5, "pepper")


def test_the_commands(dask, cli, sqlite_engine, tmp_path):
    films = [row for row in TABLE if row[0] == "film"]
    store(sqlite_engine, films)
    fitting = ["--method", "ifbmc", "--set", "tau=0.5", "--set", "lambda=0.3"]
    there = ["--scheduler", dask.address]
    cli("train", *fitting, *there)
    assert cli("recommend", "7").out
    log(sqlite_engine, [("film", "7", "3", "view", 1.1e9), ("shop", "8", "3", "view", 1.1e9)])
    assert cli("retrain", "--json", *there).json["foresight"]["events"] == 2

    file = tmp_path / "films.csv"
    file.write_text("".join(f"{user},{item},{value}\n" for _, user, item, value in films))
    for source in ([], [file], [file, "--split", "kfold:2"]):
        remote, local = (
            cli("evaluate", *source, *fitting, "--no-lists", "--json", *where).json["results"][0]
            for where in (there, [])
        )
        assert remote["rmse"] == pytest.approx(local["rmse"], abs=0.002)
