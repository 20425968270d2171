"""The service's answers with no database: ratings, events and items in memory, saved beside their model."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import astuple
from typing import IO, Any

import numpy as np

from ingest.reading import Reading
from ingest.scales import Scale
from ingest.store.catalog import ItemColumns
from ingest.store.domains import StoredDomain
from ingest.store.live import USER_EVENT, USER_RATING, Head
from models import artifact
from models.data.events import Events
from models.data.ratings import Ratings
from models.errors import ModelFormatError
from models.model import Model
from models.tensors import Tensors
from service.serving.answers import Answers
from service.serving.live import ServingModel
from service.serving.store import Changes, Version

_VERSION = Version(0, 1)
_BATCH_ITEMS = 500
# The stored keys. Never change one.
_CATALOGUE = "store.catalogue"
_RATINGS = {name: f"store.ratings.{name}" for name in ("starts", "item", "value", "time")}
_EVENTS = {name: f"store.events.{name}" for name in ("starts", "item", "kind", "time")}


def _by_user(rows: Ratings | Events, keys: Mapping[str, str], within: np.ndarray) -> dict[str, np.ndarray]:
    order = np.lexsort((within, rows.user))
    starts = rows.user[order].searchsorted(np.arange(rows.catalog.shape[0] + 1)).astype(np.int64)
    columns = {key: getattr(rows, name) for name, key in keys.items() if name != "starts"}
    return {keys["starts"]: starts} | {
        key: np.empty(0) if own is None else own[order] for key, own in columns.items()
    }


def _arrays(reading: Reading) -> dict[str, np.ndarray]:
    catalog, ratings, events = reading.catalog, reading.ratings, reading.events
    counts = np.bincount(ratings.domain, minlength=len(catalog.domains)).tolist()
    domains: dict[str, Any] = {name: [None, 0] for name in reading.items}
    for domain, count in zip(catalog.domains, counts, strict=True):
        domains[domain.name] = [
            astuple(Scale(domain.low, domain.high, domain.stated)) if count else None,
            count,
        ]
    described = {"domains": dict(sorted(domains.items())), "kinds": events.kinds, "items": reading.items}
    return {
        _CATALOGUE: np.frombuffer(json.dumps(described).encode(), np.uint8),
        **_by_user(ratings, _RATINGS, ratings.item),
        **_by_user(events, _EVENTS, np.arange(len(events))),
    }


class _Memory:
    """A `Store` that never changes. The key of a user or an item is its position plus one."""

    def __init__(self, model: Model, arrays: Mapping[str, np.ndarray]) -> None:
        self._catalog, self._arrays = model.catalog, arrays
        self._kinds: list[str] = []

    @contextmanager
    def changes(self, since: Version) -> Iterator[Changes]:
        described = json.loads(self._arrays[_CATALOGUE].tobytes())
        self._kinds = described["kinds"]
        domains = {
            name: StoredDomain(name, scale and Scale(*scale), ratings, users=0, abandoned=False)
            for name, (scale, ratings) in described["domains"].items()
        }
        yield Changes(_VERSION, True, domains, self._items(described["items"]))

    def _items(self, described: dict[str, dict[str, dict[str, Any]]]) -> Iterator[ItemColumns]:
        trained = {domain.name: domain.items.ids for domain in self._catalog.domains}
        others = {name: list(own) for name, own in described.items() if name not in trained}
        pairs = [(name, item) for name, ids in (trained | others).items() for item in ids]
        for start in range(0, len(pairs), _BATCH_ITEMS):
            rows = []
            for key, (domain, item) in enumerate(pairs[start : start + _BATCH_ITEMS], start + 1):
                own = described.get(domain, {}).get(item, {})
                tags, properties = json.dumps(own.get("tags", [])), json.dumps(own.get("properties", {}))
                hidden, description = own.get("hidden", False), own.get("description")
                rows.append(
                    (key, domain, item, own.get("title"), tags, hidden, description, properties, False)
                )
            yield ItemColumns(*zip(*rows, strict=True))

    def head(self, user: str = "") -> Head:
        return Head(*_VERSION, self._catalog.users.position(user) + 1, 0, 0)

    def _rows(self, keys: Mapping[str, str], layout: np.dtype, user_key: int) -> np.ndarray:
        start, stop = self._arrays[keys["starts"]][user_key - 1 : user_key + 1]
        rows = np.zeros(stop - start, layout)
        for name in keys.keys() - {"starts"}:
            column = self._arrays[keys[name]]
            if len(column) or name == "time":
                rows[name] = column[start:stop] if len(column) else np.nan
        rows["item"] += 1
        return rows

    def timed_ratings(self, user_key: int) -> np.ndarray:
        return self._rows(_RATINGS, USER_RATING, user_key)

    def events(self, user_key: int, after: int | None = None) -> np.ndarray:
        return self._rows(_EVENTS, USER_EVENT, user_key) if after is None else np.empty(0, USER_EVENT)

    def kinds(self) -> list[str]:
        return self._kinds


class MemoryRecommender(Answers):
    """Answers as a service would that had stored the same data and trained this model on it."""

    def __init__(self, model: Model, arrays: Mapping[str, np.ndarray]) -> None:
        super().__init__(_Memory(model, arrays))
        self._arrays, self._only = arrays, ServingModel(None, model, self._store, trained_at=0)

    @classmethod
    def of(cls, model: Model, reading: Reading) -> "MemoryRecommender":
        """`reading` is what the model was fitted on."""
        return cls(model, _arrays(reading))

    @classmethod
    def read(cls, buffer: bytes) -> "MemoryRecommender":
        try:
            stored = Tensors(buffer)
            arrays = {key: stored[key] for key in (_CATALOGUE, *_RATINGS.values(), *_EVENTS.values())}
            return cls(artifact.read(buffer), arrays)
        except Tensors.ERRORS as error:
            raise ModelFormatError(
                "This is not a whole file from `Model.save`. Fit and save the model again."
            ) from error

    def write(self, file: IO[bytes]) -> None:
        artifact.write(self._only.model, file, self._arrays)

    def _serving(self) -> ServingModel:
        return self._only
