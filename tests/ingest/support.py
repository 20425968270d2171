import io
import math
import zipfile
from collections import Counter

from ingest.schema import NO_TIME
from ingest.store.domains import read_domains
from ingest.store.load import load_training_data
from models.data.events import Events
from models.data.ratings import Ratings
from tests.support.stored import load_ratings


def rows_of(ratings: Ratings) -> list[tuple]:
    """`(domain, user, item, rating, time)` for each rating."""
    times = [math.nan] * len(ratings) if ratings.time is None else ratings.time.tolist()
    rows = []
    for user, item, value, time in zip(
        ratings.user, ratings.item, ratings.value.tolist(), times, strict=True
    ):
        domain, item_id = ratings.catalog.item(item)
        rows.append((domain, ratings.catalog.users[user], item_id, value, None if math.isnan(time) else time))
    return rows


def events_of(events: Events) -> list[tuple]:
    """`(domain, user, item, kind, time, quantity)` for each event."""
    counted = Ratings(events.catalog, events.user, events.item, events.quantity, events.time)
    return [
        (domain, user, item, events.kinds[kind], time, quantity)
        for (domain, user, item, quantity, time), kind in zip(rows_of(counted), events.kind, strict=True)
    ]


def stored(engine) -> list[tuple]:
    return sorted(rows_of(load_ratings(engine)[0]))


def zipped(files: dict[str, str | bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def many_ratings(users: int, items: int, shift: int = 0) -> str:
    rows = (f"u{u},i{i},{1 + (u + i + shift) % 5}\n" for i in range(items) for u in range(users))
    return "user,item,rating\n" + "".join(rows)


def assert_sums_hold(engine) -> None:
    """The counts by day and kind, and the sum of each item's ratings."""
    with engine.connect() as connection:
        run = connection.exec_driver_sql
        rows = run(
            "SELECT time, -1 FROM rankfill_ratings UNION ALL SELECT time, kind_key FROM rankfill_events"
        )
        days = Counter((time // 86_400, kind) for time, kind in rows if time not in (None, NO_TIME))
        assert {
            (day, kind): n for day, kind, n in run("SELECT * FROM rankfill_days WHERE count <> 0")
        } == days
        summed = "SELECT coalesce(sum(rating), 0) FROM rankfill_ratings r WHERE r.item_key = i.item_key"
        assert (
            run(f"SELECT item_id FROM rankfill_items i WHERE abs(rating_sum - ({summed})) > 1e-6").all() == []
        )


def assert_counts_hold(engine) -> None:
    """Every stored count, and each inferred scale, is what a scan gives."""
    with engine.connect() as connection:
        for column, table in (("rating_count", "ratings"), ("event_count", "events")):
            counted = f"SELECT count(*) FROM rankfill_{table} r WHERE r.item_key = i.item_key"
            wrong = f"SELECT item_id FROM rankfill_items i WHERE {column} <> ({counted})"
            assert connection.exec_driver_sql(wrong).all() == []
    ratings, events, _ = load_training_data(engine)
    assert_sums_hold(engine)
    assert {*ratings.user, *events.user} == set(range(ratings.catalog.shape[0]))
    for name, domain in read_domains(engine).items():
        index = ratings.catalog.domain_index(name)
        rated, logged = ratings.take(ratings.domain == index), events.take(events.domain == index)
        assert (domain.ratings, domain.users) == (len(rated), len(set(rated.user)))
        assert (domain.events, domain.event_users) == (len(logged), len(set(logged.user)))
        if len(rated) and not domain.scale.stated:
            assert (domain.scale.low, domain.scale.high) == (rated.value.min(), rated.value.max())
