"""The catalogue."""

from dataclasses import asdict
from functools import partial
from typing import Any

from ingest.store import catalog, items
from service.api import bodies, inputs, replies
from service.api.context import engine, recommender, writer
from service.api.declare import Routes
from service.api.paging import page
from service.serving.domains import domain_filter, stored_domain
from service.serving.errors import Invalid, unknown_item

routes = Routes("items", __name__, tag="Items")


@routes.get("/items")
@routes.reply(replies.Items)
@routes.query(inputs.Search)
def search(options: dict[str, Any]) -> dict[str, Any]:
    """Search the catalogue

    An item whose id is exactly `q` comes first, then the most used. Hidden items are listed too.
    """
    domain = domain_filter(engine(), options["domain"])
    return page("items", partial(catalog.search_items, engine(), options["q"], domain=domain), options, _item)


@routes.post("/items")
@routes.reply(replies.ItemsWritten)
@routes.body(bodies.NewItems, {"items": [{"item": "50", "title": "Kettle", "properties": {"price": 29.9}}]})
def add(body: dict[str, Any]) -> dict[str, Any]:
    """Add or update items

    All or nothing. Fields and properties that are left out keep their values, and a `null` property is
    removed. The change counts in the next request to any worker.
    """
    with writer() as database:
        return asdict(items.put_items(database, body["items"]))


@routes.get("/items/<id:item>")
@routes.reply(replies.Item)
@routes.query(inputs.InDomain)
def read(item: str, options: dict[str, Any]) -> dict[str, Any]:
    """Get an item"""
    domain = stored_domain(engine(), options["domain"])
    found = catalog.get_item(engine(), domain, item)
    if found is None:
        raise unknown_item(domain, item)
    return _item(found)


@routes.patch("/items/<id:item>")
@routes.reply(replies.Item)
@routes.query(inputs.InDomain)
@routes.body(bodies.ItemChanges, {"hidden": True})
def change(item: str, options: dict[str, Any], body: dict[str, Any]) -> dict[str, Any]:
    """Change an item's text, tags or properties, or hide it

    Fields and properties that are left out keep their values. The change counts in the next request.
    """
    domain = stored_domain(engine(), options["domain"] or body.get("domain"))
    if (body.get("domain", domain), body.get("item", item)) != (domain, item):
        raise Invalid("An item's id and domain cannot change. Leave them out of the body.")
    with writer() as database:
        changed = items.update_item(database, domain, item, body)
    if changed is None:
        raise unknown_item(domain, item)
    return _item(changed)


@routes.delete("/items/<id:item>")
@routes.reply(None)
@routes.query(inputs.InDomain)
def remove(item: str, options: dict[str, Any]) -> None:
    """Delete an item

    It leaves the catalogue and every list. Its ratings and events stay, and new ones do not bring it back.
    """
    domain = stored_domain(engine(), options["domain"])
    with writer() as database:
        found = items.delete_item(database, domain, item)
    if not found:
        raise unknown_item(domain, item)


@routes.get("/items/<id:item>/similar")
@routes.reply(replies.SimilarItems)
@routes.query(inputs.RelatedOptions)
def similar(item: str, options: dict[str, Any]) -> dict[str, Any]:
    """List similar items

    They are from the item's own domain, and never hidden.
    """
    return recommender().similar(item=item, **options)


@routes.get("/items/<id:item>/together")
@routes.reply(replies.SimilarItems)
@routes.query(inputs.RelatedOptions)
def together(item: str, options: dict[str, Any]) -> dict[str, Any]:
    """List what goes with an item

    What people take in the same order or sitting, beyond what popularity explains. The list may be empty.
    """
    return recommender().together(item=item, **options)


def _item(row: catalog.Item) -> dict[str, Any]:
    names = ("item", "domain", "title", "description", "tags", "hidden", "properties")
    return {name: getattr(row, name) for name in names}
