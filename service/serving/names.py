"""Which valid name a mistyped one was meant to be."""

from bisect import bisect_left
from collections.abc import Iterable
from difflib import get_close_matches
from functools import cached_property, lru_cache

MAX_WARNINGS = 10
"""The most unknown names of one kind that a reply mentions."""
_NEIGHBOURS = 50
_COMPARED_LENGTH = 64


def _folded(name: str) -> str:
    return name.casefold()[:_COMPARED_LENGTH]


class Names:
    """A set of names, which may be large."""

    def __init__(self, names: Iterable[str]) -> None:
        self._names = frozenset(names)
        self._remembered = lru_cache(maxsize=256)(self._search)

    def __contains__(self, name: str) -> bool:
        return name in self._names

    def nearest(self, name: str) -> str | None:
        """The most similar name, whatever its case. None only if there are no names."""
        return self._remembered(_folded(name))

    @cached_property
    def _index(self) -> tuple[dict[str, str], list[str], list[str]]:
        spelling = {_folded(name): name for name in sorted(self._names)}
        return spelling, sorted(spelling), sorted(name[::-1] for name in spelling)

    def _search(self, name: str) -> str | None:
        # One slip leaves half of a name whole, so the right one sorts nearby, read forwards or backwards.
        spelling, forwards, backwards = self._index
        candidates = {*_around(forwards, name), *(other[::-1] for other in _around(backwards, name[::-1]))}
        best = get_close_matches(name, candidates, n=1, cutoff=0)
        return spelling[best[0]] if best else None


def _around(ordered: list[str], name: str) -> list[str]:
    at = bisect_left(ordered, name)
    return ordered[max(at - _NEIGHBOURS, 0) : at + _NEIGHBOURS]
