"""The catalogue."""

from functools import partial
from typing import Any

from ingest.store import catalog, items
from service.api import inputs, replies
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

    An item whose id is exactly `q` comes first, then the most rated. Hidden items are listed too.
    """
    domain = domain_filter(engine(), options["domain"])
    return page("items", partial(catalog.search_items, engine(), options["q"], domain=domain), options, _item)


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
@routes.body(inputs.ItemChanges, {"hidden": True})
def change(item: str, options: dict[str, Any], body: dict[str, Any]) -> dict[str, Any]:
    """Change an item's title or tags, or hide it

    Fields left out keep their values. The next request to any worker reflects the change.
    """
    domain = stored_domain(engine(), options["domain"] or body.get("domain"))
    if (body.get("domain", domain), body.get("item", item)) != (domain, item):
        raise Invalid("An item's id and domain cannot change. Leave them out of the body.")
    with writer() as database:
        changed = items.update_item(database, domain, item, body)
    if changed is None:
        raise unknown_item(domain, item)
    return _item(changed)


@routes.get("/items/<id:item>/similar")
@routes.reply(replies.SimilarItems)
@routes.query(inputs.SimilarOptions)
def similar(item: str, options: dict[str, Any]) -> dict[str, Any]:
    """List similar items

    They are from the item's own domain, and never hidden. An item newer than the model has none yet.
    """
    return recommender().similar(options["domain"], item, options["query"])


def _item(row: catalog.Item) -> dict[str, Any]:
    return {name: getattr(row, name) for name in ("item", "domain", "title", "tags", "hidden")}
