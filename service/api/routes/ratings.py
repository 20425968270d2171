"""Writing, reading and erasing ratings."""

from dataclasses import asdict
from datetime import UTC, datetime
from functools import partial
from typing import Any

from ingest.fields import quoted
from ingest.store import ratings as store
from ingest.store.users import erase_user
from service.api import inputs, replies
from service.api.context import engine, writer
from service.api.declare import Routes
from service.api.paging import page
from service.serving.domains import domain_filter, stored_domain
from service.serving.errors import NotFound

routes = Routes("ratings", __name__, tag="Ratings")


@routes.post("/ratings")
@routes.reply(replies.Written)
@routes.body(inputs.NewRatings, {"ratings": [{"user": "196", "item": "50", "rating": 5}]})
def add(body: dict[str, Any]) -> dict[str, Any]:
    """Add or replace ratings

    All or nothing. Unknown users, items and domains are created. By the time of the reply the ratings
    are on disk, and the next request to any worker reflects them.
    """
    with writer() as database:
        return asdict(store.put_ratings(database, [store.NewRating(**row) for row in body["ratings"]]))


@routes.get("/users/<id:user>/ratings")
@routes.reply(replies.Ratings)
@routes.query(inputs.DomainPage)
def of_user(user: str, options: dict[str, Any]) -> dict[str, Any]:
    """List a user's ratings

    The latest come first. An unknown user has none.
    """
    fetch = partial(store.user_ratings, engine(), user, domain=domain_filter(engine(), options["domain"]))
    return {"user": user} | page("ratings", fetch, options, _rating)


@routes.delete("/users/<id:user>/ratings/<id:item>")
@routes.reply(None)
@routes.query(inputs.InDomain)
def remove(user: str, item: str, options: dict[str, Any]) -> None:
    """Remove one rating"""
    domain = stored_domain(engine(), options["domain"])
    with writer() as database:
        found = store.delete_rating(database, user, domain, item)
    if not found:
        raise NotFound(f"The user {quoted(user)} has not rated the item {quoted(item)} of {quoted(domain)}.")


@routes.delete("/users/<id:user>")
@routes.reply(None)
def erase(user: str) -> None:
    """Erase a user

    Their ratings go, no model uses their stored factors from now on, and the next model leaves them out.
    """
    with writer() as database:
        found = erase_user(database, user)
    if not found:
        raise NotFound(f"There is no user {quoted(user)}, so nothing was left to erase.")


def _rating(row: store.StoredRating) -> dict[str, Any]:
    return row._asdict() | {"time": None if row.time is None else _iso(row.time)}


def _iso(seconds: float) -> str:
    precision = "milliseconds" if seconds % 1 else "seconds"
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec=precision).replace("+00:00", "Z")
