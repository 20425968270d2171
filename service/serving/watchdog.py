"""Failing fast when PostgreSQL falls silent.

A server that has stopped refuses connections at once. One that is frozen, or cut off by the network, leaves
each query waiting, and soon every thread of a worker with it.
"""

import logging
import os
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any
from weakref import WeakSet

import psycopg
from sqlalchemy import Engine, event

_SUSPECT_AFTER_SECONDS = 1.5
_PAUSE_SECONDS = 0.25

log = logging.getLogger(__name__)


class Watchdog:
    """While the server is silent, waiting queries are cut off and new connections refused."""

    def __init__(self, engine: Engine, last_heard: Callable[[], float]) -> None:
        """`last_heard` gives the monotonic time at which a regular query last came back."""
        self._last_heard = last_heard
        self._silent = False
        self._address: tuple[list[Any], dict[str, Any]] | None = None
        self._connections: WeakSet[psycopg.Connection] = WeakSet()
        self._lock = threading.Lock()
        event.listen(engine, "do_connect", self._connect)

    def _connect(self, _dialect: Any, _record: Any, arguments: list[Any], options: dict[str, Any]) -> Any:
        self._address = list(arguments), dict(options)
        if self._silent:
            raise psycopg.OperationalError("the server has stopped answering")
        connection = psycopg.connect(*arguments, **options)
        with self._lock:
            self._connections.add(connection)
        return connection

    def watch(self) -> None:
        """Run for ever, in a thread."""
        while True:
            time.sleep(_PAUSE_SECONDS)
            if self._silent or time.monotonic() - self._last_heard() > _SUSPECT_AFTER_SECONDS:
                self._silent = self._times_out()
                if self._silent:
                    self._cut_off()
                else:
                    time.sleep(_SUSPECT_AFTER_SECONDS)

    def _times_out(self) -> bool:
        """Any reply is a sign of life, a refusal too."""
        try:
            if self._address:
                psycopg.connect(*self._address[0], **self._address[1]).close()
        except psycopg.Error as error:
            return isinstance(error, psycopg.errors.ConnectionTimeout)
        return False

    def _cut_off(self) -> None:
        with self._lock:
            connections, self._connections = list(self._connections), WeakSet()
        if connections:
            log.warning("The database has stopped answering; requests get 503 until it is back")
        for connection in connections:
            with suppress(OSError, psycopg.Error), socket.socket(fileno=os.dup(connection.fileno())) as own:
                own.shutdown(socket.SHUT_RDWR)
