"""Who and what a rating matrix is about: users are its rows, and each domain's items a run of its columns."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from models.data.vocabulary import UNKNOWN, Vocabulary


@dataclass(frozen=True)
class Domain:
    """One catalogue, with its rating scale, and the tags and text of the items that have any.

    A domain that holds only events is not `rated`, and its scale, 0 to 0, means nothing. A scale that was not
    `stated` is the range of the ratings; in a model it leaves out strays.
    """

    name: str
    items: Vocabulary
    low: float
    high: float
    tags: Mapping[str, Sequence[str]] = field(default_factory=dict, compare=False)
    titles: Mapping[str, str] = field(default_factory=dict, compare=False)
    descriptions: Mapping[str, str] = field(default_factory=dict, compare=False)
    rated: bool = True
    stated: bool = field(default=False, compare=False)

    @property
    def liked(self) -> float:
        """The lowest rating in the top quarter of the scale."""
        return self.low + 0.75 * (self.high - self.low)


class Catalog:
    """Users and domains. Domains are in name order, and item positions run through all of them."""

    def __init__(self, users: Vocabulary, domains: Iterable[Domain]) -> None:
        self.users = users
        self.domains = tuple(sorted(domains, key=lambda domain: domain.name))
        self.bounds = np.cumsum([0, *(len(domain.items) for domain in self.domains)])
        self._indices = {domain.name: index for index, domain in enumerate(self.domains)}

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.users), int(self.bounds[-1])

    @cached_property
    def item_domain(self) -> np.ndarray:
        """The index of each item's domain."""
        return np.repeat(np.arange(len(self.domains), dtype=np.int32), np.diff(self.bounds))

    def domain_index(self, name: str) -> int:
        """The domain's index, or `UNKNOWN`."""
        return self._indices.get(name, UNKNOWN)

    def columns(self, domain: int) -> slice:
        """The positions of one domain's items."""
        return slice(int(self.bounds[domain]), int(self.bounds[domain + 1]))

    def item_positions(self, domain: str, ids: Iterable[str]) -> np.ndarray:
        """Each item's position, or `UNKNOWN`."""
        index = self.domain_index(domain)
        if index == UNKNOWN:
            return np.fromiter((UNKNOWN for _ in ids), np.int32)
        local = self.domains[index].items.positions(ids)
        return np.where(local == UNKNOWN, UNKNOWN, local + self.bounds[index]).astype(np.int32)

    def item(self, position: int) -> tuple[str, str]:
        """The domain's name and the id of the item at a position."""
        index = self.item_domain[position]
        domain = self.domains[index]
        return domain.name, domain.items[position - self.bounds[index]]

    @cached_property
    def hashes(self) -> tuple[np.ndarray, np.ndarray]:
        """Stable hashes of the users and of the items."""
        items = [domain.items.hashes(domain.name) for domain in self.domains]
        return self.users.hashes(), np.concatenate([np.empty(0, np.uint64), *items])
