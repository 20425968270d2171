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

Role = Literal["full", "read"]

SAFE_METHODS = frozenset({"GET", "HEAD", "OPTIONS"})
OPEN_ENDPOINTS = frozenset({"operations.live", "operations.ready"})
READING_POSTS = frozenset({"recommendations.for_visitor", "predictions.for_pairs"})
REFERENCE_BLUEPRINTS = frozenset({"docs", "openapi"})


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

    def __init__(self, full_key: str | None, read_key: str | None, *, no_auth: bool = False) -> None:
        keys: dict[Role, str | None] = {"read": read_key, "full": full_key}
        # Digests are compared, so that the time taken does not give away a key's length either.
        self._digests = {role: sha256(key.encode()).digest() for role, key in keys.items() if key}
        self._any_host = no_auth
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
        """What a key allows, found in constant time."""
        return self._role(key.encode(errors="replace"))

    def _role(self, key: bytes) -> Role | None:
        offered = sha256(key.strip()).digest()
        matches = [role for role, digest in self._digests.items() if hmac.compare_digest(offered, digest)]
        return matches[-1] if matches else None

    def request_role(self) -> Role | None:
        """What the current request's headers allow."""
        return self._header_role(request.environ) if self.keyed else "full"

    def may_read(self, environ: Mapping[str, Any]) -> bool:
        """Whether a GET of the API may go on."""
        return self._header_role(environ) is not None if self.keyed else self._allows_host(environ)

    def _allows_host(self, environ: Mapping[str, Any]) -> bool:
        return self._any_host or _names_this_machine(environ.get("HTTP_HOST", "localhost"))

    def _header_role(self, environ: Mapping[str, Any]) -> Role | None:
        scheme, _, bearer = environ.get("HTTP_AUTHORIZATION", "").partition(" ")
        offered = (bearer if scheme.lower() == "bearer" else "", environ.get("HTTP_X_API_KEY", ""))
        roles = {self._role(key.encode("latin-1", "replace")) for key in offered if key}
        return "full" if "full" in roles else "read" if "read" in roles else None

    def guard(self, current: Request) -> ResponseReturnValue | None:
        """Raise unless the request may go on, or return the page that a browser should see instead."""
        if current.endpoint in OPEN_ENDPOINTS:
            return None
        if not self.keyed:
            self._check_origin(current)
            return None
        if current.blueprint in self.self_guarded:
            return None
        role = self.request_role()
        if role is None:
            return self._ask_for_key(current)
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
