"""Users with their ratings and lists, and items with those most like them."""

from collections import Counter
from functools import partial
from statistics import fmean

from flask import redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from ingest.store.catalog import get_item, search_items
from ingest.store.users import some_users
from service.api.context import engine, recommender
from service.dashboard import lookup
from service.serving.errors import NotFound
from service.serving.query import Query

EXAMPLE_USERS = 12
LIST_LENGTH = 10
RATINGS_SHOWN = 16
ITEMS_SHOWN = 20
SIMILAR_DOMAINS = 6


def users() -> str:
    scales = lookup.scales()
    examples = {user: lookup.favourites(user, scales) for user in some_users(engine(), EXAMPLE_USERS)}
    return render_template("dashboard/users.html", examples=examples, scales=scales)


def user() -> ResponseReturnValue:
    asked = request.args.get("id", "").strip()
    if not asked:
        return redirect(url_for("dashboard.users"))
    scales = lookup.scales()
    domain = lookup.chosen_domain(scales)
    order = "rating" if request.args.get("order") == "rating" else "best"
    page, more = lookup.page_number(), lookup.page_number("more")
    ratings = lookup.favourites(asked, scales)
    query = Query(
        n=LIST_LENGTH,
        offset=(more - 1) * LIST_LENGTH,
        domains=(domain,) if domain else (),
        order=order,
        explain=True,
    )
    habits = [
        (name, count, fmean(rating.rating for rating in ratings if rating.domain == name))
        for name, count in sorted(Counter(rating.domain for rating in ratings).items())
    ]
    start = (page - 1) * RATINGS_SHOWN
    return render_template(
        "dashboard/user.html",
        user=asked,
        scales=scales,
        domain=domain,
        habits=habits,
        ratings=ratings[start : start + RATINGS_SHOWN],
        page=page,
        last_page=start + RATINGS_SHOWN >= len(ratings),
        query=query,
        more=more,
        recommended=lookup.listing(lambda: recommender().recommend(asked, query)),
    )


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
        page=page,
        last_page=len(found) <= ITEMS_SHOWN,
    )


def item() -> str:
    domain, asked = request.args.get("domain", ""), request.args.get("id", "")
    stored = get_item(engine(), domain, asked)
    if stored is None:
        raise NotFound(f"There is no item {asked!r} in the domain {domain!r}. Search for it under Items.")
    scales = lookup.scales()
    similar = {
        name: lookup.listing(
            partial(recommender().similar, domain, asked, Query(LIST_LENGTH, domains=(name,)))
        )
        for name in sorted(scales, key=lambda name: name != domain)[:SIMILAR_DOMAINS]
    }
    return render_template("dashboard/item.html", item=stored, scales=scales, similar=similar)
