"""Events in the store, on both databases."""

import math

import numpy as np
import pytest

from ingest.fields import InvalidValue
from ingest.store import recent
from ingest.store.domains import in_use, read_domains
from ingest.store.events import NewEvent, put_events, user_events
from ingest.store.items import put_items
from ingest.store.live import LiveReader
from ingest.store.load import load_training_data
from ingest.store.merge import Counts
from ingest.store.ratings import NewRating, delete_rating, put_ratings
from ingest.store.state import read_state
from ingest.store.users import Moved, erase_user, merge_users, some_users
from tests.ingest.support import assert_counts_hold, stored
from tests.support.stored import load_ratings


@pytest.fixture
def reader(engine):
    reader = LiveReader(engine)
    yield reader
    reader.close()


def log(engine, user):
    return [event[1:6] for event in user_events(engine, user)]


def test_an_event_is_stored_once(engine):
    batch = [
        NewEvent(" a ", "x", " View ", 10),
        NewEvent("a", "x", "view", 10, 2),
        NewEvent("a", "x", "view", 10.001),
        NewEvent("a", "x", None, 10),
        NewEvent("a", "x", "view", 10, id="1"),
        NewEvent("a", "x", "view", 10, id="1"),
        NewEvent("b", "y", "cart", 30, id="1"),
    ]
    assert put_events(engine, batch) == Counts(added=4, repeated=3)
    state = read_state(engine)
    assert put_events(engine, batch) == Counts(repeated=7)
    assert put_events(engine, [NewEvent("c", "x", id="1")]) == Counts(repeated=1)
    assert (read_state(engine), some_users(engine)) == (state, ["a"])
    assert log(engine, "a") == [
        ("x", "view", 10.001, 1, None),
        ("x", "view", 10, 1, "1"),
        ("x", "interaction", 10, 1, None),
        ("x", "view", 10, 3, None),
    ]
    assert_counts_hold(engine)


@pytest.mark.parametrize(
    "bad",
    [
        NewEvent("", "x"),
        NewEvent("a", "x", "k" * 65),
        NewEvent("a", "x", time=math.inf),
        NewEvent("a", "x", quantity=0),
        NewEvent("a", "x", quantity=math.nan),
        NewEvent("a", "x", id="\0"),
        NewEvent("a", "x", domain="a b"),
    ],
)
def test_one_bad_event_refuses_the_batch(sqlite_engine, bad):
    with pytest.raises(InvalidValue) as error:
        put_events(sqlite_engine, [NewEvent("a", "x", "k" * 64), bad])
    assert (error.value.row, read_state(sqlite_engine).data_revision) == (1, 0)


def test_training_data_has_one_catalog(engine):
    put_ratings(engine, [NewRating("b", "x", 2, "book"), NewRating("c", "y", 4, "book")])
    put_items(engine, [{"item": "z", "domain": "toy", "title": "Z", "description": "Soft", "tags": ["A"]}])
    put_events(engine, [NewEvent("gone", "x", "share", 1, domain="typo")])
    put_events(
        engine, [NewEvent("c", "y", "view", 9, domain="book"), NewEvent("c", "x", "view", 5, domain="news")]
    )
    put_events(
        engine,
        [NewEvent("c", "w", "buy", 5, 2.5, domain="news"), NewEvent("a", "x", "view", 7, domain="news")],
    )
    erase_user(engine, "gone")
    ratings, events, state = load_training_data(engine)
    catalog = events.catalog
    assert (ratings.catalog, len(ratings), state) == (catalog, 2, read_state(engine))
    assert [(own.name, own.rated, own.low, own.high) for own in catalog.domains] == [
        ("book", True, 2, 4),
        ("news", False, 0, 0),
        ("toy", False, 0, 0),
    ]
    toy = catalog.domains[2]
    assert (toy.titles, toy.descriptions, toy.tags) == ({"z": "Z"}, {"z": "Soft"}, {"z": ("A",)})
    assert (catalog.users.ids, events.kinds) == (["a", "b", "c"], ("buy", "view"))
    assert [catalog.item(item)[1] for item in events.item] == ["x", "x", "w", "y"]
    columns = (events.user, events.kind, events.time, events.quantity)
    assert np.array(columns).T.tolist() == [[0, 1, 7, 1], [2, 1, 5, 1], [2, 0, 5, 2.5], [2, 1, 9, 1]]
    assert [own.name for own in load_ratings(engine)[0].catalog.domains] == ["book"]
    assert in_use(read_domains(engine)) == ["book", "news", "toy"]


def test_a_history_is_read_incrementally(engine, reader):
    put_events(engine, [NewEvent("a", "x", "view", 20), NewEvent("a", "y", "cart", 10, 3)])
    put_ratings(engine, [NewRating("a", "x", 4, time=15)])
    before = reader.head("a")
    events = reader.events(before.user_key)
    assert [reader.kinds()[kind] for kind in events["kind"]] == ["cart", "view"]
    assert events[["time", "quantity"]].tolist() == [(10, 3), (20, 1)]
    assert reader.timed_ratings(before.user_key).tolist() == [(events["item"][1], 4, 15)]
    put_events(engine, [NewEvent("a", "x", "view", 5), NewEvent("b", "x", "view", 6)])
    merge_users(engine, "a", "b")
    after = reader.head("a")
    assert after._replace(user_revision=before.user_revision) == before != after
    assert reader.events(after.user_key, events["number"].max())["time"].tolist() == [5, 6]


def test_everyones_latest_rows_come_in_batches(engine, reader, monkeypatch):
    put_events(engine, [NewEvent("a", "x", "view", 1)])
    revision = read_state(engine).data_revision
    assert [len(reader.recent(revision)[0]), reader.recent(revision)[1]] == [0, 1]
    put_events(engine, [NewEvent("a", "x", "view", 3, 2), NewEvent("b", "x", "view", 2)])
    put_ratings(engine, [NewRating("c", "x", 4, time=4)])
    merge_users(engine, "c", "a")
    first, after = reader.recent(revision, limit=2)
    rest, after = reader.recent(revision, after, limit=2)
    assert first[["kind", "value", "time"]].tolist() == [(0, 1, 2), (0, 2, 3)]
    assert rest[["user", "kind", "value"]].tolist() == [(first["user"][1], recent.RATING, 4)]
    assert len(reader.recent(revision, after)[0]) == 0
    erase_user(engine, "c")
    assert reader.recent(0)[0]["time"].tolist() == [2]

    monkeypatch.setattr(recent, "PER_WRITE", 2)
    monkeypatch.setattr(recent, "KEPT", 3)
    for times in ([7, 5, 6], [8, 9]):
        put_events(engine, [NewEvent("d", "x", "view", time) for time in times])
    assert reader.recent(0)[0]["time"].tolist() == [7, 8, 9]


def test_a_visitor_merges_into_an_account(engine):
    put_events(engine, [NewEvent(user, "x", "view", 1, domain="d") for user in ("visitor", "ann")])
    put_events(engine, [NewEvent("visitor", "y", "cart", 2, 3, "e1", "e")])
    rows = [("visitor", "x", 1, 10), ("ann", "x", 2, 20), ("visitor", "y", 3, 30), ("ann", "y", 5, 20)]
    put_ratings(engine, [NewRating(*row[:3], "d", row[3]) for row in rows])
    assert merge_users(engine, "ann", "ann") == Moved()
    assert [merge_users(engine, "ann", "visitor") for _ in range(2)] == [Moved(2, 2), Moved()]
    assert merge_users(engine, "new", "ann") == Moved(2, 2)
    assert some_users(engine) == ["new"]
    assert log(engine, "new") == [("y", "cart", 2, 3, "e1"), ("x", "view", 1, 1, None)]
    assert stored(engine) == [("d", "new", "x", 2, 20), ("d", "new", "y", 3, 30)]
    assert_counts_hold(engine)


def test_a_user_lasts_until_their_events_are_erased(engine):
    put_events(engine, [NewEvent("a", "x", id="1"), NewEvent("b", "x")])
    put_ratings(engine, [NewRating("a", "x", 3)])
    assert delete_rating(engine, "a", "default", "x")
    assert len(log(engine, "a")) == 1
    assert [erase_user(engine, "a") for _ in range(2)] == [1, 0]
    assert (log(engine, "a"), some_users(engine)) == ([], ["b"])
    assert_counts_hold(engine)
