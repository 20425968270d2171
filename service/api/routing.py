"""Routing from the raw URI, so that an id may hold any character.

A WSGI server decodes the path before the application sees it, so `DELETE /users/a%2Fratings%2F1` would
reach the route that deletes a rating. Here `/` and `%` in a segment stay escaped until the route is chosen.
"""

from typing import Any
from urllib.parse import quote, unquote, urlsplit

from werkzeug.routing import BaseConverter, ValidationError


def protect_segments(environ: dict[str, Any]) -> None:
    """Rewrite `PATH_INFO` so that its slashes are exactly those that the client sent unescaped."""
    uri = environ.get("RAW_URI") or environ.get("REQUEST_URI") or ""
    decoded = environ.get("PATH_INFO", "")
    if "%" not in uri and "%" not in decoded:
        return
    raw = uri.partition("?")[0] if uri.startswith("/") else urlsplit(uri).path
    # WSGI carries bytes as Latin-1 text; Werkzeug reads them as UTF-8 later.
    segments = [unquote(segment, "latin-1") for segment in raw.split("/")]
    mount = environ.get("SCRIPT_NAME", "")
    if mount and "/".join(segments) == mount + decoded:
        del segments[1 : 1 + mount.count("/")]
    elif not uri:
        segments = decoded.split("/")
    environ["PATH_INFO"] = "/".join(_escape(segment) for segment in segments)


def _escape(segment: str) -> str:
    try:
        segment.encode("latin-1").decode()
    except UnicodeError:
        # Left escaped, for the converter to refuse. Werkzeug's U+FFFD would make one id out of many.
        return quote(segment, safe="", encoding="latin-1", errors="replace")
    return segment.replace("%", "%25").replace("/", "%2F")


class IdConverter(BaseConverter):
    """`<id:name>`: one path segment as an id, less surrounding space."""

    def to_python(self, value: str) -> str:
        try:
            text = unquote(value, errors="strict").strip()
        except UnicodeDecodeError:
            raise ValidationError from None
        if not text or "\0" in text:
            raise ValidationError
        return text

    def to_url(self, value: Any) -> str:
        return quote(str(value), safe="")
