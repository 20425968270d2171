"""A generated shop with known habits, and the means to ask its model for lists."""

import numpy as np

from models.data.catalog import Catalog, Domain
from models.data.clock import DAY
from models.data.dataset import Dataset
from models.data.events import Events
from models.data.interactions import NO_ACTIVITY
from models.data.ratings import Ratings
from models.data.vocabulary import Vocabulary

AISLES, AISLE = 6, 40
ITEMS = AISLES * AISLE
NOW = 1_600_000_000.0


def shop_rows(users=240, seed=0):
    """`(user, item, kind, time)`. Each user buys along one aisle, item after item, and views at random."""
    random, rows = np.random.default_rng(seed), []
    for user in range(users):
        first = user % AISLES * AISLE
        staple = first + random.integers(AISLE)
        for start in NOW - DAY * np.sort(random.uniform(0.1, 60, 4))[::-1]:
            place = random.integers(AISLE)
            steps = [(random.integers(ITEMS), "view"), (random.integers(ITEMS), "view"), (staple, "purchase")]
            steps += [(first + (place + step) % AISLE, "purchase") for step in range(3)]
            rows += [(user, item, kind, start + 60 * step) for step, (item, kind) in enumerate(steps)]
    return rows


def dataset(rows, items=ITEMS):
    """Positions are the numbers given."""
    user, item, kind, time = (np.array(column) for column in zip(*rows, strict=True))
    users, ids = (Vocabulary(f"{n:06}" for n in range(count)) for count in (user.max() + 1, items))
    catalog = Catalog(users, [Domain("default", ids, 0, 0, rated=False)])
    kinds, kind = np.unique(kind, return_inverse=True)
    user, item, time = user.astype(np.int32), item.astype(np.int32), time.astype(float)
    known = None if np.isnan(time).all() else time
    events = Events(catalog, user, item, kind.astype(np.int32), tuple(kinds), np.ones(len(user)), known)
    return Dataset.of(Ratings(catalog, user[:0], item[:0], np.empty(0)), events)


def session(*steps, end=NOW):
    """The activity of some `(item, kind)` steps, or purchases of some items, a minute apart."""
    items, kinds = zip(
        *(step if isinstance(step, tuple) else (step, "purchase") for step in steps), strict=True
    )
    names, kind = np.unique(kinds, return_inverse=True)
    times = end - 60.0 * np.arange(len(steps))[::-1]
    return NO_ACTIVITY.with_events(np.array(items), kind, tuple(names.tolist()), times)
