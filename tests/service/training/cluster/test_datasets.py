"""A dataset on a cluster holds what a local one does, and only on the workers."""

import os

import joblib
import numpy as np
import pytest

from ingest.store.ratings import NewRating, put_ratings
from ingest.store.users import erase_user
from models.data.dataset import Dataset
from models.data.ratings import Ratings
from service.training.cluster.connection import connect
from tests.service.training.cluster.support import assert_same, rows, store
from tests.support.processes import wait_for
from tests.support.stored import load_ratings


def test_workers_load_the_stored_ratings(dask, engine, database_url):
    store(engine, rows())
    ratings, state = load_ratings(engine)
    with connect(dask.address) as cluster:
        dataset, seen = cluster.load(database_url)
        assert seen == state
        assert_same(dataset, Dataset.of(ratings))
        first, second = dask.bytes_held()
        assert 0.8 < first / second < 1.25
    wait_for(lambda: dask.bytes_held() == [0, 0], what="the workers to free the ratings")


def test_writes_during_the_load_are_not_seen(dask, engine, database_url, monkeypatch):
    from service.training.cluster import loading

    store(engine, rows())
    ratings, state = load_ratings(engine)
    count = loading.user_counts

    def write_then_count(*args):
        put_ratings(engine, [NewRating("7", str(item), 1, "film") for item in range(60)])
        erase_user(engine, "3")
        return count(*args)

    monkeypatch.setattr(loading, "user_counts", write_then_count)
    with connect(dask.address) as cluster:
        dataset, seen = cluster.load(database_url)
        assert seen == state != load_ratings(engine)[1]
        assert_same(dataset, Dataset.of(ratings))


def test_splits_and_domains_match_the_local_ones(dask):
    ratings = Ratings.from_rows(rows())
    with connect(dask.address) as cluster:
        (remote, held), (local, expected) = (
            dataset.split(0.2, "salt") for dataset in (cluster.scatter(ratings), Dataset.of(ratings))
        )
        np.testing.assert_array_equal([held.user, held.item], [expected.user, expected.item])
        for domain in range(2):
            assert_same(remote.only(domain), local.only(domain))


def test_a_functions_own_error_reaches_the_caller(dask):
    with connect(dask.address) as cluster, pytest.raises(TypeError, match="has no len"):
        cluster.scatter(Ratings.from_rows(rows())).matrix.by_row.map(len)


def test_large_factors_are_relayed(dask):
    ratings = Ratings.from_rows(rows())
    wide = np.random.default_rng(0).normal(size=(80, 32_768))
    with connect(dask.address) as cluster:
        np.testing.assert_array_equal(
            cluster.scatter(ratings).matrix @ wide, Dataset.of(ratings).matrix @ wide
        )


@pytest.mark.parametrize("table", [[], [("film", "1", "1", 4.0)]], ids=["empty", "one rating"])
def test_fewer_ratings_than_workers(dask, sqlite_engine, sqlite_url, table):
    store(sqlite_engine, table)
    with connect(dask.address) as cluster:
        assert (
            len(cluster.load(sqlite_url)[0]) == len(cluster.scatter(Ratings.from_rows(table))) == len(table)
        )


def test_folds_run_on_the_workers(dask):
    with connect(dask.address) as cluster, cluster.folds():
        processes = joblib.Parallel(n_jobs=-1)(joblib.delayed(os.getpid)() for _ in range(4))
    assert set(processes) <= set(dask.client.run(os.getpid).values())
