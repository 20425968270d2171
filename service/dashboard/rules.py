"""Try filters, boosts and caps: a list with them beside the same list without."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any
from urllib.parse import quote, urlencode

import numpy as np
from flask import render_template, request

from ingest.store.users import some_users
from service.api.context import engine, recommender
from service.dashboard import formats, lookup
from service.serving.conditions import TAG
from service.serving.errors import Invalid, NoModel
from service.serving.properties import Column
from service.serving.query import Query

LIST_LENGTH = 10
PROPERTIES_SHOWN = 12
RULES = ("filter", "boost", "max_per")


def page() -> str:
    scales = lookup.scales()
    domain = lookup.chosen_domain(scales)
    user = request.args.get("id", next(iter(some_users(engine(), 1)), "")).strip()
    rules = {name: _lines(name) for name in RULES}
    plain = Query(LIST_LENGTH, domains=(domain,) if domain else ())
    ruled: dict[str, Any]
    try:
        query = replace(plain, filters=rules["filter"], boosts=rules["boost"], max_per=rules["max_per"])
    except Invalid as error:
        query, ruled = plain, {"items": [], "absent": str(error)}
    else:
        ruled = _listing(user, query)
    before = _listing(user, plain)
    _compare(before["items"], ruled["items"])
    return render_template(
        "dashboard/rules.html",
        scales=scales,
        domain=domain,
        user=user,
        rules=rules,
        before=before,
        ruled=ruled if any(rules.values()) else None,
        named=_named(query),
        address=_address(user, {"domain": plain.domains, **rules}),
        examples=_examples(),
    )


def _lines(name: str) -> tuple[str, ...]:
    return tuple(filter(None, map(str.strip, "\n".join(request.args.getlist(name)).splitlines())))


def _listing(user: str, query: Query) -> dict[str, Any]:
    ask = recommender()
    return lookup.listing(lambda: ask.recommend(user, query) if user else ask.trending(query))


def _compare(before: list[dict[str, Any]], after: list[dict[str, Any]]) -> None:
    """Mark how many places each item rose, and those that came and went."""
    places = {(entry["domain"], entry["item"]): place for place, entry in enumerate(before)}
    for place, entry in enumerate(after):
        earlier = places.pop((entry["domain"], entry["item"]), None)
        entry |= {"new": True} if earlier is None else {"rose": earlier - place}
    for place in places.values() if after else ():
        before[place]["gone"] = True


def _named(query: Query) -> list[str]:
    """The properties that the rules look at. Tags are shown anyway."""
    conditions = (*query.selection.conditions, *(boost.condition for boost in query.selection.boosts))
    names = [*(own.name for own in conditions), *(cap.name for cap in query.caps)]
    return [name for name in dict.fromkeys(names) if name != TAG]


def _address(user: str, arguments: Mapping[str, tuple[str, ...]]) -> str:
    path = f"/users/{quote(user, safe='')}/recommendations" if user else "/trending"
    return f"{path}?{urlencode(arguments, doseq=True, safe=':')}"


def _examples() -> dict[str, str]:
    """For each of the commonest properties, a condition that some items meet."""
    try:
        columns = recommender().model().items.properties.columns
    except NoModel:
        return {}
    used = [name for name, column in columns.items() if len(column.codes)]
    commonest = sorted(used, key=lambda name: (-len(columns[name].codes), name))[:PROPERTIES_SHOWN]
    return {name: name + found for name in commonest if (found := _condition(columns[name]))}


def _condition(column: Column) -> str | None:
    if column.numeric:
        median = float(np.nanquantile(column.numbers[column.codes], 0.5, method="lower"))
        return f"<={formats.value(median)}"
    commonest = np.argsort(-np.bincount(column.codes), kind="stable")
    values = (column.values.by_code[code] for code in commonest)
    if (value := next((own for own in values if own != ()), None)) is None:
        return None
    return "=" + formats.value(value[0] if isinstance(value, tuple) else value).replace("|", "\\|")
