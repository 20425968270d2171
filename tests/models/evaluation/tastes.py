"""Small ratings with real structure, as `(domain, user, item, rating)` rows."""

import numpy as np


def rows(domains=("default",), users=80, items=40, share=0.4, seed=0):
    rng = np.random.default_rng(seed)
    taste = rng.normal(size=(users, 2))
    found = []
    for domain in domains:
        full = 3.3 + 0.7 * taste @ rng.normal(size=(2, items)) + rng.normal(0, 0.3, (users, items))
        seen = rng.random((users, items)) < share * np.linspace(1.6, 0.4, items)
        found += [
            (domain, f"u{user}", f"i{item}", float(np.clip(round(full[user, item]), 1, 5)))
            for user, item in zip(*np.nonzero(seen), strict=True)
        ]
    return found


def as_rows(ratings):
    catalog = ratings.catalog
    return [
        (catalog.item(item)[0], catalog.users[user], catalog.item(item)[1], float(value))
        for user, item, value in zip(ratings.user, ratings.item, ratings.value, strict=True)
    ]
