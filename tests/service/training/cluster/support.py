"""Small ratings, and what a dataset holds."""

import numpy as np

from ingest.store.ratings import NewRating, put_ratings
from models.data.dataset import Dataset


def rows(users=150, items=40, share=0.35):
    """`(domain, user, item, rating)` in two domains that share a taste."""
    rng = np.random.default_rng(0)
    taste = rng.normal(size=(users, 2))
    table = []
    for domain in ("book", "film"):
        stars = 3 + 0.7 * taste @ rng.normal(size=(2, items)) + 0.4 * rng.normal(size=(users, items))
        stars = stars.round().clip(1, 5)
        rated = np.argwhere(rng.random(stars.shape) < share)
        table += [(domain, str(user), str(item), float(stars[user, item])) for user, item in rated]
    return table


def store(engine, table):
    batch = [
        NewRating(user, item, value, domain, 1e9 + at) for at, (domain, user, item, value) in enumerate(table)
    ]
    put_ratings(engine, batch)


def assert_same(remote: Dataset, local: Dataset):
    """Both sides hold the same ratings, and the side by user the same times."""
    assert remote.catalog.users == local.catalog.users
    assert remote.catalog.domains == local.catalog.domains
    for ours, theirs in ((remote.matrix, local.matrix), (remote.matrix.T, local.matrix.T)):
        identity = np.eye(theirs.shape[1])
        np.testing.assert_array_equal(ours @ identity, theirs @ identity)
    everyone = np.arange(local.catalog.shape[0])
    np.testing.assert_array_equal(remote.of_users(everyone).time, local.of_users(everyone).time)
