"""The rating store on both databases."""

import math
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import inspect
from sqlalchemy.exc import OperationalError

from ingest.database import SchemaError, connect, migrate, parse_url, require_current, snapshot, writing
from ingest.fields import InvalidValue
from ingest.store.catalog import get_item, item_columns, search_items
from ingest.store.domains import summarize_domains
from ingest.store.items import update_item
from ingest.store.live import LiveReader
from ingest.store.load import read_layout, scan
from ingest.store.merge import Counts
from ingest.store.ratings import NewRating, delete_rating, put_ratings, user_ratings
from ingest.store.state import read_state
from ingest.store.users import erase_user
from models.errors import UsageError
from tests.ingest.support import assert_counts_hold, stored
from tests.support.schema import migrate_to


def counts(engine):
    return {name: (own.ratings, own.users, own.items) for name, own in summarize_domains(engine).items()}


def test_ratings_are_added_replaced_and_erased(engine):
    batch = [
        NewRating(" a ", "x", 4, "book", 10),
        NewRating("a", "x", 2, "film", 20),
        NewRating("b", "x", 1, "film"),
    ]
    assert put_ratings(engine, batch) == Counts(added=3)
    state = read_state(engine)
    assert put_ratings(engine, batch) == Counts(unchanged=3)
    assert read_state(engine) == state
    assert put_ratings(engine, [NewRating("a", "x", 3, "book", 9)]) == Counts(unchanged=1)
    assert put_ratings(engine, [NewRating("a", "x", 5, "book", 10)]) == Counts(updated=1)
    assert [row[1:5] for row in user_ratings(engine, "a")] == [("x", 2, "film", 20), ("x", 5, "book", 10)]
    assert user_ratings(engine, "a", domain="book") == user_ratings(engine, "a", limit=5, offset=1)
    assert counts(engine) == {"book": (1, 1, 1), "film": (2, 2, 1)}

    assert [delete_rating(engine, "a", "book", "x") for _ in range(2)] == [True, False]
    assert [erase_user(engine, "b") for _ in range(2)] == [1, 0]
    assert stored(engine) == [("film", "a", "x", 2, 20)]
    assert counts(engine) == {"book": (0, 0, 0), "film": (1, 1, 1)}


@pytest.mark.parametrize(
    "bad",
    [
        NewRating("", "x", 3),
        NewRating("a\0", "x", 3),
        NewRating("a", "\ud800", 3),
        NewRating("a", "x", math.nan),
        NewRating("a", "x", 45),
        NewRating("a", "x", 3, "a b"),
        NewRating("a", "x", 3, None, math.inf),
    ],
)
def test_one_bad_rating_refuses_the_batch(sqlite_engine, bad):
    put_ratings(sqlite_engine, [NewRating("a", "x", 1), NewRating("b", "x", 5)])
    state = read_state(sqlite_engine)
    with pytest.raises(InvalidValue) as error:
        put_ratings(sqlite_engine, [NewRating("c", "y", 3), bad])
    assert (error.value.row, read_state(sqlite_engine)) == (1, state)


def test_a_users_revision_never_comes_back(engine):
    reader, seen = LiveReader(engine), []
    for _ in range(2):
        for item in "xy":
            put_ratings(engine, [NewRating("a", item, 4)])
            seen.append(reader.head("a"))
        put_ratings(engine, [NewRating(f"b{len(seen)}", "x", 4)])
        assert reader.head("a") == seen[-1]
        assert reader.ratings(seen[-1].user_key)[1].tolist() == [4, 4]
        erase_user(engine, "a")
        assert reader.head("a").user_key == 0
    reader.close()
    assert len({head.user_revision for head in seen}) == 4
    assert seen[0].user_created == seen[1].user_created < seen[2].user_created


def test_the_catalogue(engine):
    put_ratings(engine, [NewRating(user, item, 3) for user, item in ("a1", "a2", "b2", "a3")])
    before = read_state(engine)
    update_item(engine, "default", "1", {"title": "Amélie 100%"})
    update_item(engine, "default", "2", {"title": "AMELIE returns, part 1"})
    titled = read_state(engine)
    assert update_item(engine, "default", "1", {"hidden": True})[3:6] == ("Amélie 100%", (), True)
    assert read_state(engine).data_revision == titled.data_revision > before.data_revision
    with snapshot(engine) as connection:
        (changed,) = item_columns(connection, since=before.catalog_revision)
    assert sorted(changed.ids) == ["1", "2"]
    update_item(engine, "default", "3", {"tags": [" A", "A", ""]})
    assert read_state(engine).data_revision > titled.data_revision
    assert get_item(engine, "default", "3").tags == ("A",)

    def found(text, **keywords):
        return "".join(item.item for item in search_items(engine, text, **keywords))

    assert [found(text) for text in ("amelie", "part amÉl", "1", "%", "_", "\0", "")] == [
        "21",
        "2",
        "12",
        "1",
        "",
        "",
        "213",
    ]
    assert found("", limit=1, offset=1) == "1"
    assert update_item(engine, "default", "9", {}) is get_item(engine, "default", "\0") is None


def test_a_snapshot_sees_no_later_write(engine):
    put_ratings(engine, [NewRating("a", "x", 1)])
    with snapshot(engine) as connection:
        layout = read_layout(connection)
        put_ratings(engine, [NewRating("a", "x", 2), NewRating("a", "y", 3)])
        assert [rows["value"].tolist() for rows in scan(connection, layout.user_keys)] == [[1]]


def test_concurrent_writers_lose_nothing(engine):
    def rate(writer):
        for item in range(10):
            put_ratings(
                engine, [NewRating("shared", f"{writer}-{item}", 3), NewRating(str(writer), str(item), 4)]
            )

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(rate, range(4)))
    assert (len(stored(engine)), counts(engine)) == (80, {"default": (80, 5, 50)})
    assert read_state(engine).data_revision == 40


def test_a_live_reader_outlasts_a_restart(own_postgres):
    engine = connect(own_postgres.create_database())
    migrate(engine)
    put_ratings(engine, [NewRating("a", "x", 1)])
    reader = LiveReader(engine)
    head = reader.head("a")
    own_postgres.restart()
    assert reader.head("a") == head
    own_postgres.stop()
    with pytest.raises(OperationalError):
        reader.head("a")
    own_postgres.start()
    assert reader.head("a") == head
    reader.close()
    engine.dispose()


def test_migration_touches_only_our_tables_and_refuses_a_newer_schema(database_url):
    engine = connect(database_url)
    with pytest.raises(SchemaError, match="no Rankfill tables"):
        require_current(engine)
    assert [migrate(engine), migrate(engine)] == [True, False]
    assert all(name.startswith("rankfill_") for name in inspect(engine).get_table_names())
    with writing(engine) as connection:
        connection.exec_driver_sql("UPDATE rankfill_alembic_version SET version_num = '9999'")
    for action in (migrate, require_current):
        with pytest.raises(SchemaError, match="newer release"):
            action(engine)
    engine.dispose()


@pytest.mark.parametrize("url", ["mysql://me:secret@host/db", "me:secret@host", "sqlite://"])
def test_a_wrong_url_is_explained_without_its_password(url):
    with pytest.raises(UsageError, match="RANKFILL_DATABASE_URL") as error:
        parse_url(url)
    assert "secret" not in str(error.value)


@pytest.mark.parametrize("url", ["sqlite://a.db", "sqlite:///a.db?timeout=x", "sqlite:///file:a.db?uri=true"])
def test_a_mistyped_sqlite_url_is_a_usage_error(url):
    with pytest.raises(UsageError, match="cannot be read"):
        connect(url)


def test_an_inferred_scale_follows_the_stored_ratings(engine):
    def scale():
        assert_counts_hold(engine)
        return str(summarize_domains(engine)["default"].scale)

    put_ratings(engine, [NewRating(user, str(value), value) for user in "ab" for value in (1, 3, 5)])
    for undo in (
        lambda: delete_rating(engine, "c", "default", "3"),
        lambda: erase_user(engine, "c"),
        lambda: put_ratings(engine, [NewRating("c", "3", 4)]),
    ):
        put_ratings(engine, [NewRating("c", "3", 9)])
        wide = read_state(engine)
        assert scale() == "1 to 9"
        undo()
        assert scale() == "1 to 5" and read_state(engine).catalog_revision > wide.catalog_revision
    assert [(erase_user(engine, user), scale())[1] for user in "abc"] == ["1 to 5", "4 to 4", "4 to 4"]
    put_ratings(engine, [NewRating("a", "1", 80)])
    assert scale() == "80 to 80"


def test_the_migration_narrows_a_scale_that_a_removed_rating_widened(database_url):
    engine = connect(database_url)
    migrate_to(engine, "0002")
    with writing(engine) as connection:
        for rows in (
            "domains VALUES ('d', 1, 9, FALSE, 2, 1)",
            "users VALUES (1, 'a', 1, 1)",
            "items VALUES (1, 'd', 'x', 'X', '[]', FALSE, 'x', 1, 1)",
            "items VALUES (2, 'd', 'y', NULL, '[]', FALSE, 'y', 1, 1)",
            "ratings VALUES (1, 1, 1, NULL), (1, 2, 5, 10)",
        ):
            connection.exec_driver_sql(f"INSERT INTO rankfill_{rows}")
    assert migrate(engine)
    assert stored(engine) == [("d", "a", "x", 1, None), ("d", "a", "y", 5, 10)]
    assert (str(summarize_domains(engine)["d"].scale), read_state(engine).data_revision) == ("1 to 5", 1)
    engine.dispose()
