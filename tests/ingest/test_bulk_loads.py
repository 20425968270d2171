"""Large ingests, and on PostgreSQL the live writes beside them."""

import numpy as np
import pytest

from ingest import pipeline, spool
from ingest.database import connect, migrate
from ingest.export.events import export_events
from ingest.export.items import export_items
from ingest.export.ratings import export_ratings
from ingest.options import ReadOptions
from ingest.pipeline import ingest_sources
from ingest.store.catalog import get_item
from ingest.store.domains import summarize_domains
from ingest.store.events import NewEvent, put_events
from ingest.store.items import put_items
from ingest.store.live import LiveReader
from ingest.store.ratings import NewRating, delete_rating, put_ratings
from ingest.store.state import read_state
from ingest.store.users import erase_user, merge_users
from models.errors import RankfillError
from tests.ingest.support import assert_counts_hold, many_ratings, stored


@pytest.fixture(autouse=True)
def _small_loads(monkeypatch):
    monkeypatch.setattr(pipeline, "BULK_ROWS", 50)
    monkeypatch.setattr(spool, "RUN_ROWS", 60)


@pytest.fixture
def postgres(postgres_url):
    """A write that had to wait for the load would fail, since both run in one thread."""
    engine = connect(postgres_url, lock_timeout=1)
    migrate(engine)
    yield engine
    engine.dispose()


def contents(engine, folder):
    exports = export_ratings, export_events, export_items
    for export in exports:
        export(engine, f"{folder}/{export.__name__}.csv")
    return [(folder / f"{export.__name__}.csv").read_text() for export in exports], summarize_domains(engine)


def sources(write, rng, users, name):
    rows = rng.integers((0, 0, 0, 1, 1), (2, users, users // 3, 6, 9), (150, 5))
    ratings = "".join(f"d{d},u{u},i{i},{r},{10**9 + t}\n" for d, u, i, r, t in rows)
    ids = [f"e{n}" if n < 60 else "" for n in rng.integers(0, 200, len(rows))]
    events = "".join(
        f"d{d},u{u},i{i},k{r % 2},{10**9 + t % 3},{e}\n" for (d, u, i, r, t), e in zip(rows, ids, strict=True)
    )
    return [
        write("domain,user,item,rating,time\n" + ratings, f"{name}-ratings.csv"),
        write("domain,user,item,kind,time,id\n" + events, f"{name}-events.csv"),
    ]


def live_writes(engine, rng):
    for _ in range(3):
        user, other = (f"u{number}" for number in rng.integers(0, 30, 2))
        item, domain, time = f"i{rng.integers(10)}", f"d{rng.integers(2)}", 10**9 + int(rng.integers(9))
        put_ratings(engine, [NewRating(user, item, int(rng.integers(1, 6)), domain, time)])
        put_events(
            engine,
            [NewEvent(other, item, "k1", time, None, own, domain) for own in (None, f"e{rng.integers(60)}")],
        )
    user, other, third, fourth = (f"u{number}" for number in rng.integers(0, 30, 4))
    erase_user(engine, user)
    merge_users(engine, other, third)
    delete_rating(engine, fourth, "d0", "i1")
    put_items(engine, [{"item": f"i{rng.integers(10)}", "domain": "d1", "title": user}])


@pytest.mark.parametrize("seed", range(3))
def test_a_load_comes_after_the_live_writes_beside_it(postgres, sqlite_engine, write, tmp_path, seed):
    rng = np.random.default_rng(seed)
    old, new = sources(write, rng, 18, "old"), sources(write, rng, 30, "new")
    for engine in (postgres, sqlite_engine) if seed else ():
        ingest_sources(engine, old)
    turns = []

    def meanwhile(stage, done, total):
        if stage == "Committing" or (stage.startswith("Storing") and (done == total or not turns)):
            turns.append(stage)
            for engine in (postgres, sqlite_engine):
                live_writes(engine, np.random.default_rng([seed, len(turns)]))
            assert contents(postgres, tmp_path) == contents(sqlite_engine, tmp_path)

    beside, after = ingest_sources(postgres, new, progress=meanwhile), ingest_sources(sqlite_engine, new)
    assert turns == ["Storing ratings", "Storing ratings", "Storing events", "Committing"]
    assert (beside.counts, beside.events) == (after.counts, after.events)
    assert contents(postgres, tmp_path) == contents(sqlite_engine, tmp_path)
    assert_counts_hold(postgres)


def test_a_load_that_fails_or_is_a_dry_run_leaves_nothing_to_see(postgres, write):
    put_ratings(postgres, [NewRating("u1", "i1", 5)])
    before, source = (
        (stored(postgres), read_state(postgres), summarize_domains(postgres)),
        write(many_ratings(20, 5)),
    )
    assert ingest_sources(postgres, [source], dry_run=True).counts.added == 99
    assert (stored(postgres), read_state(postgres), summarize_domains(postgres)) == before

    def narrow(stage, *_):
        if stage == "Storing ratings":
            ingest_sources(postgres, [write("u1,i1,5\n", "one.csv")], ReadOptions(scales={None: (4, 5)}))

    with pytest.raises(RankfillError, match="became 4 to 5 meanwhile"):
        ingest_sources(postgres, [source], progress=narrow)
    assert (stored(postgres), get_item(postgres, "default", "i2")) == (before[0], None)
    put_ratings(postgres, [NewRating("u1", "i2", 4)])
    ingest_sources(postgres, ["other=" + source])
    assert summarize_domains(postgres)["default"].catalog_items == 2
    assert_counts_hold(postgres)


@pytest.mark.parametrize(("rows", "bulk"), [(50, False), (51, True)])
def test_readers_learn_of_every_load(engine, write, rows, bulk):
    put_events(engine, [NewEvent("a", "x", time=10**9)])
    reader = LiveReader(engine)
    before = reader.head("a")
    source = write("user,item,kind,time\n" + "".join(f"a,x,view,{10**9 + n}\n" for n in range(rows)))
    assert ingest_sources(engine, [source]).as_json()["events"] == {
        "read": rows,
        "added": rows,
        "repeated": 0,
    }
    after = reader.head("a")
    assert ingest_sources(engine, [source]).events.repeated == rows
    assert reader.head("a") == after and after.user_revision > before.user_revision
    assert (after.bulk_revision > before.bulk_revision) == bulk
    assert len(reader.events(after.user_key, None if bulk else 0)) == len(reader.recent(0)[0]) == rows + 1
    reader.close()
