"""The catalogue at one moment, by position: a model's items, and then those that are newer."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from copy import copy
from itertools import chain, pairwise, starmap
from typing import NamedTuple

import numpy as np
import orjson

from ingest.store.domains import StoredDomain
from models.data.catalog import Catalog
from models.data.vocabulary import UNKNOWN
from models.lists.news import NewItem
from service.serving.conditions import TAG
from service.serving.properties import Edits, Properties
from service.serving.store import Changes, Version


class _Row(NamedTuple):
    """One item of `ItemColumns`."""

    key: int
    domain: str
    item: str
    title: str | None
    tags: str
    hidden: bool
    description: str | None
    properties: str
    deleted: bool


class ItemIndex:
    """A change makes a new index, so that a request sees one state. Only the titles are shared with the old.

    An item that is newer than the model is `waiting` until it is `admitted` and so gets a position.
    """

    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog
        self.version = Version()
        self.size = self.trained = catalog.shape[1]
        self.domains: dict[str, StoredDomain] = {}
        #: The model's domains, and then the newer ones.
        self.domain_names = [domain.name for domain in catalog.domains]
        self.domain_of = catalog.item_domain
        self.ids = list(chain.from_iterable(domain.items for domain in catalog.domains))
        self.titles: list[str | None] = [None] * self.size
        self.listed, self.deleted = np.zeros((2, self.size), bool)
        self.properties = Properties()
        self.new_items: list[NewItem] = []
        self.waiting: dict[tuple[str, str], _Row] = {}
        self._spans = dict(zip(self.domain_names, pairwise(catalog.bounds.tolist()), strict=True))
        self._newer: dict[tuple[str, str], int] = {}
        self._last_admitted = 0
        # Keys past the end are clipped to the last entry, which no item ever takes.
        self._by_key = np.full(1, UNKNOWN, np.int32)

    def updated(self, changes: Changes) -> "ItemIndex":
        if changes.version == self.version:
            return self
        index = ItemIndex(self._catalog) if changes.whole and self.version != Version() else copy(self)
        index.version, index.domains, index.waiting = changes.version, changes.domains, dict(index.waiting)
        index.domain_names = list(dict.fromkeys([*index.domain_names, *changes.domains]))
        index._write(changes.items)
        return index

    def admitted(self) -> "ItemIndex":
        """With positions for the waiting items, in the order of their keys, so that all workers agree."""
        rows, index = sorted(self.waiting.values()), copy(self)
        index.size, index.waiting, index._last_admitted = self.size + len(rows), {}, rows[-1].key
        index._newer = self._newer | {(row.domain, row.item): at for at, row in enumerate(rows, self.size)}
        index.ids, index.titles = [*self.ids, *(row.item for row in rows)], self.titles + [None] * len(rows)
        domains = {name: at for at, name in enumerate(self.domain_names)}
        index.domain_of = np.append(self.domain_of, np.array([domains[row.domain] for row in rows], np.int32))
        index.new_items = self.new_items + [NewItem(UNKNOWN)] * len(rows)
        index._write([list(zip(*rows, strict=True))])
        return index

    @property
    def out_of_order(self) -> bool:
        """Whether a waiting item belongs before an admitted one, as that of a long bulk load can."""
        return any(row.key < self._last_admitted for row in self.waiting.values())

    def _write(self, batches: Iterable[Sequence[Sequence]]) -> None:
        self.listed, self.deleted = (
            np.pad(own, (0, self.size - len(own))) for own in (self.listed, self.deleted)
        )
        edits, keys, new_items = Edits(self.properties), np.zeros(self.size, np.int32), list(self.new_items)
        for batch in batches:
            positions = self.positions(zip(batch[1], batch[2], strict=True))
            known = positions != UNKNOWN
            keys[positions[known]] = np.array(batch[0])[known]
            self.listed[positions[known]] = ~np.array(batch[5])[known]
            self.deleted[positions[known]] = np.array(batch[8])[known]
            for position, row in zip(
                positions.tolist(), starmap(_Row, zip(*batch, strict=True)), strict=True
            ):
                if position == UNKNOWN:
                    self.waiting[row.domain, row.item] = row
                    continue
                self.titles[position] = row.title
                if tags := () if row.tags == "[]" else tuple(orjson.loads(row.tags)):
                    edits.add(position, TAG, tags)
                for name, value in () if row.properties == "{}" else orjson.loads(row.properties).items():
                    edits.add(position, name, value)
                if position >= self.trained:
                    domain = self._catalog.domain_index(row.domain)
                    new_items[position - self.trained] = NewItem(domain, row.title, row.description, tags)
        changed = np.flatnonzero(keys)
        self.properties = edits.applied(changed)
        if new_items != self.new_items:
            self.new_items = new_items
        if (self.positions_of_keys(keys[changed]) != changed).any():
            room = max(int(keys.max()) + 2 - len(self._by_key), 0)
            self._by_key = np.pad(self._by_key, (0, room), constant_values=UNKNOWN)
            self._by_key[keys[changed]] = changed

    def position(self, domain: str, item: str) -> int:
        """The item's position, or `UNKNOWN`."""
        # A domain's ids are sorted. A table of them would cost each worker 60 bytes an item.
        start, stop = self._spans.get(domain, (0, 0))
        position = bisect_left(self.ids, item, start, stop)
        if position < stop and self.ids[position] == item:
            return position
        return self._newer.get((domain, item), UNKNOWN)

    def positions(self, pairs: Iterable[tuple[str, str]]) -> np.ndarray:
        """The position of each (domain, item), or `UNKNOWN`."""
        return np.fromiter(starmap(self.position, pairs), np.int32)

    def positions_of_keys(self, keys: np.ndarray) -> np.ndarray:
        """The position of each of the store's item keys, or `UNKNOWN`."""
        return self._by_key.take(keys, mode="clip")

    def has(self, domain: str, item: str) -> bool:
        """Whether the catalogue holds the item, hidden or not."""
        if (position := self.position(domain, item)) != UNKNOWN:
            return not self.deleted[position]
        return (domain, item) in self.waiting and not self.waiting[domain, item].deleted

    def domain_index(self, name: str) -> int:
        return self.domain_names.index(name) if name in self.domain_names else UNKNOWN
