"""What everyone has done since a model was trained, which its trends follow."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ingest.store.live import LiveReader
from ingest.store.recent import RATING, RECENT
from models.data.vocabulary import UNKNOWN
from models.lists.interest import Interest
from models.lists.news import News
from service.serving.item_index import ItemIndex

MAX_ROWS = 250_000
MAX_ROWS_OF_A_USER = 500
"""So that one account's flood cannot push everyone else's rows out."""
_ROWS_AT_ONCE = 10_000


class Recent(NamedTuple):
    """The last of `RECENT` rows for each user and item, in order of arrival, and the names of their kinds."""

    rows: np.ndarray = np.empty(0, RECENT)
    kinds: tuple[str, ...] = ()

    def news(self, items: ItemIndex, interest: Interest) -> News | None:
        """The new items, and the rows that show interest. None if there are neither."""
        positions = items.positions_of_keys(self.rows["item"])
        rows, positions = self.rows[positions != UNKNOWN], positions[positions != UNKNOWN]
        domains, rating = items.domain_of[positions], np.where(rows["kind"] == RATING, rows["value"], np.nan)
        trained = np.minimum(domains, len(interest.edges) - 1)
        kept = interest.weigh(trained, rating, rows["kind"], self.kinds) > 0
        kept &= ~(rating <= _low_ratings(items, interest)[domains])
        if not (kept.any() or items.new_items):
            return None
        users = np.unique(rows["user"][kept], return_inverse=True)[1]
        return News(items.new_items, users, positions[kept].astype(np.int64), rows["time"][kept])


def _low_ratings(items: ItemIndex, interest: Interest) -> np.ndarray:
    """By domain, the top of its scale's lowest quarter, where the model has not learned what a dislike is."""
    bounds = np.full(len(items.domain_names), -np.inf)
    for index, name in enumerate(items.domain_names):
        learned = index < len(interest.edges) and interest.edges[index, -1] > np.finfo(float).min
        scale = items.domains[name].scale if name in items.domains else None
        if scale and not learned:
            bounds[index] = min(scale.low + (scale.high - scale.low) / 4, scale.high / 2)
    return bounds


class Follower:
    """Reads on from where it stopped. Workers that have read equally far hold the same rows."""

    def __init__(self, reader: LiveReader, trained_at: int) -> None:
        self._reader, self._trained_at = reader, trained_at
        self._revision, self._after = trained_at, 0
        self._departures: tuple[int, int] | None = None
        self._recent = Recent()

    def read(self) -> Recent:
        """The same object as before, if nothing has changed."""
        revision = self._reader.data_revision()
        if revision == self._revision:
            return self._recent
        # An erasure or a merge changes rows that were read already.
        departures = self._reader.departures()
        after, parts = (self._after, [self._recent.rows]) if departures == self._departures else (0, [])
        while True:
            rows, after = self._reader.recent(self._trained_at, after, _ROWS_AT_ONCE)
            parts.append(rows)
            if len(rows) < _ROWS_AT_ONCE:
                break
            if len(parts) * _ROWS_AT_ONCE > MAX_ROWS:
                parts = [_latest(parts)]
        if not np.array_equal((rows := _latest(parts)).view(np.uint8), self._recent.rows.view(np.uint8)):
            self._recent = Recent(rows, tuple(self._reader.kinds()))
        self._revision, self._after, self._departures = revision, after, departures
        return self._recent


def _latest(parts: Sequence[np.ndarray]) -> np.ndarray:
    rows = np.concatenate(parts)[::-1]
    newest = np.sort(np.unique(rows["user"].astype(np.int64) << 32 | rows["item"], return_index=True)[1])
    order = rows["user"][newest].argsort(kind="stable")
    users = rows["user"][newest[order]]
    within = np.arange(len(users)) - users.searchsorted(users) < MAX_ROWS_OF_A_USER
    return rows.take(newest[np.sort(order[within])][:MAX_ROWS][::-1])
