"""Generated ratings with a low-rank structure, for tests of the jobs and the store."""

from collections.abc import Iterable

import numpy as np
from sqlalchemy import Engine

from ingest.store.ratings import NewRating, put_ratings

Row = tuple[str, str, str, float]


def tastes(users=100, items=60, share=0.5, *, seed=0, noise=0.3, domain="default", stretch=1) -> list[Row]:
    """`(domain, user, item, rating)` rows of rank 2 on the scale 1-5 times `stretch`, shuffled."""
    random = np.random.default_rng(seed)
    liking = 0.7 * random.normal(size=(users, 2)) @ random.normal(size=(2, items))
    ratings = np.clip(np.round(3 + liking + random.normal(0, noise, liking.shape), 1), 1, 5) * stretch
    pairs = random.permutation(np.argwhere(random.random(ratings.shape) < share))
    return [(domain, f"u{user}", f"i{item}", float(ratings[user, item])) for user, item in pairs]


def scrambled(rows: list[Row]) -> list[Row]:
    """The same pairs with their ratings dealt out at random, as a broken export would give."""
    values = np.random.default_rng(0).permutation([row[3] for row in rows])
    return [(*row[:3], float(value)) for row, value in zip(rows, values, strict=True)]


def put(engine: Engine, rows: Iterable[Row]) -> None:
    put_ratings(engine, [NewRating(user, item, rating, domain, None) for domain, user, item, rating in rows])
