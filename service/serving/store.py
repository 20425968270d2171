"""What answers are read from, besides the model: the database, or the same in memory."""

from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import NamedTuple, Protocol

import numpy as np
from sqlalchemy import Engine

from ingest.database import snapshot
from ingest.store.catalog import ItemColumns, item_columns
from ingest.store.domains import StoredDomain, read_domains
from ingest.store.live import Head, LiveReader
from ingest.store.state import read_state


class Version(NamedTuple):
    """Of the catalogue."""

    generation: int = -1
    revision: int = -1


class Changes(NamedTuple):
    """The items changed since some version, or if that one is no ancestor, the `whole` catalogue."""

    version: Version
    whole: bool
    domains: dict[str, StoredDomain]
    items: Iterable[ItemColumns]


class Store(Protocol):
    """`LiveReader` documents all but `changes`."""

    def changes(self, since: Version) -> AbstractContextManager[Changes]: ...
    def head(self, user: str = "") -> Head: ...
    def timed_ratings(self, user_key: int) -> np.ndarray: ...
    def events(self, user_key: int, after: int | None = None) -> np.ndarray: ...
    def kinds(self) -> list[str]: ...


class Database(LiveReader):
    def __init__(self, engine: Engine) -> None:
        super().__init__(engine)
        self.engine = engine

    @contextmanager
    def changes(self, since: Version) -> Iterator[Changes]:
        with snapshot(self.engine) as connection:
            state = read_state(connection)
            version = Version(state.generation, state.catalog_revision)
            whole = version.generation != since.generation or version.revision < since.revision
            domains = read_domains(connection)
            yield Changes(
                version, whole, domains, item_columns(connection, since=0 if whole else since.revision)
            )
