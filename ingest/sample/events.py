"""Events with real structure: sittings in which one item leads to the next, purchases, and rising items."""

from collections.abc import Iterator

import numpy as np

from ingest.codes import EVENT_RECORD, NO_ID, Codes
from ingest.sample.ratings import END, Shop

_DAYS = 120
_SITTINGS_PER_USER = 2.0
_RISING = 8
_DAY = 86_400


def events(shop: Shop, codes: Codes, rng: np.random.Generator) -> np.ndarray:
    """A domain's `EVENT_RECORD`s in the last months of its ratings, oldest first."""
    users, size = shop.appeal.shape
    # Some items have a few good weeks, and the last of them are still on their way up.
    rising, peaks = rng.choice(size, _RISING, replace=False), np.linspace(-_DAYS + 20, 6, _RISING)
    # Each item has a companion in its genre, as a sequel is, which people go on to and buy with it.
    companion = (np.arange(size) + shop.genres) % size
    nearness = shop.factors @ shop.factors.T

    rows = []
    for user in np.repeat(np.arange(users), rng.poisson(_SITTINGS_PER_USER, users) * shop.active).tolist():
        day = int(rng.integers(-_DAYS, 0))
        appeal = shop.appeal[user].copy()
        appeal[rising] = np.logaddexp(appeal[rising], -0.5 - ((day - peaks) / 9) ** 2)
        time = END + day * _DAY + int(np.clip(rng.normal(18, 3), 7, 22) * 3600)
        for item, kind in _sitting(appeal, nearness, companion, rng):
            time += int(rng.integers(15, 150))
            rows.append((time, shop.users[user], shop.items[item], codes.kind[kind]))
    records = np.zeros(len(rows), EVENT_RECORD)
    records["time"], records["user"], records["item"], records["kind"] = np.array(sorted(rows)).T
    records["domain"], records["quantity"], records["id"] = shop.domain, 1, NO_ID
    return records


def _sitting(
    appeal: np.ndarray, nearness: np.ndarray, companion: np.ndarray, rng: np.random.Generator
) -> Iterator[tuple[int, str]]:
    """A walk through the catalogue that ends at the till. Items leave `appeal` as they are seen."""
    cart: list[int] = []
    item, follows = int(np.argmax(appeal + rng.gumbel(size=len(appeal)))), False
    for _ in range(min(int(rng.geometric(0.3)) + 1, 10)):
        yield item, "view"
        if rng.random() < (0.55 if follows and cart else 0.2):
            cart.append(item)
            yield item, "cart"
        appeal[item] = -np.inf
        follows = rng.random() < 0.35 and bool(np.isfinite(appeal[companion[item]]))
        nearby = appeal + 1.5 * nearness[item] + rng.gumbel(size=len(appeal))
        item = int(companion[item] if follows else np.argmax(nearby))
    if rng.random() < 0.7:
        yield from ((item, "purchase") for item in cart)
