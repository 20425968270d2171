"""What several pages ask of the stores and of the recommender."""

from collections.abc import Callable, Iterable
from typing import Any

from flask import request

from ingest.fields import storable
from ingest.scales import Scale
from ingest.store.catalog import Item, find_items
from ingest.store.domains import read_domains
from ingest.store.ratings import StoredRating, user_ratings
from service.api.context import engine
from service.serving.errors import Invalid, NoModel, NotFound

LAST_PAGE = 100_000

Scales = dict[str, Scale | None]


def scales() -> Scales:
    return {name: domain.scale for name, domain in read_domains(engine()).items()}


def chosen_domain(known: Scales) -> str | None:
    """The domain that the address asks for, if it names one."""
    domain = request.args.get("domain") or None
    if domain is not None and domain not in known:
        raise NotFound(f"There is no domain {domain!r}. The overview lists those that there are.")
    return domain


def page_number(argument: str = "page") -> int:
    return min(max(request.args.get(argument, 1, type=int), 1), LAST_PAGE)


def favourites(user: str, known: Scales) -> list[StoredRating]:
    """A user's ratings, from the top of their scales down, and the latest first among equals."""

    def height(rating: StoredRating) -> float:
        scale = known.get(rating.domain)
        return (rating.rating - scale.low) / (scale.high - scale.low or 1) if scale else 0

    return sorted(user_ratings(engine(), user), key=height, reverse=True)


def catalogued(pairs: Iterable[tuple[str, str]]) -> dict[tuple[str, str], Item]:
    """The stored items among these (domain, id) pairs."""
    wanted = [pair for pair in pairs if storable("".join(pair))]
    found = {}
    with engine().connect() as connection:
        for domain in {domain for domain, _ in wanted}:
            ids = [item for own, item in wanted if own == domain]
            found.update({(domain, key): item for key, item in find_items(connection, domain, ids).items()})
    return found


def listing(ask: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    """A list from the recommender with tags and properties, or an empty one with the reason as `absent`."""
    try:
        reply = ask()
    except (NoModel, NotFound, Invalid) as error:
        return {"items": [], "absent": str(error)}
    stored = catalogued((entry["domain"], entry["item"]) for entry in reply["items"])
    for entry in reply["items"]:
        item = stored.get((entry["domain"], entry["item"]))
        entry["tags"] = item.tags if item else ()
        entry["properties"] = item.properties if item else {}
    return reply
