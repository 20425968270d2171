"""A short way to the one route that takes most of the traffic: a user's recommendations.

Flask's contexts, routing and response objects take longer than making the list does. This answers only the
requests that succeed, and with the view's own bytes. Any other goes on to Flask, which has every error.
"""

import re
from collections.abc import Callable, Iterable
from typing import Any

import orjson

from service.api.context import Parts
from service.api.declare import query_reader
from service.api.inputs import ListOptions
from service.api.middleware import ROUTE
from service.api.routes.recommendations import USER_RULE

# An id of printable ASCII without `/` or `%` is the same before and after decoding.
_PLAIN_PATH = re.compile(r"/users/([!-$&-.0-~]+)/recommendations").fullmatch


class Express:
    def __init__(self, app: Callable[..., Iterable[bytes]], parts: Parts) -> None:
        self._app = app
        self._parts = parts
        self._options = query_reader(ListOptions)

    def __call__(self, environ: dict[str, Any], start_response: Callable[..., Any]) -> Iterable[bytes]:
        path, parts = _PLAIN_PATH(environ["PATH_INFO"]), self._parts
        if path is None or environ["REQUEST_METHOD"] != "GET" or not parts.access.may_read(environ):
            return self._app(environ, start_response)
        try:
            answer = parts.recommender.recommend(path[1], self._options(environ.get("QUERY_STRING", "")))
        except Exception:
            answer = None
        if answer is None:
            return self._app(environ, start_response)
        parts.metrics.count_answer("recommendation", answer["basis"])
        environ[ROUTE] = USER_RULE
        body = orjson.dumps(answer)
        start_response("200 OK", [("Content-Type", "application/json"), ("Content-Length", str(len(body)))])
        return [body]
