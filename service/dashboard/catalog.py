"""Items: finding one, what is known of it and what goes with it, and hiding it."""

from functools import partial

from flask import redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from ingest.store.catalog import get_item, mean_rating, search_items
from ingest.store.items import update_item
from service.api.context import engine, recommender, writer
from service.dashboard import lookup, session, visitor
from service.serving.errors import Invalid, NotFound
from service.serving.query import Query

LIST_LENGTH = 10
ITEMS_SHOWN = 20
SIMILAR_DOMAINS = 6


def items() -> str:
    scales = lookup.scales()
    domain, text, page = lookup.chosen_domain(scales), request.args.get("q", "").strip(), lookup.page_number()
    found = search_items(
        engine(), text, domain=domain, limit=ITEMS_SHOWN + 1, offset=(page - 1) * ITEMS_SHOWN
    )
    return render_template(
        "dashboard/items.html",
        scales=scales,
        domain=domain,
        text=text,
        found=found[:ITEMS_SHOWN],
        most=max((own.ratings + own.events for own in found), default=0) or 1,
        page=page,
        last_page=len(found) <= ITEMS_SHOWN,
    )


def item() -> str:
    domain, asked = request.args.get("domain", ""), request.args.get("id", "")
    stored = get_item(engine(), domain, asked)
    if stored is None:
        raise _missing(domain, asked)
    scales = lookup.scales()
    similar = {
        name: lookup.listing(
            partial(recommender().similar, domain, asked, Query(LIST_LENGTH, domains=(name,)))
        )
        for name in sorted(scales, key=lambda name: name != domain)[:SIMILAR_DOMAINS]
    }
    scale, anywhere = scales[domain], Query(LIST_LENGTH, domains=tuple(scales))
    return render_template(
        "dashboard/item.html",
        item=stored,
        mean=mean_rating(engine(), stored.key),
        fan=visitor.encode(domain, asked, scale.high if scale else None),
        scales=scales,
        similar=similar,
        together=lookup.listing(partial(recommender().together, domain, asked, anywhere)),
    )


def hide() -> ResponseReturnValue:
    session.require_full_key("hide or show an item")
    domain, asked = request.args.get("domain", ""), request.args.get("id", "")
    if (hidden := {"true": True, "false": False}.get(request.form.get("hidden", ""))) is None:
        raise Invalid("The form must set `hidden` to true or false. Reload the item's page and try again.")
    with writer() as database:
        if update_item(database, domain, asked, {"hidden": hidden}) is None:
            raise _missing(domain, asked)
    return redirect(url_for("dashboard.item", domain=domain, id=asked), 303)


def _missing(domain: str, item: str) -> NotFound:
    return NotFound(f"There is no item {item!r} in the domain {domain!r}. Search for it under Items.")
