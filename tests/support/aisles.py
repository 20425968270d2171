"""A shop whose titles say which aisle an item is in. User `uN` keeps to aisle N modulo 6, as does item N."""

from collections.abc import Mapping
from functools import cache

import numpy as np

from models.data.catalog import Catalog, Domain
from models.data.dataset import Dataset
from models.data.events import Events
from models.data.ratings import Ratings
from models.data.vocabulary import Vocabulary
from models.fit import fit
from models.model import Model
from models.options import Options
from tests.support.visits import visits

AISLES = ("running shoes", "coffee grinder", "garden hose", "wool sweater", "无线蓝牙耳机", "不锈钢炒锅")
ITEMS = 180


def title(number: int) -> str:
    noise = np.random.default_rng(number).choice(list("bcdfghjklmnpqrstvwxz"), 5)
    return f"{''.join(noise).title()} {AISLES[number % 6]}"


TITLES = {f"i{number:03}": title(number) for number in range(ITEMS)}


def aisles(titles: Mapping[str, str] = TITLES) -> Dataset:
    """Item N has position N. Titles may name more items, which nobody has taken; ids after `i` come last."""
    _, users, items, _, times = zip(*visits(), strict=True)
    domain = Domain("default", Vocabulary([*TITLES, *titles]), 0, 0, titles=titles, rated=False)
    catalog = Catalog(Vocabulary(users), [domain])
    user, item = catalog.users.positions(users), np.array([int(one[1:]) for one in items], np.int32)
    events = Events(catalog, user, item, 0 * user, ("view",), np.ones(len(user), np.float32), np.array(times))
    return Dataset.of(Ratings(catalog, user[:0], item[:0], np.empty(0)), events)


@cache
def trained(untouched: int = 0) -> Model:
    """With so many more items that nobody has taken."""
    more = {f"n{number:04}": title(number) for number in range(ITEMS, ITEMS + untouched)}
    return fit(aisles(TITLES | more), Options())
