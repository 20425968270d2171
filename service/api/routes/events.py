"""Writing and reading events."""

from functools import partial
from typing import Any

from ingest.store import events as store
from service.api import bodies, inputs, replies
from service.api.context import engine, writer
from service.api.declare import Routes
from service.api.fields import iso
from service.api.paging import page
from service.serving.domains import domain_filter

routes = Routes("events", __name__, tag="Events")


@routes.post("/events")
@routes.reply(replies.Logged)
@routes.body(bodies.NewEvents, {"events": [{"user": "196", "item": "50", "kind": "purchase"}]})
def add(body: dict[str, Any]) -> dict[str, Any]:
    """Add events

    All or nothing. Unknown users, items and domains are created. By the time of the reply the events are on
    disk. An event that has an `id` or a `time` is stored once, however often it is sent.
    """
    with writer() as database:
        counts = store.put_events(database, [store.NewEvent(**row) for row in body["events"]])
    return {"added": counts.added, "repeated": counts.repeated}


@routes.get("/users/<id:user>/events")
@routes.reply(replies.Events)
@routes.query(inputs.DomainPage)
def of_user(user: str, options: dict[str, Any]) -> dict[str, Any]:
    """List a user's events

    The latest come first. An unknown user has none.
    """
    fetch = partial(store.user_events, engine(), user, domain=domain_filter(engine(), options["domain"]))
    return {"user": user} | page("events", fetch, options, _event)


def _event(row: store.StoredEvent) -> dict[str, Any]:
    quantity = int(row.quantity) if row.quantity.is_integer() else row.quantity
    return row._asdict() | {"time": iso(row.time), "quantity": quantity}
