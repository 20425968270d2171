"""What happens around every request: its id, its path, its reply's headers, its metrics and its log line."""

import random
import re
import time
from collections.abc import Callable, Iterable
from typing import Any

from service.api.logs import REQUEST_ID, log_request, timestamp
from service.api.metrics import Metrics
from service.api.routing import protect_segments

ROUTE = "rankfill.route"
CONTENT_SECURITY_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_PAGE_HEADERS = {"Content-Security-Policy": CONTENT_SECURITY_POLICY, "Referrer-Policy": "same-origin"}
_NO_SNIFFING = ("X-Content-Type-Options", "nosniff")
_JSON = ("Content-Type", "application/json")
_USABLE_ID = re.compile(r"[A-Za-z0-9_.:=+/-]{1,128}").fullmatch

Headers = list[tuple[str, str]]


class Middleware:
    """Plain WSGI, because Flask's own hooks and header objects would cost more than a recommendation does."""

    def __init__(self, app: Callable[..., Iterable[bytes]], metrics: Metrics, *, access_log: bool) -> None:
        self._app = app
        self._metrics = metrics
        self._access_log = access_log

    def __call__(self, environ: dict[str, Any], start_response: Callable[..., Any]) -> Iterable[bytes]:
        started = time.perf_counter()
        request_id = environ.get("HTTP_X_REQUEST_ID")
        if request_id is None or not _USABLE_ID(request_id):
            request_id = f"{random.getrandbits(64):016x}"
        environ[REQUEST_ID] = request_id
        protect_segments(environ)

        def start(status: str, headers: Headers, *failure: Any) -> Any:
            if _JSON in headers:
                headers.append(_NO_SNIFFING)
            else:
                _protect_page(headers)
            headers.append(("X-Request-ID", request_id))
            self._record(environ, status[:3], time.perf_counter() - started)
            return start_response(status, headers, *failure)

        return self._app(environ, start)

    def _record(self, environ: dict[str, Any], status: str, seconds: float) -> None:
        method, route = environ["REQUEST_METHOD"], environ.get(ROUTE)
        self._metrics.count_request(method, route, status, seconds)
        if self._access_log:
            log_request(
                {
                    "time": timestamp(time.time()),
                    "level": "error" if status >= "500" else "info",
                    "message": "request",
                    "request_id": environ[REQUEST_ID],
                    "method": method,
                    # Without the query string, where a client might have put a key by mistake.
                    "path": environ["PATH_INFO"].encode("latin-1").decode(errors="replace"),
                    "status": int(status),
                    "milliseconds": round(seconds * 1000, 2),
                }
            )


def _protect_page(headers: Headers) -> None:
    present = {name.lower() for name, _ in headers}
    headers.extend(pair for pair in (*_PAGE_HEADERS.items(), _NO_SNIFFING) if pair[0].lower() not in present)
