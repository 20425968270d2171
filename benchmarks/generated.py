"""Generated ratings and events of any size, with a long tail on both sides."""

import numpy as np
import pandas as pd

from models.data.catalog import Catalog, Domain
from models.data.ratings import Ratings
from models.data.vocabulary import Vocabulary

RANK = 20
_USERS_AT_ONCE = 2000
_SITTING = 10


def shape_for(count: int) -> tuple[int, int]:
    """As MovieLens grows: 6,400 × 3,900 at a million ratings, and 160,000 × 60,000 at 25 million."""
    return round(160_000 * count / 25e6), round(60_000 * (count / 25e6) ** 0.85)


def generate(count: int, seed: int = 0) -> Ratings:
    """About `count` ratings from 1 to 5, with tastes of decaying strength, made so as to set no peak."""
    rng, (users, items) = np.random.default_rng(seed), shape_for(count)
    activity = np.minimum(rng.lognormal(0, 1.1, users), 25)
    activity *= count / activity.sum()
    fame = rng.permutation((np.arange(items) + 60.0) ** -1.2)
    ladder = np.cumsum(fame) / fame.sum()
    strength = (0.4 * np.arange(1, RANK + 1) ** -0.7).astype(np.float32)
    tastes, traits = (rng.standard_normal((size, RANK), np.float32) for size in (users, items))
    user_offsets, item_offsets = rng.normal(0, 0.4, users), rng.normal(0, 0.45, items)
    user, item, value = np.empty(count, np.int32), np.empty(count, np.int32), np.empty(count)
    filled = 0
    for first in range(0, users, _USERS_AT_ONCE):
        own = activity[first : first + _USERS_AT_ONCE]
        rows = np.repeat(np.arange(first, first + len(own)), np.ceil(1.8 * own).astype(int))
        pairs = np.unique(rows * items + np.searchsorted(ladder, rng.random(len(rows))).clip(max=items - 1))
        rows, columns = np.divmod(rng.permutation(pairs)[: min(int(own.sum()), count - filled)], items)
        liking = (
            np.vecdot(tastes[rows] * strength, traits[columns]) + user_offsets[rows] + item_offsets[columns]
        )
        place = slice(filled, filled := filled + len(rows))
        user[place], item[place] = rows, columns
        value[place] = np.clip(np.round(3.55 + liking + rng.normal(0, 0.7, len(rows))), 1, 5)
    user_ids, item_ids = (Vocabulary(f"{n:07}" for n in range(size)) for size in (users, items))
    catalog = Catalog(user_ids, [Domain("default", item_ids, 1, 5)])
    return Ratings(catalog, user[:filled], item[:filled], value[:filled])


def generate_timed(count: int) -> pd.DataFrame:
    """The same ratings over twenty years. Each user gives theirs in a few sittings, up to weeks apart."""
    ratings, rng = generate(count), np.random.default_rng(1)
    user, users = ratings.user, ratings.catalog.shape[0]
    start, sitting = rng.integers(0, 20 * 365 * 86_400, users), rng.geometric(0.3, len(user)) - 1
    later = sitting * rng.integers(1, 60, users)[user] * 86_400 + rng.integers(0, 3600, len(user))
    times = 10**9 + start[user] + later
    return pd.DataFrame({"user": user, "item": ratings.item, "rating": ratings.value, "time": times})


def generate_events(count: int, users: int, items: int, seed: int = 0) -> pd.DataFrame:
    """A year of views and purchases, in sittings of ten. Each user wanders among the items near their own."""
    rng = np.random.default_rng(seed)
    activity = np.minimum(rng.lognormal(0, 1, users), 20)
    sitter = rng.choice(users, -(-count // _SITTING), p=activity / activity.sum())
    start = rng.random(users)[sitter] + rng.laplace(0, 0.02, len(sitter))
    places = start[:, None] + rng.laplace(0, 3 / items, (len(sitter), _SITTING)).cumsum(axis=1)
    fame = np.cumsum(rng.permutation((np.arange(items) + 60.0) ** -0.8))
    times = 1.7e9 + rng.integers(365 * 86_400, size=(len(sitter), 1)) + 60 * np.arange(_SITTING)
    table = {
        "user": sitter.repeat(_SITTING),
        "item": np.searchsorted(fame / fame[-1], places.ravel() % 1),
        "kind": pd.Categorical.from_codes((rng.random(places.size) < 0.1).astype(int), ["view", "purchase"]),
        "time": times.ravel().astype(np.int64),
    }
    return pd.DataFrame(table)[:count]
