"""Decorators that put a view's input and output in the OpenAPI document, at little cost to a request."""

import json
from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any
from urllib.parse import parse_qsl

import orjson
from apiflask import APIBlueprint, HTTPError, Schema
from flask import Response, request
from marshmallow import ValidationError, fields
from werkzeug.exceptions import BadRequest, RequestEntityTooLarge, UnsupportedMediaType

from ingest.fields import clean_id
from service.api.limits import MAX_BODY_BYTES
from service.api.parameters import HEADER, REMEMBERED_LENGTH, SCHEMA, request_warnings, with_warnings

View = Callable[..., Any]


def _load(schema: Schema, data: Any, location: str) -> Any:
    try:
        return schema.load(data)
    except ValidationError as error:
        raise HTTPError(422, detail={location: error.messages}) from None


def _parameters(schema: Schema, query: str) -> dict[str, Any]:
    """A query string as a schema's input. A blank value counts as none, as forms send it for an empty box."""
    try:
        pairs = parse_qsl(query.encode("latin-1").decode(), errors="strict")
    except UnicodeError:
        raise BadRequest("The query string must be percent-encoded UTF-8.") from None
    found: dict[str, Any] = {}
    single = {
        field.data_key or name for name, field in schema.fields.items() if not isinstance(field, fields.List)
    }
    for name, value in pairs:
        if name not in single:
            found.setdefault(name, []).append(value)
        elif found.setdefault(name, value) != value:
            raise HTTPError(422, detail={"query": {name: ["Give it only once."]}})
    return found


def query_reader(kind: type[Schema]) -> Callable[[str], Any]:
    """A function from a query string to its checked options. Clients repeat a few, so it remembers them."""
    schema = kind()

    def parse(query: str) -> Any:
        return _load(schema, _parameters(schema, query), "query")

    remembered = lru_cache(maxsize=256)(parse)
    return lambda query: remembered(query) if len(query) <= REMEMBERED_LENGTH else parse(query)


def _json_body() -> Any:
    if not request.is_json:
        raise UnsupportedMediaType("Send the body as JSON, with the header `Content-Type: application/json`.")
    # A chunked body has no length to check beforehand, and is cut off in silence at the limit.
    request.max_content_length = MAX_BODY_BYTES + 1
    try:
        data = request.get_data(cache=False)
    except OSError:
        raise BadRequest("The body ended early, or its chunks are malformed.") from None
    if len(data) > MAX_BODY_BYTES:
        raise RequestEntityTooLarge
    try:
        # Unlike orjson this reads NaN, and integers of any size, so that the field can say what is wrong.
        return json.loads(data)
    except json.JSONDecodeError as error:
        raise BadRequest(f"The body is not JSON. {error}.") from None
    except (ValueError, RecursionError):
        raise BadRequest("The body must be JSON in UTF-8, without deep nesting or endless numbers.") from None


def _check_ids(arguments: dict[str, Any]) -> None:
    """An id in a path has the limits of one in a body."""
    for name, value in arguments.items():
        if isinstance(value, str):
            clean_id(value, name)


class Routes(APIBlueprint):
    """APIFlask's own decorators run a schema on every query and reply, which takes longer than a list does.

    These take over only the description that they attach to a view, and keep their wrappers out of requests.
    """

    def query(self, kind: type[Schema]) -> Callable[[View], View]:
        """Pass the view its checked query string as `options`, which it must not change."""
        schema, read = kind(), query_reader(kind)

        def decorate(view: View) -> View:
            @wraps(self.input(schema, location="query")(view))
            def with_options(**arguments: Any) -> Any:
                return view(options=read(request.environ.get("QUERY_STRING", "")), **arguments)

            setattr(with_options, SCHEMA, kind)
            return with_options

        return decorate

    def body(self, kind: type[Schema], example: dict[str, Any]) -> Callable[[View], View]:
        """Pass the view its checked JSON body as `body`."""
        schema = kind()

        def decorate(view: View) -> View:
            @wraps(self.input(schema, example=example)(view))
            def with_body(**arguments: Any) -> Any:
                return view(body=_load(schema, _json_body(), "json"), **arguments)

            return with_body

        return decorate

    def reply(self, kind: type[Schema] | None, errors: tuple[int, ...] = ()) -> Callable[[View], View]:
        """Send what the view returns as JSON, or 204 if `kind` is None. `errors` are statuses of its own."""

        def decorate(view: View) -> View:
            responses: dict[Any, Any] = dict.fromkeys(errors, "")
            if kind is None:
                responses[204] = "Done."
            else:
                content = {"application/json": {"schema": kind}}
                responses[200] = {"description": "The answer.", "content": content}

            @wraps(self.doc(responses=responses)(view))
            def as_json(**arguments: Any) -> Response:
                _check_ids(arguments)
                result, warnings = view(**arguments), request_warnings()
                if kind is None:
                    headers = [
                        (HEADER, text.encode("ascii", "backslashreplace").decode()) for text in warnings
                    ]
                    return Response(status=204, headers=headers, content_type="application/json")
                return Response(
                    orjson.dumps(with_warnings(result, warnings)), content_type="application/json"
                )

            vars(as_json).setdefault(SCHEMA, None)
            return as_json

        return decorate
