"""A short way to the one route that takes most of the traffic: a user's recommendations.

Flask's contexts, routing and response objects take longer than making the list does. This gives the view's
own bytes. It hands any exception to Flask's error handlers, which report it as they would the view's.
"""

import re
from collections.abc import Callable, Iterable
from typing import Any

import orjson

from ingest.fields import MAX_ID_LENGTH
from service.api.context import Parts
from service.api.declare import query_reader
from service.api.inputs import ListOptions
from service.api.middleware import ROUTE
from service.api.parameters import query_checker, with_warnings
from service.api.routes.recommendations import USER_RULE

FAILURE = "rankfill.failure"
# An id of printable ASCII without `/` or `%` is the same before and after decoding.
_PLAIN_PATH = re.compile(rf"/users/([!-$&-.0-~]{{1,{MAX_ID_LENGTH}}})/recommendations").fullmatch


class Express:
    def __init__(self, app: Callable[..., Iterable[bytes]], parts: Parts) -> None:
        self._app = app
        self._parts = parts
        self._options = query_reader(ListOptions)
        self._warnings = query_checker(ListOptions)

    def __call__(self, environ: dict[str, Any], start_response: Callable[..., Any]) -> Iterable[bytes]:
        path, body = _PLAIN_PATH(environ["PATH_INFO"]), None
        if path is not None and environ["REQUEST_METHOD"] == "GET":
            try:
                body = self._answer(path[1], environ)
            except Exception as error:
                environ[FAILURE] = error
        if body is None:
            return self._app(environ, start_response)
        environ[ROUTE] = USER_RULE
        start_response("200 OK", [("Content-Type", "application/json"), ("Content-Length", str(len(body)))])
        return [body]

    def _answer(self, user: str, environ: dict[str, Any]) -> bytes | None:
        """None for a caller who may not read, whom Flask's guard will tell why."""
        parts, query = self._parts, environ.get("QUERY_STRING", "")
        if not parts.access.admit_read(environ):
            return None
        answer = parts.recommender.recommend(user, self._options(query))
        parts.metrics.count_answer("recommendation", answer["basis"])
        return orjson.dumps(with_warnings(answer, self._warnings(query)))
