"""Cutting a page from a list, with or without `max_per`."""

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

import numpy as np

from models.lists.rules import Scored
from service.serving.properties import Properties
from service.serving.query import MAX_OFFSET, Query

Lister = Callable[[int, np.ndarray | None], Scored]
"""Gives the first so many items of one list, less any at some positions."""

_Value = tuple[int, Hashable]
"""The index of a cap, and one value of its property."""


class Page(NamedTuple):
    items: np.ndarray
    scores: np.ndarray
    next_offset: int | None


def cut(found: Scored, query: Query) -> Page:
    """The page of a list that was asked for at least one item beyond it."""
    start, stop = query.offset, query.offset + (query.n or MAX_OFFSET)
    return Page(found[0][start:stop], found[1][start:stop], stop if len(found[0]) > stop else None)


def page_of(lister: Lister, query: Query, properties: Properties) -> Page:
    n = query.n or MAX_OFFSET
    if not query.caps:
        return cut(lister(query.offset + n + 1, None), query)
    columns = [properties.column(cap.name) for cap in query.caps]
    pages = _Pages(n, query.offset, [cap.most for cap in query.caps])
    kept: list[tuple[int, float]] = []
    barred, depth, more = None, query.offset + 4 * n, False
    while True:
        items, scores = lister(depth, barred)
        by_item = zip(*(column.keys_of(items) for column in columns), strict=True)
        for item, score, keys in zip(items.tolist(), scores.tolist(), by_item, strict=True):
            page = pages.place([(cap, key) for cap, own in enumerate(keys) for key in own])
            more |= page > pages.last
            if page == pages.last:
                kept.append((item, score))
            if more and len(kept) == n:
                break
        if len(items) < depth or (more and len(kept) == n):
            following = query.offset + n if more and query.n else None
            return Page(
                np.array([own[0] for own in kept], np.intp), np.array([own[1] for own in kept]), following
            )
        # One brand may fill the list for a long way, so the rest of its items are not even read.
        spent = [column.having(pages.spent(cap)) for cap, column in enumerate(columns)]
        barred, depth = np.concatenate([items, *spent, *([] if barred is None else [barred])]), 2 * depth


class _Pages:
    """The pages up to the one that is asked for. Each item, best first, goes on the first with room for it.

    So an item that a cap holds back leads a later page, and no item is lost. Pages have `n` places, and an
    offset counts places, filled or not. If it is no multiple of `n`, the first page is the short one.
    """

    def __init__(self, n: int, offset: int, caps: Sequence[int]) -> None:
        self._n, self._caps = n, caps
        self.last = -(-offset // n)
        self._taken = Counter({0: -offset % n})
        self._counts: Counter[tuple[int, _Value]] = Counter()
        # No page before these has room: for any item, and for one with a given value.
        self._open = 0
        self._open_for: dict[_Value, int] = {}

    def _fits(self, page: int, values: Sequence[_Value]) -> bool:
        return self._taken[page] < self._n and all(
            self._counts[page, own] < self._caps[own[0]] for own in values
        )

    def _first(self, page: int, values: Sequence[_Value]) -> int:
        while page <= self.last and not self._fits(page, values):
            page += 1
        return page

    def place(self, values: Sequence[_Value]) -> int:
        """The page of the next item, which has these values. Beyond `last`, it is not counted."""
        page = self._open = self._first(self._open, ())
        for value in values:
            self._open_for[value] = self._first(max(self._open_for.get(value, 0), self._open), [value])
            page = max(page, self._open_for[value])
        page = self._first(page, values)
        if page <= self.last:
            self._taken[page] += 1
            for value in values:
                self._counts[page, value] += 1
        return page

    def spent(self, cap: int) -> list[Hashable]:
        """The values for which an item has found no room."""
        return [key for (own, key), page in self._open_for.items() if own == cap and page > self.last]
