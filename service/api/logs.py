"""Logs as one JSON object a line on standard error, each tied to its request by an id."""

import logging
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from typing import Any

import orjson
from flask import has_request_context, request

REQUEST_ID = "rankfill.request_id"


@lru_cache(maxsize=1)
def _second(seconds: int) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(seconds))


def timestamp(seconds: float) -> str:
    return f"{_second(int(seconds))}.{int(seconds % 1 * 1000):03d}Z"


def _line(fields: dict[str, Any]) -> str:
    line = orjson.dumps(fields).decode()
    # JSON leaves these alone, but a terminal obeys the C1 controls and some log readers split at the others.
    return line if line.isascii() else "".join(c if c.isprintable() else _escaped(c) for c in line)


def _escaped(character: str) -> str:
    units = character.encode("utf-16-be").hex()
    return "".join(f"\\u{units[at : at + 4]}" for at in range(0, len(units), 4))


def log_request(fields: dict[str, Any]) -> None:
    """Write one request's line. The logging module would cost a tenth of a recommendation's time."""
    # A full disk or a closed pipe must not fail a request that has been carried out.
    with suppress(OSError, ValueError):
        sys.stderr.write(_line(fields) + "\n")


class JsonFormatter(logging.Formatter):
    """Formats records like the request lines, with any key blanked: a message may quote a bad header."""

    def __init__(self, secrets: Iterable[str | None] = ()) -> None:
        super().__init__()
        self._secrets = sorted(filter(None, secrets), key=len, reverse=True)

    def format(self, record: logging.LogRecord) -> str:
        fields = {
            "time": timestamp(record.created),
            "level": record.levelname.lower(),
            "message": self._clean(record.getMessage()),
            "process": record.process,
        }
        if has_request_context():
            fields["request_id"] = request.environ.get(REQUEST_ID)
        if record.exc_info:
            fields["traceback"] = self._clean(self.formatException(record.exc_info))
        return _line(fields)

    def _clean(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, "[key]")
        return text.encode(errors="backslashreplace").decode()


def configure(level: str, secrets: Iterable[str | None]) -> None:
    """Send the service's records, and every library's warnings, to standard error as JSON."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(JsonFormatter(secrets))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("service").setLevel(level.upper())
    logging.captureWarnings(True)
