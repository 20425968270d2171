"""Whatever is missing, the error names it and the cure."""

import sys

import numpy as np
import pytest

from models.errors import RankfillError, UsageError
from service.training.cluster import loading, snapshots
from service.training.cluster.connection import connect
from tests.support import needs
from tests.support.processes import free_port


def test_missing_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(RankfillError, match=r"rankfill\[cluster\]"), connect("tcp://127.0.0.1:8786"):
        pass


@pytest.mark.parametrize(
    "address", ["", "localhost", "127.0.0.1:port", "http://127.0.0.1:1", "127.0.0.1:99999"]
)
def test_malformed_address(address):
    needs.module("distributed")
    with pytest.raises(UsageError, match="a host and a port"), connect(address):
        pass


def test_unreachable_scheduler():
    needs.module("distributed")
    address = f"tcp://127.0.0.1:{free_port()}"
    with pytest.raises(RankfillError, match="No Dask scheduler answers"), connect(address, timeout=0.3):
        pass


def test_another_release_on_the_workers(dask, monkeypatch):
    from service.training.cluster import connection

    monkeypatch.setattr(connection, "_own_release", lambda: "99")
    with (
        pytest.raises(RankfillError, match=r"has Rankfill .*Install rankfill\[cluster\] 99"),
        connect(dask.address),
    ):
        pass


@pytest.mark.parametrize(
    "url", ["sqlite:///{folder}/absent.db", "postgresql://me:secret@127.0.0.1:{port}/db"]
)
def test_a_worker_that_cannot_reach_the_database(url, tmp_path):
    snapshot = snapshots.Snapshot(url.format(folder=tmp_path, port=free_port()))
    with pytest.raises(RankfillError, match="cannot read the database") as raised:
        loading.Source(snapshot, np.array([1]), np.array([1])).users(slice(0, 1))
    assert "secret" not in f"{raised.value} {snapshot}"
    assert not list(tmp_path.iterdir())


def test_sqlite_copies_are_removed_even_after_a_killed_job(sqlite_engine, tmp_path):
    def copies():
        return set(tmp_path.glob("rankfill.db-snapshot-*"))

    abandoned = tmp_path / "rankfill.db-snapshot-killed"
    abandoned.mkdir()
    (abandoned / "ratings.db").touch()
    with snapshots.held(sqlite_engine), snapshots.held(sqlite_engine):
        assert len(copies() - {abandoned}) == len(copies()) == 2
    assert not copies()
