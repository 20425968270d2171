"""Standard units, in which domains with different scales can share one matrix and one set of defaults."""

from dataclasses import dataclass

import numpy as np

from models.completion.rank_search.task import Task, Validation
from models.data.dataset import Dataset
from models.data.ratings import Ratings


@dataclass(frozen=True)
class Units:
    """By domain: rating = centre + unit × standardized, and the scale's ends, to which strays are cut."""

    centre: np.ndarray
    unit: np.ndarray
    low: np.ndarray
    high: np.ndarray

    @classmethod
    def of(cls, dataset: Dataset) -> "Units":
        low, high = np.array([(domain.low, domain.high) for domain in dataset.catalog.domains]).T
        mean, deviation = dataset.moments
        # With no ratings, or only equal ones, the scale is all there is to go by.
        unit = np.where(deviation > 1e-4 * (high - low), deviation, (high - low) / 4)
        return cls(
            np.where(np.isnan(mean), (low + high) / 2, mean), np.where(high > low, unit, 1.0), low, high
        )

    def take(self, domains: np.ndarray) -> "Units":
        return Units(self.centre[domains], self.unit[domains], self.low[domains], self.high[domains])

    def task(self, dataset: Dataset) -> Task:
        domain = dataset.catalog.item_domain
        fields = self.centre, self.unit, self.low, self.high
        matrix = dataset.matrix.rescale_columns(*(field[domain] for field in fields))
        return Task(matrix, tuple(int(bound) for bound in dataset.catalog.bounds))

    def validation(self, held_out: Ratings) -> Validation:
        domain = held_out.domain
        centre, unit = self.centre[domain], self.unit[domain]
        values, low, high = (
            (field - centre) / unit for field in (held_out.value, self.low[domain], self.high[domain])
        )
        return Validation(held_out.user, held_out.item, np.clip(values, low, high), low, high, unit)
