"""What a model said about each test rating, beside what it knew of that rating's user and item."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from models.data.catalog import Catalog
from models.data.ratings import Ratings
from models.data.vocabulary import UNKNOWN
from models.model import Model


@dataclass(frozen=True)
class Outcomes:
    """One entry for each test rating. `user`, `item` and `domain` are positions in the test catalog."""

    user: np.ndarray
    item: np.ndarray
    domain: np.ndarray
    rating: np.ndarray
    predicted: np.ndarray
    low: np.ndarray
    high: np.ndarray
    span: np.ndarray
    user_count: np.ndarray
    item_count: np.ndarray
    domain_count: np.ndarray

    def __len__(self) -> int:
        return len(self.rating)

    @property
    def error(self) -> np.ndarray:
        return self.predicted - self.rating

    @property
    def covered(self) -> np.ndarray:
        """Whether each interval holds its rating. The slack is for bounds that were kept as float32."""
        slack = 1e-6 * np.abs(self.rating)
        return (self.low - slack <= self.rating) & (self.rating <= self.high + slack)

    def take(self, rows: np.ndarray) -> "Outcomes":
        return Outcomes(*(getattr(self, field.name)[rows] for field in fields(self)))

    def order(self) -> np.ndarray:
        """An order that the input's does not affect, so that sums agree to the last bit."""
        return np.lexsort((self.predicted, self.rating, self.item, self.user))

    @classmethod
    def empty(cls) -> "Outcomes":
        return cls(*(np.empty(0, np.int32) for _ in fields(cls)))

    @classmethod
    def pooled(cls, parts: Sequence["Outcomes"]) -> "Outcomes":
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))


def observe(model: Model, test: Ratings, history: Ratings | None = None) -> Outcomes:
    """Predict every test rating. Unknown users, items and domains are scored like the rest."""
    predictions = model.predict(test, history=history)
    users, items, domains = translate(test.catalog, model.catalog)
    scales = [
        own if known == UNKNOWN else model.catalog.domains[known]
        for own, known in zip(test.catalog.domains, domains, strict=True)
    ]
    domain_counts = np.bincount(model.catalog.item_domain, model.item_counts, len(model.catalog.domains))
    domain = test.domain
    return Outcomes(
        user=test.user,
        item=test.item,
        domain=domain,
        rating=test.value,
        predicted=np.asarray(predictions.value, np.float64),
        low=np.asarray(predictions.low, np.float64),
        high=np.asarray(predictions.high, np.float64),
        span=np.array([scale.high - scale.low for scale in scales], np.float64)[domain],
        user_count=_counts(model.user_counts, users)[test.user],
        item_count=_counts(model.item_counts, items)[test.item],
        domain_count=_counts(domain_counts, domains)[domain],
    )


def predictable(test: Ratings, trained: Catalog) -> np.ndarray:
    """Which test ratings can be predicted: none in a domain, or by a model, that had only events."""
    rated = np.array([domain.rated for domain in trained.domains])
    domains = [trained.domain_index(domain.name) for domain in test.catalog.domains]
    return np.asarray(np.append(rated, rated.any())[domains][test.domain])


def translate(source: Catalog, target: Catalog) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Where each of `source`'s users, items and domains is in `target`, or `UNKNOWN`."""
    if source is target:
        users, items, domains = (
            np.arange(size, dtype=np.int32) for size in (*source.shape, len(source.domains))
        )
        return users, items, domains
    found = [target.item_positions(domain.name, domain.items) for domain in source.domains]
    domains = np.array([target.domain_index(domain.name) for domain in source.domains], np.int32)
    return target.users.positions(source.users), np.concatenate([np.empty(0, np.int32), *found]), domains


def overlap(train: Ratings, test: Ratings) -> int:
    """How many test ratings are of a pair that is also in training, and so flatter any model."""
    users, items, _ = translate(test.catalog, train.catalog)
    user, item = users[test.user].astype(np.int64), items[test.item]
    width = train.catalog.shape[1]
    pairs = (user * width + item)[(user != UNKNOWN) & (item != UNKNOWN)]
    return int(np.isin(pairs, train.user.astype(np.int64) * width + train.item).sum())


def _counts(counts: np.ndarray, positions: np.ndarray) -> np.ndarray:
    # UNKNOWN is -1, so it picks the zero at the end.
    return np.append(counts, 0).astype(np.int32)[positions]
