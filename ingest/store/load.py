"""From the database to arrays: all that a fit reads, from one snapshot."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection, Engine, select

from ingest.database import snapshot
from ingest.scales import Scale
from ingest.schema import items, users
from ingest.store import bulk
from ingest.store.catalog import parse_tags
from ingest.store.domains import StoredDomain, read_domains
from ingest.store.keys import kind_names
from ingest.store.state import State, read_state
from models.data.catalog import Catalog, Domain
from models.data.events import Events
from models.data.ratings import Ratings
from models.data.vocabulary import UNKNOWN, Vocabulary
from models.options import Progress, silent

_BLOCK_ROWS = 250_000
_UNNUMBERED = np.dtype(bulk.EVENT.descr[:-1])


@dataclass(frozen=True)
class Layout:
    """The store at one moment, without ratings or events: each position's key, and each item's counts."""

    catalog: Catalog
    state: State
    user_keys: np.ndarray
    item_keys: np.ndarray
    item_counts: np.ndarray
    event_counts: np.ndarray

    @property
    def count(self) -> int:
        return int(self.item_counts.sum())


class TrainingData(NamedTuple):
    """Ratings and events share one catalog, whose domains hold the items' titles and descriptions."""

    ratings: Ratings
    events: Events
    state: State


def read_layout(connection: Connection, *, unrated: bool = False, text: bool = False) -> Layout:
    """Call it inside `snapshot`. A deleted item is in the catalog only if it has ratings or events.

    Domains with no rating are in it only with `unrated`, and titles and descriptions only with `text`.
    """
    state = read_state(connection)
    user_keys: dict[str, int] = dict(connection.execute(select(users.c.user_id, users.c.user_key)).all())
    query = select(*items.c["item_id", "item_key", "rating_count", "event_count", "tags"])
    query = query.add_columns(items.c.title, items.c.description) if text else query
    query = query.where(~items.c.deleted | (items.c.rating_count + items.c.event_count > 0))
    domains, numbers = [], []
    for name, stored in read_domains(connection).items():
        if not (stored.ratings or (unrated and not stored.abandoned)):
            continue
        if rows := sorted(map(tuple, connection.execute(query.where(items.c.domain == name)))):
            domains.append(_domain(stored, rows, text))
            numbers += [row[1:4] for row in rows]
    catalog = Catalog(Vocabulary(user_keys), domains)
    ordered = np.array([user_keys[user] for user in catalog.users], np.int32)
    item_keys, item_counts, event_counts = np.array(numbers, np.int64).reshape(-1, 3).T.copy()
    return Layout(catalog, state, ordered, item_keys.astype(np.int32), item_counts, event_counts)


def _domain(stored: StoredDomain, rows: list[tuple], text: bool) -> Domain:
    parsed = {tags: parse_tags(tags) for tags in {row[4] for row in rows}}
    scale = stored.scale if stored.scale and stored.ratings else Scale(0.0, 0.0)
    return Domain(
        *(stored.name, Vocabulary(row[0] for row in rows), scale.low, scale.high),
        tags={row[0]: parsed[row[4]] for row in rows if parsed[row[4]]},
        titles={row[0]: row[5] for row in rows if row[5]} if text else {},
        descriptions={row[0]: row[6] for row in rows if row[6]} if text else {},
        rated=bool(stored.ratings),
        stated=scale.stated,
    )


def positions_by_key(keys: np.ndarray) -> np.ndarray:
    """A table from key to position. Look up with `take(mode="clip")`: its last entry is `UNKNOWN`."""
    table = np.full(int(keys.max(initial=0)) + 2, UNKNOWN, np.int32)
    table[keys] = np.arange(len(keys), dtype=np.int32)
    return table


def scan(
    connection: Connection,
    user_keys: np.ndarray,
    condition: str = "",
    read: Callable[[Connection, str], np.ndarray] = bulk.select_ratings,
) -> Iterator[np.ndarray]:
    """These users' rows, in blocks that each hold the whole of the next few users."""
    start, step = 0, 256
    while start < len(user_keys):
        part = bulk.among("user_key", user_keys[start : start + step])
        rows = read(connection, f"{part} AND {condition}" if condition else part)
        start += step
        step = int(np.clip(step * _BLOCK_ROWS // (len(rows) + 1), 1, min(4 * step, 50_000)))
        yield rows


def load_training_data(engine: Engine, progress: Progress = silent) -> TrainingData:
    """Everything that a fit reads. The events are in the order of user position, time and arrival."""
    with snapshot(engine) as connection:
        layout = read_layout(connection, unrated=True, text=True)
        ratings, events = (
            read_ratings(connection, layout, progress),
            read_events(connection, layout, progress),
        )
    return TrainingData(ratings, events, layout.state)


def read_ratings(connection: Connection, layout: Layout, progress: Progress = silent) -> Ratings:
    user_at, item_at = positions_by_key(layout.user_keys), positions_by_key(layout.item_keys)
    columns = _Columns(layout.count, np.int32, np.int32, np.float64)
    for rows in scan(connection, np.sort(layout.user_keys)):
        columns.add(rows["time"], user_at[rows["user"]], item_at[rows["item"]], rows["value"])
        progress("Loading ratings", columns.done, max(layout.count, columns.done))
    user, item, value = columns.filled()
    return Ratings(layout.catalog, user, item, value, columns.times())


def read_events(connection: Connection, layout: Layout, progress: Progress = silent) -> Events:
    """Every event, by user position, time and arrival. The layout must hold the unrated domains."""
    if not (total := int(layout.event_counts.sum())):
        return Events.none(layout.catalog)
    user_at, item_at = positions_by_key(layout.user_keys), positions_by_key(layout.item_keys)
    columns = _Columns(total, np.int32, np.int32, np.int32, np.float32)
    for rows in scan(connection, layout.user_keys, read=partial(bulk.select_events, layout=_UNNUMBERED)):
        rows = rows.take(np.argsort(user_at[rows["user"]], kind="stable"))
        # The least quantities would be zero as float32.
        quantity = rows["quantity"].clip(min=np.finfo(np.float32).tiny)
        columns.add(rows["time"], user_at[rows["user"]], item_at[rows["item"]], rows["kind"], quantity)
        progress("Loading events", columns.done, max(total, columns.done))
    user, item, kind, quantity = columns.filled()
    names = kind_names(connection)
    kinds = Vocabulary(names[key] for key in np.flatnonzero(np.bincount(kind)).tolist())
    kind = kinds.positions(names)[kind]
    return Events(layout.catalog, user, item, kind, tuple(kinds), quantity, columns.times())


class _Columns:
    """Arrays that the stored counts size, so that the rows are in memory only once. Times are optional."""

    def __init__(self, size: int, *types: type) -> None:
        self.done = 0
        self._arrays: list[np.ndarray] = [np.empty(size, kind) for kind in types]
        self._time: np.ndarray | None = None

    def add(self, time: np.ndarray, *parts: np.ndarray) -> None:
        at = slice(self.done, self.done + len(time))
        if at.stop > len(self._arrays[0]):
            # Someone has added rows by hand, without counting them.
            self._arrays = [np.resize(array, 2 * at.stop) for array in self._arrays]
            self._time = None if self._time is None else np.resize(self._time, 2 * at.stop)
        for array, part in zip(self._arrays, parts, strict=True):
            array[at] = part
        if self._time is None and not np.isnan(time).all():
            self._time = np.full(len(self._arrays[0]), np.nan)
        if self._time is not None:
            self._time[at] = time
        self.done = at.stop

    def filled(self) -> list[np.ndarray]:
        return [array[: self.done] for array in self._arrays]

    def times(self) -> np.ndarray | None:
        return None if self._time is None else self._time[: self.done]
