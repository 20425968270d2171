from datetime import date

from ingest.store.catalog import get_item, mean_rating
from ingest.store.days import daily_counts
from ingest.store.events import NewEvent, put_events
from ingest.store.ratings import NewRating, put_ratings
from ingest.store.users import erase_user

DAY = 86_400
TODAY = date(1970, 1, 9)


def test_days_end_at_midnight_utc_and_the_span_at_the_last_busy_day_up_to_today(engine):
    assert daily_counts(engine, 3, TODAY) == ([], {})
    times = [-DAY - 1, -DAY, -0.5, 0, DAY - 0.5, DAY, 9 * DAY]
    put_events(engine, [NewEvent("ann", "x", "view", time) for time in times])
    put_events(engine, [NewEvent("bob", "x", "cart", 8 * DAY)])
    assert daily_counts(engine, 2, TODAY) == ([date(1970, 1, 8), TODAY], {"cart": [0, 1]})
    erase_user(engine, "bob")
    days = [date(1969, 12, 31), date(1970, 1, 1), date(1970, 1, 2)]
    assert daily_counts(engine, 3, TODAY) == (days, {"view": [2, 2, 1]})


def test_a_changed_rating_moves_to_its_new_day_and_changes_the_mean(engine):
    put_ratings(engine, [NewRating("ann", "x", 1, time=0), NewRating("bob", "x", 4, time=0)])
    put_ratings(engine, [NewRating("ann", "x", 3, time=DAY)])
    key = get_item(engine, "default", "x").key
    assert (daily_counts(engine, 2, TODAY)[1], mean_rating(engine, key)) == ({None: [1, 1]}, 3.5)
    for user in ("ann", "bob"):
        erase_user(engine, user)
    assert mean_rating(engine, key) is None
