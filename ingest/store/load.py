"""From the database to arrays: all the ratings, or one block of them for a cluster's worker."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from sqlalchemy import Connection, Engine, select

from ingest.database import snapshot
from ingest.schema import items, users
from ingest.store import bulk
from ingest.store.catalog import parse_tags
from ingest.store.domains import read_domains
from ingest.store.state import State, read_state
from models.data.catalog import Catalog, Domain
from models.data.ratings import Ratings
from models.data.vocabulary import UNKNOWN, Vocabulary
from models.options import Progress, silent

_BLOCK_RATINGS = 250_000


@dataclass(frozen=True)
class Layout:
    """The store at one moment, without its ratings: the key of each position, and each item's count."""

    catalog: Catalog
    state: State
    user_keys: np.ndarray
    item_keys: np.ndarray
    item_counts: np.ndarray

    @property
    def count(self) -> int:
        return int(self.item_counts.sum())


def read_layout(connection: Connection) -> Layout:
    """Call it inside `snapshot`. Unrated items are in the catalog; domains with no rating are not."""
    state = read_state(connection)
    user_keys: dict[str, int] = dict(connection.execute(select(users.c.user_id, users.c.user_key)).all())
    domains, item_keys, item_counts = [], [], []
    for name, stored in read_domains(connection).items():
        if not (stored.scale and stored.ratings):
            continue
        query = select(*items.c["item_id", "item_key", "rating_count", "tags"]).where(items.c.domain == name)
        rows = sorted(map(tuple, connection.execute(query)))
        parsed = {tags: parse_tags(tags) for tags in {row[3] for row in rows}}
        tags = {row[0]: parsed[row[3]] for row in rows if parsed[row[3]]}
        ids = Vocabulary(row[0] for row in rows)
        domains.append(
            Domain(name, ids, stored.scale.low, stored.scale.high, tags, stated=stored.scale.stated)
        )
        item_keys += [row[1] for row in rows]
        item_counts += [row[2] for row in rows]
    catalog = Catalog(Vocabulary(user_keys), domains)
    ordered = np.array([user_keys[user] for user in catalog.users], np.int32)
    return Layout(catalog, state, ordered, np.array(item_keys, np.int32), np.array(item_counts, np.int64))


def load_layout(engine: Engine) -> Layout:
    with snapshot(engine) as connection:
        return read_layout(connection)


def positions_by_key(keys: np.ndarray) -> np.ndarray:
    """A table from key to position. Look up with `take(mode="clip")`: its last entry is `UNKNOWN`."""
    table = np.full(int(keys.max(initial=0)) + 2, UNKNOWN, np.int32)
    table[keys] = np.arange(len(keys), dtype=np.int32)
    return table


def scan(connection: Connection, user_keys: np.ndarray, condition: str = "") -> Iterator[np.ndarray]:
    """These users' `bulk.ROW`s, in blocks that each hold the whole of the next few users."""
    start, step = 0, 256
    while start < len(user_keys):
        part = bulk.among("user_key", user_keys[start : start + step])
        rows = bulk.select_ratings(connection, f"{part} AND {condition}" if condition else part)
        start += step
        step = int(np.clip(step * _BLOCK_RATINGS // (len(rows) + 1), 1, min(4 * step, 50_000)))
        yield rows


def load_ratings(engine: Engine, progress: Progress = silent) -> tuple[Ratings, State]:
    """Every rating, from one consistent snapshot, with the state that the snapshot saw."""
    with snapshot(engine) as connection:
        layout = read_layout(connection)
        user_at, item_at = positions_by_key(layout.user_keys), positions_by_key(layout.item_keys)
        # The stored counts size the arrays, so that the ratings are in memory only once.
        total, done = layout.count, 0
        user, item, value = np.empty(total, np.int32), np.empty(total, np.int32), np.empty(total)
        time = None
        for rows in scan(connection, np.sort(layout.user_keys)):
            at = slice(done, done + len(rows))
            if at.stop > len(value):
                # Someone has added rows by hand, without counting them.
                size = 2 * at.stop
                user, item, value = np.resize(user, size), np.resize(item, size), np.resize(value, size)
                time = None if time is None else np.resize(time, len(value))
            user[at], item[at], value[at] = user_at[rows["user"]], item_at[rows["item"]], rows["value"]
            if time is None and not np.isnan(rows["time"]).all():
                time = np.full(len(value), np.nan)
            if time is not None:
                time[at] = rows["time"]
            done = at.stop
            progress("Loading ratings", done, max(total, done))
    time = None if time is None else time[:done]
    return Ratings(layout.catalog, user[:done], item[:done], value[:done], time), layout.state


def load_block(
    engine: Engine,
    layout: Layout,
    *,
    users: Sequence[int] | np.ndarray | slice | None = None,
    items: Sequence[int] | np.ndarray | slice | None = None,
) -> Ratings:
    """The current ratings of the users, or of the items, at these positions in `layout.catalog`.

    Users and items that were created after the layout was read are left out. Ratings are clustered by user,
    so a block of items costs the database one pass over all of them, though only the block is sent.
    """
    user_keys = np.sort(layout.user_keys if users is None else layout.user_keys[users])
    item_keys = layout.item_keys if items is None else layout.item_keys[items]
    user_at, item_at = positions_by_key(layout.user_keys), positions_by_key(layout.item_keys)
    blocks = [np.empty(0, bulk.ROW)]
    if len(item_keys):
        # The sum keeps the planner from probing the index once for every user and item.
        condition = "" if items is None else bulk.among("item_key + 0", item_keys)
        with snapshot(engine) as connection:
            for rows in scan(connection, user_keys, condition):
                rows["user"], rows["item"] = user_at[rows["user"]], item_at.take(rows["item"], mode="clip")
                blocks.append(rows[rows["item"] != UNKNOWN])
    user, item, value, time = (
        np.concatenate([block[name] for block in blocks]) for name in ("user", "item", "value", "time")
    )
    return Ratings(layout.catalog, user, item, value, None if np.isnan(time).all() else time)
