"""Writing, reading and erasing ratings, and erasing and merging users."""

from dataclasses import asdict
from functools import partial
from typing import Any

from ingest.fields import quoted
from ingest.store import ratings as store
from ingest.store.users import erase_user, merge_users
from service.api import bodies, inputs, replies
from service.api.context import engine, writer
from service.api.declare import Routes
from service.api.fields import iso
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
    are on disk, and the next request to any worker reflects them. Of two for a pair, the later stays.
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

    Their ratings and events go, no model uses their stored factors again, and the next leaves them out.
    """
    with writer() as database:
        found = erase_user(database, user)
    if not found:
        raise NotFound(f"There is no user {quoted(user)}, so nothing was left to erase.")


@routes.post("/users/<id:user>/merge")
@routes.reply(replies.Merged)
@routes.body(bodies.Merge, {"from": "visitor-7f3a"})
def merge(user: str, body: dict[str, Any]) -> dict[str, Any]:
    """Merge a visitor into an account

    The visitor's events and ratings move to this user, who need not exist yet. Safe to repeat.
    """
    with writer() as database:
        return {"user": user} | merge_users(database, user, body["visitor"])._asdict()


def _rating(row: store.StoredRating) -> dict[str, Any]:
    return row._asdict() | {"time": iso(row.time)}
