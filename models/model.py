"""A fitted model: a rating model, if there were ratings, and what its lists are made from."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from models.data.catalog import Catalog
from models.data.ratings import Ratings
from models.errors import UsageError
from models.lists.model import ListModel
from models.lists.pipeline import Pipeline
from models.lists.similarity import Similarity
from models.rating.model import Predictions, RatingModel


@dataclass(frozen=True, eq=False)
class Model:
    catalog: Catalog
    rating: RatingModel | None
    lists: ListModel
    summary: dict[str, Any]
    warm_start: Any = None
    """What a provisional fit leaves for the next one. It is never stored."""

    @cached_property
    def pipeline(self) -> Pipeline:
        """The lists as they were trained, with no news."""
        return Pipeline(self.catalog, self.lists, self.rating)

    @cached_property
    def similarity(self) -> Similarity:
        return Similarity(self.lists, self.rating)

    @property
    def user_counts(self) -> np.ndarray:
        """Each user's training ratings."""
        return self.rating.user_counts if self.rating else np.zeros(self.catalog.shape[0], np.int32)

    @property
    def item_counts(self) -> np.ndarray:
        """Each item's training ratings."""
        return self.rating.item_counts if self.rating else np.zeros(self.catalog.shape[1], np.int32)

    def predict(self, pairs: Ratings, *, history: Ratings | None = None) -> Predictions:
        """As `RatingModel.predict`."""
        if self.rating is None:
            raise UsageError("This model was trained on events alone, so it predicts no ratings.")
        return self.rating.predict(pairs, history=history)
