"""Every user's list, as a table."""

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from sqlalchemy import Engine
from threadpoolctl import threadpool_limits

from ingest.database import connect
from ingest.export.files import Columns, Kind, write_table
from ingest.store.users import count_users, user_pages
from models.linalg.threads import thread_count
from models.options import Progress
from service.serving.lists import Listing
from service.serving.query import MAX_LENGTH, Query
from service.serving.recommender import Recommender
from service.serving.rows import properties_of
from service.serving.scratch import scratch_folder

_KINDS: dict[str, Kind] = {
    "user": "text",
    "position": "integer",
    "domain": "text",
    "item": "text",
    "score": "number",
    "predicted_rating": "number",
}
_BLOCK_ROWS, _BLOCK_USERS = 20_000, 500
PARALLEL_FROM = 10_000
"""With fewer users, more processes hardly make up for the time that they take to start."""
# Each holds the catalogue and a connection, as a web worker does.
_MAX_PROCESSES = 3


def export_lists(
    engine: Engine, query: Query, target: str, progress: Progress, warn: Callable[[str], None]
) -> int:
    """Write the first page of each list, and return the number of rows. `fields` add a column of JSON."""
    with scratch_folder() as scratch, closing(Recommender(engine, scratch / "models")) as recommender:
        # With no model or a wrong rule, this fails before anything is written.
        for warning in recommender.recommend("", query).get("warnings", ()):
            warn(warning)
        total, processes = count_users(engine), min(thread_count(), _MAX_PROCESSES)
        pages = user_pages(engine, min(_BLOCK_ROWS // (query.n or MAX_LENGTH), _BLOCK_USERS))
        if total < PARALLEL_FROM or processes == 1:
            blocks = (_block(recommender, users, query) for users in pages)
        else:
            place = engine.url.render_as_string(hide_password=False), scratch / "models"
            tasks = (delayed(_block_elsewhere)(*place, users, query) for users in pages)
            blocks = Parallel(processes, return_as="generator")(tasks)
        return write_table(target, _kinds(query), _counted(blocks, total, progress))


def _kinds(query: Query) -> dict[str, Kind]:
    return {**_KINDS, "properties": "text"} if query.fields else _KINDS


def _counted(blocks: Iterable[tuple[int, Columns]], total: int, progress: Progress) -> Iterator[Columns]:
    done = 0
    for users, block in blocks:
        if block[0]:
            yield block
        done += users
        progress("Writing recommendations", done, max(total, done))


@lru_cache(maxsize=1)
def _own_recommender(url: str, folder: Path) -> Recommender:
    return Recommender(connect(url, connections=1), folder)


def _block_elsewhere(url: str, folder: Path, users: list[str], query: Query) -> tuple[int, Columns]:
    return _block(_own_recommender(url, folder), users, query)


def _block(recommender: Recommender, users: list[str], query: Query) -> tuple[int, Columns]:
    block: list[list[Any]] = [[] for _ in _kinds(query)]
    # One thread, as in a web worker: a list's products are too small to share out.
    with threadpool_limits(1):
        for user in users:
            for column, own in zip(
                block, _columns(user, recommender.listing(user, query), query), strict=True
            ):
                column += own
    return len(users), block


def _columns(user: str, listing: Listing, query: Query) -> Iterator[Any]:
    view, (items, scores, _) = listing.view, listing.page
    domains = view.items.domain_of[items].astype(np.intp)
    yield [user] * len(items)
    yield range(1, len(items) + 1)
    yield map(view.items.domain_names.__getitem__, domains.tolist())
    yield map(view.items.ids.__getitem__, items.tolist())
    yield scores.tolist()
    yield view.estimator.listed(listing.profile, items, domains)[0]
    if query.fields:
        yield [json.dumps(own, ensure_ascii=False) for own in properties_of(view, query, items)]
