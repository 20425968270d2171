"""From the codes of records as they were read to the store's keys, which are made when first needed."""

from collections.abc import Callable
from contextlib import AbstractContextManager

import numpy as np
from sqlalchemy import Connection, select

from ingest.codes import Codes
from ingest.schema import kinds
from ingest.store import bulk
from ingest.store.items import item_keys
from ingest.store.merge import EventBlock, RatingBlock
from ingest.store.state import Change

_ITEMS_AT_ONCE = 10_000


class Keys:
    """`turn` gives the change in which to make keys. New items are `pending` as in `item_keys`."""

    def __init__(
        self, codes: Codes, turn: Callable[[], AbstractContextManager[Change]], *, pending: bool = False
    ) -> None:
        self._turn, self._pending = turn, pending
        self._users, self._items, self._domains = list(codes.user), list(codes.item), list(codes.domain)
        self._kinds = list(codes.kind)
        # `NO_ID` selects the last.
        self._ids = np.array([*codes.event_id, None], object)
        self._item_keys: dict[int, dict[int, int]] = {}
        self._kind_keys = np.full(len(self._kinds), -1, np.int32)

    def ratings(self, records: np.ndarray) -> RatingBlock:
        rows = np.empty(len(records), bulk.ROW)
        rows["value"] = records["value"]
        return RatingBlock(self._fill(rows, records), rows)

    def events(self, records: np.ndarray) -> EventBlock:
        rows = np.zeros(len(records), bulk.EVENT)
        if new := [code for code in _present(records["kind"]) if self._kind_keys[code] < 0]:
            with self._turn() as change:
                self._kind_keys[new] = _kind_keys(change.connection, [self._kinds[code] for code in new])
        rows["kind"], rows["quantity"] = self._kind_keys[records["kind"]], records["quantity"]
        domains = [self._domains[code] for code in _present(records["domain"])]
        return EventBlock(self._fill(rows, records), rows, self._ids[records["id"]], domains)

    def _fill(self, rows: np.ndarray, records: np.ndarray) -> list[str]:
        """Set the fields that ratings and events share, and return the ids that `user` then refers to."""
        users, rows["user"] = _distinct(records["user"])
        rows["time"] = records["time"]
        for domain in _present(records["domain"]):
            own, known = records["domain"] == domain, self._item_keys.setdefault(domain, {})
            codes, inverse = _distinct(records["item"][own])
            for part in bulk.chunks([code for code in codes if code not in known], _ITEMS_AT_ONCE):
                with self._turn() as change:
                    ids = [self._items[code] for code in part]
                    keys = item_keys(change, self._domains[domain], ids, pending=self._pending)
                known.update(zip(part, keys, strict=True))
            rows["item"][own] = np.array([known[code] for code in codes], np.int32)[inverse]
        return [self._users[code] for code in users]


def _present(codes: np.ndarray) -> list[int]:
    return np.flatnonzero(np.bincount(codes)).tolist()


def _distinct(codes: np.ndarray) -> tuple[list[int], np.ndarray]:
    """`np.unique` with its inverse, for codes in a range small enough to need no sort."""
    low = codes.min()
    present = np.bincount(codes - low) > 0
    return (np.flatnonzero(present) + low).tolist(), (np.cumsum(present) - 1)[codes - low]


def kind_names(connection: Connection) -> list[str]:
    """The name of each kind key."""
    return list(connection.scalars(select(kinds.c.name).order_by(kinds.c.kind_key)))


def _kind_keys(connection: Connection, names: list[str]) -> list[int]:
    keys = {name: key for key, name in enumerate(kind_names(connection))}
    new = list(enumerate((name for name in names if name not in keys), len(keys)))
    bulk.insert_rows(connection, kinds, "kind_key, name", new)
    keys.update((name, key) for key, name in new)
    return [keys[name] for name in names]
