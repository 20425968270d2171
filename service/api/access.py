"""Who may read and who may write.

With a key set, every route but the health checks needs one. With none, the server is for its own machine: it
checks the Host header, which defeats DNS rebinding, and refuses writes that another site's page sets off.
"""

import hmac
import ipaddress
import secrets
from collections.abc import Callable, Mapping
from functools import lru_cache
from hashlib import sha256
from typing import Any, Literal
from urllib.parse import urlsplit

from flask import Request, request
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import Forbidden, Unauthorized

from service.api.throttle import GuessLimit, RateLimit

Role = Literal["full", "read"]

SAFE_METHODS = frozenset({"GET", "HEAD", "OPTIONS"})
OPEN_ENDPOINTS = frozenset({"operations.live", "operations.ready"})
READING_POSTS = frozenset({"recommendations.for_visitor", "recommendations.rank", "predictions.for_pairs"})
REFERENCE_BLUEPRINTS = frozenset({"docs", "openapi"})
# Monitoring has to work best when the load is highest.
UNLIMITED_ENDPOINTS = frozenset({"operations.metrics"})
_ROLE = "rankfill.role"


def is_loopback(host: str) -> bool:
    """Whether a host name or address can only mean this machine."""
    name = host.strip("[]").lower().removesuffix(".")
    try:
        return ipaddress.ip_address(name).is_loopback
    except ValueError:
        return name == "localhost" or name.endswith(".localhost")


@lru_cache(maxsize=64)
def _names_this_machine(header: str) -> bool:
    try:
        return "@" not in header and is_loopback(urlsplit(f"//{header}").hostname or "")
    except ValueError:
        return False


def _is_cross_site(environ: Mapping[str, Any]) -> bool:
    """Browsers say where a request comes from; other clients send neither header."""
    if site := environ.get("HTTP_SEC_FETCH_SITE"):
        return site not in ("same-origin", "none")
    origin = environ.get("HTTP_ORIGIN")
    return origin is not None and origin.partition("://")[2].lower() != environ.get("HTTP_HOST", "").lower()


class Access:
    """The keys, and the guard that runs before every request."""

    def __init__(
        self,
        full_key: str | None,
        read_key: str | None,
        *,
        no_auth: bool = False,
        rate_limit: float | None = None,
    ) -> None:
        keys: dict[Role, str | None] = {"read": read_key, "full": full_key}
        # Digests are compared, so that the time taken does not give away a key's length either.
        self._digests = {role: sha256(key.encode()).digest() for role, key in keys.items() if key}
        self._any_host = no_auth
        self._rate_limit = RateLimit(rate_limit) if rate_limit else None
        self._guesses = GuessLimit()
        self.keyed = bool(self._digests)
        #: Signs cookies and forms. It comes from the keys, so that a new key ends every session.
        self.secret = (
            hmac.digest(b"".join(self._digests.values()), b"rankfill sessions", "sha256")
            if self.keyed
            else secrets.token_bytes(32)
        )
        #: Blueprints of pages, which ask for a key in their own way.
        self.self_guarded: set[str] = set()
        #: Lets a signed-in browser see the API reference: it returns None, or else the way to sign in.
        self.page_guard: Callable[[], ResponseReturnValue | None] | None = None

    def role(self, key: str) -> Role | None:
        """What the key in the current request's sign-in form allows. Raises after too many wrong ones."""
        return self._judge(request.environ, [key.encode(errors="replace")])

    def _judge(self, environ: Mapping[str, Any], keys: list[bytes]) -> Role | None:
        """The most that any of these keys allows, found in constant time."""
        offered = [sha256(key.strip()).digest() for key in keys]
        roles = [
            role for role, own in self._digests.items() for key in offered if hmac.compare_digest(key, own)
        ]
        role = roles[-1] if roles else None
        self._guesses.count(environ, b"".join(offered), role)
        return role

    def request_role(self) -> Role | None:
        """What the current request's headers allow."""
        return self._header_role(request.environ) if self.keyed else "full"

    def count(self, role: Role) -> None:
        """Count a request against its key's rate limit, or raise."""
        if self._rate_limit:
            self._rate_limit.count(role)

    def admit_read(self, environ: dict[str, Any]) -> bool:
        """Whether a GET of the API may go on. If so it has been counted, and must not meet `guard` too."""
        role: Role | None = "full"
        if self.keyed:
            role = self._header_role(environ)
        elif not self._allows_host(environ):
            role = None
        if role:
            self.count(role)
        return role is not None

    def _allows_host(self, environ: Mapping[str, Any]) -> bool:
        return self._any_host or _names_this_machine(environ.get("HTTP_HOST", "localhost"))

    def _header_role(self, environ: dict[str, Any]) -> Role | None:
        """A request's keys are judged once, however often this is asked."""
        if _ROLE not in environ:
            environ[_ROLE] = None
            scheme, _, bearer = environ.get("HTTP_AUTHORIZATION", "").partition(" ")
            offered = (bearer if scheme.lower() == "bearer" else "", environ.get("HTTP_X_API_KEY", ""))
            if keys := [key.encode("latin-1", "replace") for key in offered if key]:
                environ[_ROLE] = self._judge(environ, keys)
        return environ[_ROLE]

    def guard(self, current: Request) -> ResponseReturnValue | None:
        """Raise unless the request may go on, or return the page that a browser should see instead."""
        if current.endpoint in OPEN_ENDPOINTS:
            return None
        if not self.keyed:
            self._check_origin(current)
        if current.blueprint in self.self_guarded:
            return None
        role = self.request_role()
        if role is None:
            return self._ask_for_key(current)
        if current.endpoint not in UNLIMITED_ENDPOINTS and current.blueprint not in REFERENCE_BLUEPRINTS:
            self.count(role)
        writes = current.method not in SAFE_METHODS and current.endpoint not in READING_POSTS
        if writes and role == "read" and current.endpoint is not None:
            raise Forbidden("This key can only read. Writes need the key in RANKFILL_API_KEY.")
        return None

    def _check_origin(self, current: Request) -> None:
        environ = current.environ
        if not self._allows_host(environ):
            raise Forbidden(
                "With no key set, the Host header must be localhost or a loopback address. "
                "To serve under another name, set RANKFILL_API_KEY or pass --no-auth."
            )
        if current.method not in SAFE_METHODS and _is_cross_site(environ):
            raise Forbidden("Another site's page may not write here. Send the request from your own server.")

    def _ask_for_key(self, current: Request) -> ResponseReturnValue | None:
        if self.page_guard and current.blueprint in REFERENCE_BLUEPRINTS:
            sign_in = self.page_guard()
            if sign_in is None or "text/html" in current.headers.get("Accept", ""):
                return sign_in
        raise Unauthorized("Send a valid key, as `Authorization: Bearer KEY` or `X-API-Key: KEY`.")
