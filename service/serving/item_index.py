"""The catalogue as it is now, laid out by a model's item positions: titles, tags, and what may be listed."""

import math
import threading
from bisect import bisect_left
from collections.abc import Iterable
from itertools import chain, pairwise, starmap

import numpy as np
from sqlalchemy import Engine

from ingest.database import snapshot
from ingest.store.catalog import item_columns, parse_tags
from ingest.store.domains import StoredDomain, read_domains
from ingest.store.state import read_state
from models.data.catalog import Catalog, Domain
from models.data.vocabulary import UNKNOWN
from service.serving.names import Names

_KEPT_FILTERS = 32
_STEPS = 10_000


class ItemIndex:
    """Read whole once. After that it reads only the items that a write has changed."""

    def __init__(self, engine: Engine, catalog: Catalog) -> None:
        self._engine = engine
        self._catalog = catalog
        self._lock = threading.Lock()
        count = catalog.shape[1]
        self.domains: dict[str, StoredDomain] = {}
        #: The model's domain names, and each position's item id and title.
        self.domain_names = [domain.name for domain in catalog.domains]
        self.ids = list(chain.from_iterable(domain.items for domain in catalog.domains))
        self.titles: list[str | None] = [None] * count
        self._spans = dict(zip(self.domain_names, pairwise(catalog.bounds.tolist()), strict=True))
        #: By the model's domains: the lowest rating, the highest, and the steps in a unit worth showing.
        #: Each has a row for a value, a low and a high, because broadcasting is slow on short arrays.
        #: The last column, which `UNKNOWN` selects, has no bounds.
        self.scales = np.empty((3, 3, 0))
        self._listed = np.zeros(count, bool)
        self._by_key = np.full(1, UNKNOWN, np.int32)
        # Many items have the same tags, so each holds only the number of its combination.
        self._combinations: dict[str, int] = {}
        self._tags: list[tuple[str, ...]] = [()]
        self._combination = np.zeros(count, np.int32)
        self._filters: dict[tuple[tuple[str, ...], ...], np.ndarray | None] = {}
        self._listed_tags: dict[frozenset[str], Names] = {}
        self._generation = self._revision = -1
        self._update()

    def catch_up(self, revision: int) -> None:
        """Take in every change up to the catalogue revision that a request has just seen."""
        if revision != self._revision:
            with self._lock:
                if revision != self._revision:
                    self._update()

    def _update(self) -> None:
        with snapshot(self._engine) as connection:
            state = read_state(connection)
            afresh = state.generation != self._generation or state.catalog_revision < self._revision
            listed = np.zeros_like(self._listed) if afresh else self._listed.copy()
            # Keys past the end are clipped to the last entry, which no item ever takes.
            by_key = np.full(state.last_item_key + 2, UNKNOWN, np.int32) if afresh else self._by_key
            for batch in item_columns(connection, since=0 if afresh else self._revision):
                positions = self.positions(zip(batch.domains, batch.ids, strict=True))
                keys, known = np.array(batch.keys), positions != UNKNOWN
                keyed = known & (keys < len(by_key) - 1)
                by_key[keys[keyed]] = positions[keyed]
                listed[positions[known]] = ~np.array(batch.hidden)[known]
                for position, title, tags in zip(positions.tolist(), batch.titles, batch.tags, strict=True):
                    if position != UNKNOWN:
                        self.titles[position] = title
                        self._combination[position] = self._number(tags)
            self.domains = read_domains(connection)
        scales = np.array([*map(self._scale, self._catalog.domains), (-np.inf, np.inf, _STEPS)])
        self.scales = scales.T[:, None].repeat(3, axis=1)
        self._listed, self._by_key, self._filters, self._listed_tags = listed, by_key, {}, {}
        self._generation, self._revision = state.generation, state.catalog_revision

    def _number(self, stored_tags: str) -> int:
        if stored_tags not in self._combinations:
            self._combinations[stored_tags] = len(self._tags)
            self._tags.append(parse_tags(stored_tags))
        return self._combinations[stored_tags]

    def _scale(self, trained: Domain) -> tuple[float, float, float]:
        stored = self.domains.get(trained.name)
        scale = stored.scale if stored and stored.scale else trained
        span = min(scale.high - scale.low, 1) or 1
        return scale.low, scale.high, _STEPS * 10.0 ** -math.floor(math.log10(max(span, 1e-12)))

    def tags(self, position: int) -> tuple[str, ...]:
        return self._tags[self._combination[position]]

    def listed_tags(self, domains: tuple[str, ...]) -> Names:
        """The tags of the items that a list of these domains, or with none of all, may hold."""
        key = frozenset(domains)
        if (names := self._listed_tags.get(key)) is None:
            with self._lock:
                if len(self._listed_tags) >= _KEPT_FILTERS:
                    self._listed_tags = {}
                mask = self._mask(domains, ())
                used = np.unique(self._combination if mask is None else self._combination[mask])
                names = self._listed_tags[key] = Names(
                    chain.from_iterable(self._tags[n] for n in used.tolist())
                )
        return names

    def position(self, domain: str, item: str) -> int:
        """The item's position in the model, or `UNKNOWN`."""
        # A domain's ids are sorted. A table of them would cost each worker 60 bytes an item.
        start, stop = self._spans.get(domain, (0, 0))
        position = bisect_left(self.ids, item, start, stop)
        return position if position < stop and self.ids[position] == item else UNKNOWN

    def positions(self, pairs: Iterable[tuple[str, str]]) -> np.ndarray:
        """The position of each (domain, item), or `UNKNOWN`."""
        return np.fromiter(starmap(self.position, pairs), np.int32)

    def positions_of_keys(self, keys: np.ndarray) -> np.ndarray:
        """The position of each of the store's item keys, or `UNKNOWN` for an item newer than the model."""
        return self._by_key.take(keys, mode="clip")

    def allowed(self, domains: tuple[str, ...], tags: tuple[str, ...]) -> np.ndarray | None:
        """Which items a list with these filters may hold. None if all may."""
        try:
            return self._filters[domains, tags]
        except KeyError:
            pass
        with self._lock:
            if len(self._filters) >= _KEPT_FILTERS:
                del self._filters[next(iter(self._filters))]
            mask = self._filters[domains, tags] = self._mask(domains, tags)
        return mask

    def _mask(self, domains: tuple[str, ...], tags: tuple[str, ...]) -> np.ndarray | None:
        mask = self._listed.copy()
        for index, domain in enumerate(self._catalog.domains):
            if domains and domain.name not in domains:
                mask[self._catalog.columns(index)] = False
        if tags:
            wanted = set(tags)
            mask &= np.array([not wanted.isdisjoint(own) for own in self._tags])[self._combination]
        return None if mask.all() else mask
