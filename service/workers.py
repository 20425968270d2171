"""Gunicorn, set up for Rankfill. `service.server` runs this module as a process of its own."""

import logging
import os
import socket
import sys
from collections.abc import Callable
from contextlib import suppress
from http import HTTPStatus
from typing import Any
from urllib.parse import quote

import gunicorn.http.message
import gunicorn.util
from flask import Flask
from gunicorn.app.base import BaseApplication
from gunicorn.glogging import Logger
from sqlalchemy.exc import SQLAlchemyError

from ingest.store.users import some_users
from service.api import logs
from service.api.limits import MAX_REQUEST_LINE_BYTES, THREADS
from service.serving.scratch import scratch_folder
from service.settings import load_settings


class JsonLogger(Logger):
    """Hands gunicorn's own records to the root logger, whose lines are JSON."""

    def setup(self, cfg: Any) -> None:
        self.loglevel = logging.getLogger("service").getEffectiveLevel()
        self.error_log.setLevel(self.loglevel)
        self.error_log.propagate = True
        # Or each resizing of the terminal would be logged.
        self.error_log.addFilter(lambda record: record.getMessage() != "Handling signal: winch")


class Server(BaseApplication):
    """Threaded workers: they keep connections alive, and a browser's idle one does not block them."""

    def __init__(self, app: Flask, host: str, port: int, workers: int, **hooks: Callable[..., None]) -> None:
        self._app = app
        self._options = {
            "bind": f"{_in_url(host)}:{port}",
            "workers": workers,
            "worker_class": "gthread",
            "threads": THREADS,
            # Longer than a load balancer's usual 60 seconds, or it would reuse a connection as we close it.
            "keepalive": 75,
            # Platforms allow 30 seconds between SIGTERM and SIGKILL.
            "graceful_timeout": 25,
            "limit_request_line": MAX_REQUEST_LINE_BYTES,
            "logger_class": JsonLogger,
            "control_socket_disable": True,
            "proc_name": "rankfill",
            **hooks,
        }
        super().__init__(prog="rankfill")

    def load_config(self) -> None:
        for name, value in self._options.items():
            self.cfg.set(name, value)

    def load(self) -> Flask:
        return self._app


def _in_url(host: str) -> str:
    return f"[{host}]" if ":" in host else host


def main(host: str, port: int, workers: int, no_auth: bool) -> None:
    with scratch_folder() as folder:
        # The Prometheus client reads this when it is imported.
        os.environ["PROMETHEUS_MULTIPROC_DIR"] = str(folder / "metrics")
        from service.api import context, problems
        from service.app import create_app, keys

        settings = load_settings()
        logs.configure(settings.log_level, keys(settings))
        app = create_app(settings, no_auth=no_auth, model_folder=folder / "models")

        def write_error(client: socket.socket, status: int, _reason: str, _message: str) -> None:
            """Gunicorn's own refusals are HTML, and quote the request."""
            body = problems.document(status, HTTPStatus(status).description + ".")
            head = f"HTTP/1.1 {status} {HTTPStatus(status).phrase}\r\nConnection: close\r\n"
            head += f"Content-Type: {problems.MEDIA_TYPE}\r\nContent-Length: {len(body)}\r\n\r\n"
            gunicorn.util.write_nonblock(client, head.encode() + body)

        def announce(arbiter: Any) -> None:
            users: list[str] = []
            with suppress(SQLAlchemyError):
                users = some_users(context.engine(app), 1)
            # A connection must not be shared with the workers about to be forked.
            context.engine(app).dispose()
            key = "RANKFILL_READ_KEY" if settings.read_key else "RANKFILL_API_KEY" if settings.api_key else ""
            print(_banner(host, arbiter.LISTENERS[0].getsockname()[1], users, key), flush=True)

        def follow(_worker: Any) -> None:
            context.recommender(app).follow()

        # Gunicorn has no setting for either. Its 8 KiB would not hold a thousand `exclude` parameters.
        gunicorn.util.write_error = write_error
        gunicorn.http.message.MAX_REQUEST_LINE = MAX_REQUEST_LINE_BYTES
        Server(app, host, port, workers, when_ready=announce, post_worker_init=follow).run()


def _banner(host: str, port: int, users: list[str], key_variable: str) -> str:
    reachable = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    address = f"http://{_in_url(reachable)}:{port}"
    header = f'-H "X-API-Key: ${key_variable}" ' if key_variable else ""
    path = f"/users/{quote(users[0], safe='')}/recommendations" if users else "/health/ready"
    return (
        f"\nRankfill is serving at {address}/ (Ctrl+C stops it)\n"
        f"  API reference: {address}/docs\n"
        f"  Try: curl {header}{address}{path}\n"
    )


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]), "--no-auth" in sys.argv[4:])
