"""What a caller may ask of any list, and the last stage: from scores to a page."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from models.errors import UsageError

Seen = Literal["exclude", "include"] | frozenset[str]
Scored = tuple[np.ndarray, np.ndarray]
"""Items' positions, and their scores."""


@dataclass(frozen=True, eq=False)
class Rules:
    """Rules only remove items or scale their scores, so a filtered list is a part of the whole one."""

    allowed: np.ndarray | None = None
    """A mask by item."""
    exclude: np.ndarray | None = None
    """Positions."""
    boost: np.ndarray | None = None
    """A factor above zero, by item."""
    seen: Seen = "exclude"
    """With a set of kinds, only items with such an event, and rated ones, are left out."""
    order: str = "best"

    @cached_property
    def greatest_boost(self) -> float:
        return 1.0 if self.boost is None else float(self.boost.max(initial=1))

    def mask(self, size: int, *closed: np.ndarray) -> np.ndarray:
        """Which items may be listed, less those at some more positions."""
        mask = np.ones(size, bool) if self.allowed is None else self.allowed.copy()
        for items in closed if self.exclude is None else (*closed, self.exclude):
            mask[items] = False
        return mask

    def applied(self, items: np.ndarray, scores: np.ndarray) -> Scored:
        """Those of some items that may be listed, with their boosts."""
        if self.allowed is not None:
            kept = self.allowed.take(items)
            items, scores = items[kept], scores[kept]
        if self.exclude is not None and len(self.exclude):
            kept = np.isin(items, self.exclude, invert=True)
            items, scores = items[kept], scores[kept]
        return items, scores if self.boost is None else scores * self.boost.take(items)


NO_RULES = Rules()


def parse_seen(text: str) -> Seen:
    """From `exclude`, `include` or `exclude:KIND,KIND`."""
    mode, colon, named = text.strip().lower().partition(":")
    kinds = frozenset(filter(None, map(str.strip, named.split(","))))
    if mode == "exclude" and (kinds or not colon):
        return kinds or "exclude"
    if mode == "include" and not colon:
        return "include"
    raise UsageError(f"seen takes exclude, include or kinds as in exclude:purchase,cart, not {text!r}.")


def best(items: np.ndarray, scores: np.ndarray, n: int) -> Scored:
    """The first `n` by falling score. Ties go by position, so that pages never overlap."""
    if 0 < 4 * n < len(scores):
        kept = np.flatnonzero(scores >= np.partition(scores, -n)[-n])
        items, scores = items[kept], scores[kept]
    order = np.lexsort((items, -scores))[:n]
    return items[order], scores[order]
