"""Every user's list, as a table."""

import json
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import Any

import numpy as np
from sqlalchemy import Engine
from threadpoolctl import threadpool_limits

from ingest.export.files import Columns, Kind, write_table
from ingest.store.users import count_users, user_pages
from models.options import Progress
from service.serving.lists import Listing
from service.serving.query import MAX_LENGTH, Query
from service.serving.recommender import Recommender
from service.serving.rows import properties_of

_KINDS: dict[str, Kind] = {
    "user": "text",
    "position": "integer",
    "domain": "text",
    "item": "text",
    "score": "number",
    "predicted_rating": "number",
}
_BLOCK_ROWS = 20_000


def export_lists(
    engine: Engine, query: Query, target: str, progress: Progress, warn: Callable[[str], None]
) -> int:
    """Write the first page of each list, and return the number of rows. `fields` add a column of JSON."""
    # One thread, as in a web worker: a list's products are too small to share out.
    with closing(Recommender(engine)) as recommender, threadpool_limits(1):
        # With no model or a wrong rule, this fails before anything is written.
        for warning in recommender.recommend("", query).get("warnings", ()):
            warn(warning)
        kinds: dict[str, Kind] = {**_KINDS, "properties": "text"} if query.fields else _KINDS
        return write_table(target, kinds, _blocks(engine, recommender, query, len(kinds), progress))


def _blocks(
    engine: Engine, recommender: Recommender, query: Query, width: int, progress: Progress
) -> Iterator[Columns]:
    done, total = 0, count_users(engine)
    for users in user_pages(engine, _BLOCK_ROWS // (query.n or MAX_LENGTH)):
        block: list[list[Any]] = [[] for _ in range(width)]
        for user in users:
            for column, own in zip(
                block, _columns(user, recommender.listing(user, query), query), strict=True
            ):
                column += own
        if block[0]:
            yield block
        done += len(users)
        progress("Writing recommendations", done, max(total, done))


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
