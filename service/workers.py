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
from flask import Flask
from gunicorn.app.base import BaseApplication
from gunicorn.glogging import Logger
from gunicorn.http import errors
from gunicorn.workers.gthread import ThreadWorker
from sqlalchemy.exc import SQLAlchemyError

from ingest.store.users import some_users
from service.api import logs
from service.api.limits import KEEP_ALIVE_SECONDS, MAX_REQUEST_LINE_BYTES, THREADS
from service.api.threads import ThreadPool
from service.serving.scratch import scratch_folder
from service.settings import load_settings
from service.sockets import listen

_REFUSALS: tuple[tuple[Any, int], ...] = (
    ((errors.InvalidResponseHeader, errors.InvalidResponseHeaderName, errors.ConfigurationProblem), 500),
    (errors.LimitRequestLine, 414),
    (errors.ExpectationFailed, 417),
    (errors.LimitRequestHeaders, 431),
    (errors.UnsupportedTransferCoding, 501),
    (errors.ParseException, 400),
)


class JsonLogger(Logger):
    """Hands gunicorn's own records to the root logger, whose lines are JSON."""

    def setup(self, cfg: Any) -> None:
        self.loglevel = logging.getLogger("service").getEffectiveLevel()
        self.error_log.setLevel(self.loglevel)
        self.error_log.propagate = True
        # Or each resizing of the terminal would be logged.
        self.error_log.addFilter(lambda record: record.getMessage() != "Handling signal: winch")


class Worker(ThreadWorker):
    def get_thread_pool(self) -> ThreadPool:
        return ThreadPool(self.cfg.threads)

    def handle_error(self, req: Any, client: socket.socket, addr: Any, exc: BaseException) -> None:
        """Refuse a request that is not HTTP as the API would. Gunicorn's refusals are HTML, and quote it."""
        from service.api import problems

        status = HTTPStatus(next((code for kinds, code in _REFUSALS if isinstance(exc, kinds)), 500))
        if status == HTTPStatus.INTERNAL_SERVER_ERROR:
            self.log.error("Error handling a request", exc_info=exc)
        else:
            self.log.warning("Invalid request from ip=%s: %s", addr[0], exc)
        body = problems.document(status.value, f"{status.description}.")
        head = f"HTTP/1.1 {status.value} {status.phrase}\r\nConnection: close\r\n"
        head += f"Content-Type: {problems.MEDIA_TYPE}\r\nContent-Length: {len(body)}\r\n\r\n"
        # A client that has gone, or does not read, must not hold the thread.
        with suppress(OSError):
            client.send(head.encode() + body, socket.MSG_DONTWAIT)


class Server(BaseApplication):
    """Threaded workers: they keep connections alive, and a browser's idle one does not block them."""

    def __init__(self, app: Flask, host: str, port: int, workers: int, **hooks: Callable[..., None]) -> None:
        self._app = app
        self._options = {
            "bind": [f"fd://{listener.detach()}" for listener in listen(host, port)],
            "workers": workers,
            "worker_class": Worker,
            "threads": THREADS,
            "keepalive": KEEP_ALIVE_SECONDS,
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
        from service.api import context
        from service.app import create_app, keys

        settings = load_settings()
        logs.configure(settings.log_level, keys(settings))
        app = create_app(settings, no_auth=no_auth, model_folder=folder / "models")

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

        # Gunicorn's setting stops at 8 KiB, too little for a thousand `exclude` parameters. Its only other
        # choice is no limit, with which one endless line would fill the memory.
        gunicorn.http.message.MAX_REQUEST_LINE = MAX_REQUEST_LINE_BYTES
        Server(app, host, port, workers, when_ready=announce, post_worker_init=follow).run()


def _banner(host: str, port: int, users: list[str], key_variable: str) -> str:
    reachable = "127.0.0.1" if host in ("0.0.0.0", "::") else host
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
