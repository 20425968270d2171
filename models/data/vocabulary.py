"""The map between ids, which are text, and positions in a matrix."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from hashlib import blake2b

import numpy as np

UNKNOWN = -1


class Vocabulary:
    """Distinct ids in code-point order, so that positions never depend on the order of the input."""

    def __init__(self, ids: Iterable[str]) -> None:
        self.ids: list[str] = sorted(dict.fromkeys(ids))

    def __len__(self) -> int:
        return len(self.ids)

    def __iter__(self) -> Iterator[str]:
        return iter(self.ids)

    def __getitem__(self, position: int) -> str:
        return self.ids[position]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Vocabulary) and self.ids == other.ids

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {text: position for position, text in enumerate(self.ids)}

    def position(self, text: str) -> int:
        """The id's position, or `UNKNOWN`."""
        return self._positions.get(text, UNKNOWN)

    def positions(self, ids: Iterable[str]) -> np.ndarray:
        """Each id's position, or `UNKNOWN`."""
        find = self._positions.get
        return np.fromiter((find(text, UNKNOWN) for text in ids), np.int32)

    def hashes(self, prefix: str = "") -> np.ndarray:
        """64 bits for each id that stay the same whatever other ids come or go."""
        digests = (blake2b(f"{prefix}\0{text}".encode(), digest_size=8).digest() for text in self.ids)
        return np.frombuffer(b"".join(digests), "<u8")
