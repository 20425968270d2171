"""A generated log of events: each user keeps to one of a few groups of items."""

from collections.abc import Iterable

import numpy as np
from sqlalchemy import Engine

from ingest.store.events import NewEvent, put_events

START, DAY = 1_700_000_000, 86_400
GROUPS = 6
Visit = tuple[str, str, str, str, float]


def visits(count=2500, *, users=150, items=180, first_day=0, days=30, astray=0.1, seed=0) -> list[Visit]:
    """`(domain, user, item, kind, time)` rows in the order of time. A share `astray` is of any item."""
    random = np.random.default_rng(seed)
    user = random.integers(users, size=count)
    item = user % GROUPS + GROUPS * random.integers(items // GROUPS, size=count)
    item = np.where(random.random(count) < astray, random.integers(items, size=count), item)
    times = np.sort(START + DAY * first_day + random.choice(DAY * days, count, replace=False))
    return [
        ("default", f"u{u}", f"i{i}", "view", float(t)) for u, i, t in zip(user, item, times, strict=True)
    ]


def log(engine: Engine, rows: Iterable[Visit]) -> None:
    put_events(
        engine,
        [
            NewEvent(user=user, item=item, kind=kind, time=time, domain=name)
            for name, user, item, kind, time in rows
        ],
    )
