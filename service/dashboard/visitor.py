"""Try it: rate or pick a few items as a visitor and watch the list change.

They live in the page's address, as `r=DOMAIN:RATING:ITEM`. In a domain with no ratings, RATING is empty and
the item counts as an event. Nothing is stored, the page works without scripts, and a list can be shared.
"""

from typing import Any
from urllib.parse import quote

import numpy as np
from flask import render_template, request

from ingest.scales import Scale
from ingest.store.catalog import search_items
from service.api.context import engine, recommender
from service.dashboard import formats, lookup
from service.serving.query import Query

OFFERED = 10
LIST_LENGTH = 8
# Leaves room for one more rating and a search within the 4 KiB that some proxies allow a request line.
ADDRESS_BYTES = 2400
# A kind that the model has not met gets the median of its kinds' weights.
KIND = "pick"

Rated = dict[tuple[str, str], float | None]


def page() -> str:
    scales = lookup.scales()
    domain, text = lookup.chosen_domain(scales), request.args.get("q", "").strip()
    before = _read(request.args.getlist("r"), scales)
    dropped_domain, _, dropped_item = request.args.get("drop", "").partition(":")
    rated = {**before, **_read(request.args.getlist("rate"), scales)}
    rated.pop((dropped_domain, dropped_item), None)
    stored = lookup.catalogued(rated)
    rated = {pair: value for pair, value in rated.items() if pair in stored}
    overflowed = False
    while sum(len(quote(encode(*pair, value), safe="")) + 3 for pair, value in rated.items()) > ADDRESS_BYTES:
        del rated[next(iter(rated))]
        overflowed = True

    query = Query(n=LIST_LENGTH, domains=(domain,) if domain else (), explain=True)
    recommended = _recommend(rated, query)
    if rated != before:
        earlier = {(entry["domain"], entry["item"]) for entry in _recommend(before, query)["items"]}
        for entry in recommended["items"]:
            entry["new"] = (entry["domain"], entry["item"]) not in earlier
    batch = lookup.page_number()
    found = search_items(engine(), text, limit=OFFERED + 1, offset=(batch - 1) * OFFERED)
    return render_template(
        "dashboard/try.html",
        scales=scales,
        domain=domain,
        text=text,
        page=batch,
        last_page=len(found) <= OFFERED,
        offered=[item for item in found[:OFFERED] if not item.hidden],
        choices={name: _choices(scale) for name, scale in scales.items() if scale},
        rated=rated,
        state=[encode(*pair, value) for pair, value in rated.items()],
        stored=stored,
        overflowed=overflowed,
        recommended=recommended,
        encode=encode,
    )


def encode(domain: str, item: str, value: float | None) -> str:
    return f"{domain}:{'' if value is None else formats.value(float(value))}:{item}"


def _read(texts: list[str], scales: lookup.Scales) -> Rated:
    """The ratings that make sense: a link may be older than the data."""
    rated: Rated = {}
    for text in texts:
        try:
            domain, number, item = text.split(":", 2)
            value = float(number) if number else None
        except ValueError:
            continue
        if value is None or ((scale := scales.get(domain)) and scale.low <= value <= scale.high):
            rated[domain, item] = value
    return rated


def _recommend(rated: Rated, query: Query) -> dict[str, Any]:
    rows = [({"domain": domain, "item": item}, value) for (domain, item), value in rated.items()]
    ratings = [{**row, "rating": value} for row, value in rows if value is not None]
    events = [{**row, "kind": KIND} for row, value in rows if value is None]
    return lookup.listing(lambda: recommender().recommend_visitor(ratings, query, events))


def _choices(scale: Scale) -> list[float]:
    """Up to five ratings that span the scale, and whole ones where it has room for them."""
    if formats.starred(scale):
        return [float(stars) for stars in range(1, 6)]
    steps = np.linspace(scale.low, scale.high, 5).round(0 if scale.high - scale.low >= 2 else 2)
    return np.unique(steps.clip(scale.low, scale.high)).tolist()
