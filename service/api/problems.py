"""Every error as `application/problem+json` (RFC 9457). No database's or library's text reaches a client."""

import logging
from collections.abc import Iterator
from http import HTTPStatus
from typing import Any

import orjson
from apiflask import HTTPError
from flask import Flask, Response, request
from sqlalchemy import exc as database
from werkzeug import exceptions as http

from ingest.database import SchemaError
from ingest.fields import InvalidValue
from models.errors import RankfillError, UsageError
from service.api.limits import MAX_BODY_BYTES
from service.api.logs import REQUEST_ID
from service.api.parameters import request_warnings
from service.registry.registry import UnknownModel
from service.serving.errors import BUSY, NotFound, Unavailable

MEDIA_TYPE = "application/problem+json"
_MAX_LISTED = 20
_STATUSES: tuple[tuple[Any, int], ...] = (
    ((NotFound, UnknownModel), 404),
    ((Unavailable, SchemaError), 503),
    ((UsageError, InvalidValue), 422),
    (RankfillError, 409),
)
# By name, since bulk writes raise the driver's own errors, and only the driver in use is imported.
_OUTAGES = frozenset({"OperationalError", "InterfaceError", "InternalError"})
_LOCK_TIMEOUTS = ("SQLITE_BUSY", "55P03")
_NO_SUCH_TABLE = "42P01"

log = logging.getLogger(__name__)


def describe(error: BaseException) -> tuple[int, str]:
    """Any exception's status, and an explanation that is safe to show."""
    if isinstance(error, HTTPError):
        faults = _faults(error)
        if not faults:
            return error.status_code, error.message or ""
        more = f" (and {len(faults) - 1} more)" if len(faults) > 1 else ""
        return error.status_code, f"{faults[0]['field']}: {faults[0]['detail']}{more}"
    if isinstance(error, http.HTTPException):
        return error.code or 500, _http_detail(error)
    for kinds, status in _STATUSES:
        if isinstance(error, kinds):
            return status, _sentence(error)
    if outage := _outage(error):
        return 503, outage
    return 500, "The server has a fault. Its log has the cause under this request's id."


def _outage(error: BaseException) -> str | None:
    cause = getattr(error, "orig", error)
    code = getattr(cause, "sqlite_errorname", getattr(cause, "sqlstate", None))
    if code in _LOCK_TIMEOUTS or isinstance(error, database.TimeoutError):
        return BUSY
    if code == _NO_SUCH_TABLE:
        return "The database lacks Rankfill's tables. Run `rankfill migrate`."
    if any(kind.__name__ in _OUTAGES for kind in type(error).__mro__):
        return "The database cannot be used just now. The service resumes by itself when it is back."
    return None


def _sentence(error: BaseException) -> str:
    text = str(error)
    if not isinstance(error, InvalidValue):
        return text
    return f"{text[0].upper()}{text[1:]}." if error.row is None else f"{error.batch}[{error.row}]: {text}."


def _http_detail(error: http.HTTPException) -> str:
    if isinstance(error, http.RequestEntityTooLarge):
        return f"A request's body may hold {MAX_BODY_BYTES >> 20} MiB. Send smaller batches."
    if isinstance(error, http.NotFound) and error.description == http.NotFound.description:
        return (
            "There is no such route; /docs lists them. An id in a path is percent-encoded UTF-8, never blank."
        )
    return error.description or error.name


def _faults(error: HTTPError) -> list[dict[str, str]]:
    """A schema's complaints as a flat list. APIFlask nests them by location, then by field."""

    def faults_in(node: Any, path: str) -> Iterator[dict[str, str]]:
        if not isinstance(node, dict):
            yield from ({"field": path.lstrip(".") or "body", "detail": str(message)} for message in node)
            return
        for name, child in node.items():
            step = f"[{name}]" if isinstance(name, int) else "" if name == "_schema" else f".{name[:60]}"
            yield from faults_in(child, path + step.encode(errors="backslashreplace").decode())

    located = error.detail.values() if isinstance(error.detail, dict) else ()
    return [fault for node in located for fault in faults_in(node, "")]


def document(status: int, detail: str, **extra: Any) -> bytes:
    problem = {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status, "detail": detail}
    return orjson.dumps(problem | extra)


def respond(error: Exception) -> Response:
    status, detail = describe(error)
    if status == 500:
        log.error("A request failed", exc_info=error)
    elif _outage(error):
        log.warning("The database failed: %s", getattr(error, "orig", error))
    extra: dict[str, Any] = {"request_id": request.environ.get(REQUEST_ID)}
    if isinstance(error, HTTPError) and (faults := _faults(error)):
        extra["errors"] = faults[:_MAX_LISTED]
    if status in (404, 422) and (warnings := request_warnings()):
        extra["warnings"] = warnings
    response = Response(document(status, detail, **extra), status, content_type=MEDIA_TYPE)
    if isinstance(error, http.MethodNotAllowed):
        response.allow.update(sorted(error.valid_methods or ()))
    elif status == 401:
        response.headers["WWW-Authenticate"] = 'Bearer realm="rankfill"'
    response.headers.update(retry_header(error, status))
    return response


def retry_header(error: Exception, status: int) -> dict[str, str]:
    if isinstance(error, http.TooManyRequests):
        return {"Retry-After": str(error.retry_after)}
    return {"Retry-After": "2"} if status == 503 else {}


def register(app: Flask) -> None:
    for kind in (HTTPError, http.HTTPException, Exception):
        app.register_error_handler(kind, respond)
