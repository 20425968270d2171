"""Ratings and events side by side, as the rows of one table that can be split."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from models.data.catalog import Catalog
from models.data.events import Events
from models.data.interactions import Interactions
from models.data.ratings import Ratings


@dataclass(frozen=True)
class Feedback:
    """Both are in one catalog. Rows are counted through the ratings, and then on through the events."""

    ratings: Ratings
    events: Events

    @classmethod
    def of(cls, ratings: Ratings, events: Events | None = None) -> "Feedback":
        return cls(ratings, Events.none(ratings.catalog) if events is None else events)

    def __len__(self) -> int:
        return len(self.ratings) + len(self.events)

    @property
    def catalog(self) -> Catalog:
        return self.ratings.catalog

    @property
    def noun(self) -> str:
        """What its rows are, for messages."""
        if not len(self.events):
            return "ratings"
        return "ratings and events" if len(self.ratings) else "events"

    @cached_property
    def user(self) -> np.ndarray:
        return self._joined(self.ratings.user, self.events.user)

    @cached_property
    def item(self) -> np.ndarray:
        return self._joined(self.ratings.item, self.events.item)

    @cached_property
    def time(self) -> np.ndarray:
        """NaN where unknown."""
        parts = self.ratings, self.events
        return self._joined(*(np.full(len(own), np.nan) if own.time is None else own.time for own in parts))

    def take(self, rows: np.ndarray) -> "Feedback":
        """The rows at these indices."""
        rated = rows < len(self.ratings)
        return Feedback(self.ratings.take(rows[rated]), self.events.take(rows[~rated] - len(self.ratings)))

    def moved(self, catalog: Catalog, users: np.ndarray, items: np.ndarray) -> "Feedback":
        """The same rows in another catalog, given the position there of each user and item."""
        ratings, events = self.ratings, self.events
        return Feedback(
            replace(ratings, catalog=catalog, user=users[ratings.user], item=items[ratings.item]),
            replace(events, catalog=catalog, user=users[events.user], item=items[events.item]),
        )

    def interactions(self) -> Interactions:
        return Interactions.of(self.ratings, self.events)

    @staticmethod
    def _joined(rated: np.ndarray, logged: np.ndarray) -> np.ndarray:
        return np.concatenate([rated, logged]) if len(logged) else rated
