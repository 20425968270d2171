"""A browser's sign-in, in a signed cookie, and the token that keeps other sites from sending its forms."""

import hmac
import secrets
from datetime import timedelta
from hashlib import sha256

from flask import Response, g, request
from itsdangerous import BadData, URLSafeTimedSerializer
from werkzeug.exceptions import Forbidden

from service.api.access import Role
from service.api.context import access

LIFETIME = timedelta(hours=12)
SESSION_COOKIE = "rankfill_session"
FORM_COOKIE = "rankfill_form"


def role() -> Role | None:
    """What this request may do, by its key or by its sign-in."""
    return access().request_role() or signed_in()


def require_full_key(purpose: str) -> None:
    if role() != "full":
        raise Forbidden(f"This key can only read. To {purpose}, sign in with the key in RANKFILL_API_KEY.")


def signed_in() -> Role | None:
    if not access().keyed:
        return None
    try:
        cookie = request.cookies.get(SESSION_COOKIE, "")
        return _signer().loads(cookie, max_age=int(LIFETIME.total_seconds()))["role"]
    except BadData:
        return None


def start(response: Response, granted: Role) -> None:
    """The cookie holds the role and never the key."""
    value = _signer().dumps({"role": granted, "id": secrets.token_urlsafe(12)})
    _set_cookie(response, SESSION_COOKIE, value, LIFETIME)


def end(response: Response) -> None:
    response.delete_cookie(SESSION_COOKIE)


def form_token() -> str:
    """A digest of this browser's cookies, which another site cannot read.

    It leaves out the server's secret, so that the open sign-in page gives nothing to test guessed keys on.
    """
    nonce = request.cookies.get(FORM_COOKIE) or g.setdefault("form_nonce", secrets.token_urlsafe(24))
    return sha256(f"{nonce} {request.cookies.get(SESSION_COOKIE, '')}".encode()).hexdigest()


def keep_form_cookie(response: Response) -> None:
    if "form_nonce" in g:
        _set_cookie(response, FORM_COOKIE, g.form_nonce, None)


def check_form() -> None:
    ours = request.headers.get("Sec-Fetch-Site", "none") in ("same-origin", "none")
    if not (ours and hmac.compare_digest(request.form.get("token", "").encode(), form_token().encode())):
        raise Forbidden("This form has expired, or came from another site. Reload its page and try again.")


def _set_cookie(response: Response, name: str, value: str, lifetime: timedelta | None) -> None:
    secure = request.is_secure or request.headers.get("X-Forwarded-Proto") == "https"
    response.set_cookie(name, value, max_age=lifetime, secure=secure, httponly=True, samesite="Lax")


def _signer() -> URLSafeTimedSerializer:
    return URLSafeTimedSerializer(access().secret, salt="dashboard", signer_kwargs={"digest_method": sha256})
