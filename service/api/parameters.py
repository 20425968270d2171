"""Warnings about query parameters that a route does not take.

They are not refused, since proxies and clients add their own. The valid names come from the route's schema.
"""

from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import Any
from urllib.parse import parse_qsl

from apiflask import Schema
from flask import current_app, request

from ingest.fields import quoted
from service.serving.names import MAX_WARNINGS, Names

#: The attribute in which a view keeps the class of its query string's schema.
SCHEMA = "query_schema"
#: Carries the warnings of a reply that has no JSON body.
HEADER = "X-Rankfill-Warning"
REMEMBERED_LENGTH = 256

# What other APIs call our parameters, where the spelling gives no hint.
_SYNONYMS = {
    synonym: name
    for name, synonyms in {
        "n": "limit count size length k top top_k top_n num number max per_page page_size pagesize",
        "offset": "skip start from page cursor",
        "q": "query search text title",
        "tag": "genre genres category categories",
        "order": "sort sort_by",
        "filter": "where",
    }.items()
    for synonym in synonyms.split()
}


@cache
def query_checker(kind: type[Schema] | None) -> Callable[[str], Sequence[str]]:
    """A function from a query string to a sentence on each unknown name. It never repeats a value."""
    valid = Names(field.data_key or name for name, field in kind().fields.items()) if kind else Names(())
    prefixes = getattr(kind, "prefixes", ())

    def check(query: str) -> Sequence[str]:
        pairs = parse_qsl(query.encode("latin-1").decode(errors="replace"), keep_blank_values=True)
        unknown = [name for name in dict(pairs) if name not in valid and not name.startswith(prefixes)]
        return tuple(_sentence(name, valid) for name in unknown[:MAX_WARNINGS])

    remembered = lru_cache(maxsize=256)(check)
    return lambda query: remembered(query) if len(query) <= REMEMBERED_LENGTH else check(query)


def _sentence(name: str, valid: Names) -> str:
    synonym = _SYNONYMS.get(name.casefold())
    nearest = synonym if synonym and synonym in valid else valid.nearest(name)
    cure = "This route takes none." if nearest is None else f"The nearest valid one is {quoted(nearest)}."
    return f"The query parameter {quoted(name)} is unknown, and was ignored. {cure}"


def request_warnings() -> Sequence[str]:
    """The warnings about the current request's query string, if a route of the API has it."""
    query = request.environ.get("QUERY_STRING")
    view = current_app.view_functions.get(request.endpoint or "") if query else None
    return query_checker(getattr(view, SCHEMA))(query or "") if hasattr(view, SCHEMA) else ()


def with_warnings(answer: dict[str, Any], warnings: Sequence[str]) -> dict[str, Any]:
    """The answer, with these before any warnings of its own."""
    return answer | {"warnings": [*warnings, *answer.get("warnings", ())]} if warnings else answer
