"""When two events are the same: equal ids or, with no id, an equal domain, user, item, kind and time."""

from collections.abc import Sequence

import numpy as np

from ingest.codes import NO_ID
from ingest.fields import MAX_QUANTITY


def first_alike(columns: Sequence[np.ndarray]) -> np.ndarray:
    """For each row, the index of the first that is equal in every column. NaN equals NaN."""
    words = [_words(column) for column in columns]
    first = np.arange(len(words[0]))
    # A hash rules out most rows with one quick sort. Only the rest need the slow sort on every column.
    mixed = np.zeros(len(first), np.uint64)
    for column in words:
        mixed = (mixed ^ column) * np.uint64(0x9E3779B97F4A7C15)
        mixed ^= mixed >> np.uint64(29)
    ordered = np.sort(mixed)
    shared = ordered[1:][ordered[1:] == ordered[:-1]]
    if len(shared):
        rows = np.flatnonzero(shared[np.searchsorted(shared, mixed).clip(max=len(shared) - 1)] == mixed)
        rows = rows[np.lexsort([column[rows] for column in words])]
        starts = np.append(True, np.any([np.diff(column[rows]) != 0 for column in words], axis=0))
        first[rows] = rows[starts][np.cumsum(starts) - 1]
    return first


def _words(column: np.ndarray) -> np.ndarray:
    if column.dtype.kind == "f":
        return np.where(np.isnan(column), -np.inf, column + 0.0).view(np.uint64)
    return column.astype(np.uint64)


def distinct_events(records: np.ndarray) -> np.ndarray:
    """`EVENT_RECORD`s with each event once, where it first came. Its rows in a file add their quantities."""
    plain = records["id"] == NO_ID
    fields = (np.where(plain, records[name], 0) for name in ("domain", "user", "item", "kind", "time"))
    first = first_alike([records["id"], *fields])
    kept = first == np.arange(len(records))
    if kept.all():
        return records
    # A row that shares only its id with the first says nothing about that one's quantity.
    adds = np.all(
        [records[name] == records[name][first] for name in ("file", "user", "item", "kind")], axis=0
    )
    totals = np.bincount(first[adds], records["quantity"][adds], len(records))
    records = records.compress(kept)
    records["quantity"] = totals[kept].clip(max=MAX_QUANTITY)
    return records
