"""Whatever the shape, density, domains, tags and times, training ends in sane predictions."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from models.data.catalog import Catalog, Domain
from models.data.dataset import Dataset
from models.data.ratings import Ratings
from models.data.vocabulary import Vocabulary
from models.fit import fit
from models.linalg import blocks, dense, sparse
from models.options import METHODS, Options
from models.rating.bpmf import features
from models.rating.bpmf import fit as bpmf

SCALES = [(1, 5), (0, 1), (-10, 10), (0, 1e6), (3, 3)]


def some(random, *choices):
    return choices[random.integers(len(choices))]


def random_domain(random, name):
    items = [f"i{number}" for number in range(some(random, 1, 2, 5, 17, 40))]
    pool = [f"tag {number}" for number in range(some(random, 0, 1, 4, 60))]
    tags = {item: [tag for tag in pool if random.random() < 0.4] for item in items}
    return Domain(name, Vocabulary(items), *some(random, *SCALES), tags, stated=some(random, False, True))


def random_ratings(random):
    """Some users, items and whole domains may have no rating, and some ratings no time."""
    users = Vocabulary(f"u{number}" for number in range(some(random, 1, 2, 7, 30, 70)))
    catalog = Catalog(users, [random_domain(random, f"d{at}") for at in range(some(random, 1, 1, 2, 4))])
    density = np.array([some(random, 0, 0.03, 0.3, 0.3, 1) for _ in catalog.domains])[catalog.item_domain]
    activity = random.random((len(users), 1)) ** some(random, 0, 3)
    rated = random.random(catalog.shape) < density * activity
    rated.flat[random.integers(rated.size)] = True
    user, item = np.nonzero(rated)

    rank = some(random, 0, 1, 3)
    liking = random.normal(size=(len(users), rank)) @ random.normal(size=(rank, catalog.shape[1]))
    share = np.clip(0.5 + liking[rated] / 4 + random.normal(0, some(random, 0, 0.1, 1), len(user)), 0, 1)
    low, high = np.array([(own.low, own.high) for own in catalog.domains], float)[catalog.item_domain[item]].T
    value = low + (high - low) * some(random, share, np.round(4 * share) / 4)
    time = 1e9 + random.uniform(0, some(random, 0, 100, 1e8), len(user))
    time = some(random, None, time, np.where(random.random(len(user)) < 0.5, time, np.nan))
    return Ratings(catalog, user.astype(np.int32), item.astype(np.int32), value, time)


def lower_thresholds(patch, random):
    """So that small data takes the ways of large data, and its fits fall on different sides."""
    step = some(random, 3, 20, 100)
    patch.setattr(features, "_vector_count", lambda pattern: min(pattern.size // step + 1, *pattern.shape))
    patch.setattr(bpmf, "LEAST_VALIDATION", some(random, 1, 1, 50))
    patch.setattr(bpmf, "_sweeps", lambda task, provisional: 4)
    patch.setattr(blocks, "_SMALLEST_BLOCK", some(random, 40, 16_000))
    patch.setattr(dense, "_CACHED_NUMBERS", some(random, 300, 1 << 17))
    patch.setattr(sparse, "_CACHED_BYTES", some(random, 0, 8 << 20))


def every_pair(catalog):
    """With an unknown user, and an unknown item in each domain."""
    domains = [replace(own, items=Vocabulary([*own.items, "unknown"])) for own in catalog.domains]
    wider = Catalog(Vocabulary([*catalog.users, "unknown"]), domains)
    user, item = np.indices(wider.shape, np.int32).reshape(2, -1)
    return Ratings(wider, user, item, np.zeros(len(user)), np.full(len(user), 1e9))


def check(seed):
    random = np.random.default_rng(seed)
    ratings = random_ratings(random)
    method = some(random, "auto", "auto", some(random, *METHODS))
    options = Options(method, refine=some(random, None, True), rank=some(random, None, None, None, 1, 20))
    with pytest.MonkeyPatch.context() as patch:
        lower_thresholds(patch, random)
        data = Dataset.of(ratings)
        rest = data.split(0.1, "report")[0]
        twin = fit(rest, options, lists=False, provisional=True) if len(rest) else None
        model = fit(data, options, lists=False, like=twin)

    pairs = every_pair(ratings.catalog)
    found = model.predict(pairs, history=ratings)
    low, high = np.array([(own.low, own.high) for own in ratings.catalog.domains])[pairs.domain].T
    # NaN fails every comparison.
    assert np.all((low <= found.low) & (found.low <= found.value))
    assert np.all((found.value <= found.high) & (found.high <= high))
    # Past a handful, a model predicts its own ratings at least as well as the middle of their scale does.
    low, high = np.array([(own.low, own.high) for own in ratings.catalog.domains])[ratings.domain].T
    ours, middle = (
        np.mean(((guess - ratings.value) / np.maximum(high - low, 1)) ** 2)
        for guess in (model.predict(ratings).value, (low + high) / 2)
    )
    assert len(ratings) < 50 or ours <= middle + 1e-3


@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore:.*ran out of iterations")
@settings(max_examples=25, phases=[Phase.generate])
@given(st.integers(0, 2**32))
def test_any_ratings_train_and_every_prediction_is_on_its_scale(seed):
    check(seed)
