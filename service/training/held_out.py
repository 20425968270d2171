"""Predictions for held-out ratings, kept with each model so that the next one can be compared with it.

A served model has seen every rating of its day, so it can't be scored on any of them. Its report came from
a twin that was fitted without the held-out part. The split is a hash of the pair, so tonight's candidate
lacks the same pairs, and the two can be compared rating by rating.
"""

from dataclasses import dataclass

import numpy as np

from models.data.ratings import Ratings

# The stored format.
_ROW = np.dtype([("pair", "<u8"), ("predicted", "<f8")])
_MOST_ROWS = 200_000
_ODD = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True)
class HeldOut:
    ratings: Ratings
    predicted: np.ndarray

    def to_bytes(self) -> bytes:
        """Pairs are kept as hashes: no id and no rating is in these bytes."""
        pairs = self._pairs()
        kept = np.argsort(pairs)[:_MOST_ROWS]
        rows = np.empty(len(kept), _ROW)
        rows["pair"], rows["predicted"] = pairs[kept], self.predicted[kept]
        return rows.tobytes()

    def in_common(self, stored: bytes) -> tuple["HeldOut", "HeldOut"]:
        """These predictions and an earlier model's, for the pairs that both held out."""
        rows = np.frombuffer(stored, _ROW, len(stored) // _ROW.itemsize)
        _, ours, theirs = np.intersect1d(self._pairs(), rows["pair"], return_indices=True)
        ratings = self.ratings.take(ours)
        return HeldOut(ratings, self.predicted[ours]), HeldOut(ratings, rows["predicted"][theirs])

    def _pairs(self) -> np.ndarray:
        users, items = self.ratings.catalog.hashes
        return users[self.ratings.user] * _ODD + items[self.ratings.item]
