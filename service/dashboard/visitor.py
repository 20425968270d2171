"""Try it: rate a few items as a visitor and watch the list change.

The ratings live in the page's address, as `r=DOMAIN:RATING:ITEM`. Nothing is stored, the page works
without scripts, and a list can be shared as a link.
"""

from collections.abc import Mapping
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

Rated = dict[tuple[str, str], float]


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
        offered=[item for item in found[:OFFERED] if not item.hidden and scales.get(item.domain)],
        choices={name: _choices(scale) for name, scale in scales.items() if scale},
        rated=rated,
        state=[encode(*pair, value) for pair, value in rated.items()],
        stored=stored,
        overflowed=overflowed,
        recommended=recommended,
        encode=encode,
    )


def encode(domain: str, item: str, value: float) -> str:
    return f"{domain}:{repr(float(value)).removesuffix('.0')}:{item}"


def _read(texts: list[str], scales: lookup.Scales) -> Rated:
    """The ratings that make sense: a link may be older than the data."""
    rated = {}
    for text in texts:
        try:
            domain, number, item = text.split(":", 2)
            value = float(number)
        except ValueError:
            continue
        if (scale := scales.get(domain)) and scale.low <= value <= scale.high:
            rated[domain, item] = value
    return rated


def _recommend(rated: Mapping[tuple[str, str], float], query: Query) -> dict[str, Any]:
    ratings = [{"domain": domain, "item": item, "rating": value} for (domain, item), value in rated.items()]
    return lookup.listing(lambda: recommender().recommend_visitor(ratings, query))


def _choices(scale: Scale) -> list[float]:
    """Up to five ratings that span the scale, and whole ones where it has room for them."""
    if formats.starred(scale):
        return [float(stars) for stars in range(1, 6)]
    steps = np.linspace(scale.low, scale.high, 5).round(0 if scale.high - scale.low >= 2 else 2)
    return np.unique(steps.clip(scale.low, scale.high)).tolist()
