"""Starting the web server: the checks, then a fresh process."""

import errno
import os
import socket
import sys
from typing import NoReturn

from sqlalchemy.exc import OperationalError

from ingest import database
from models.errors import RankfillError, UsageError
from service.api.access import is_loopback
from service.cli import console
from service.failures import explain
from service.settings import load_settings

# Each worker holds a few database connections, and PostgreSQL allows 100 by default.
_MOST_WORKERS = 8
# Workers are the parallelism. A pool of BLAS threads in each would only fight over the cores.
_ONE_THREAD = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def check_binding(host: str, port: int | None, no_auth: bool = False) -> None:
    """Raise unless the server may and can listen there. Worth knowing before a long training."""
    settings = load_settings()
    keyed = bool(settings.api_key or settings.read_key)
    if not (keyed or no_auth or is_loopback(host)):
        raise UsageError(
            f"Anyone who can reach {host!r} could read and erase ratings. "
            "Set RANKFILL_API_KEY to a long random secret, or pass --no-auth."
        )
    if settings.api_key and settings.api_key == settings.read_key:
        raise UsageError("RANKFILL_READ_KEY equals RANKFILL_API_KEY, so it could write. Make them differ.")
    port = settings.port if port is None else port
    name = host.strip("[]")
    try:
        socket.create_server((name, port), family=socket.AF_INET6 if ":" in name else socket.AF_INET).close()
    except (OSError, TypeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise RankfillError(
                f"Port {port} is in use. Stop what uses it, or give another --port."
            ) from None
        raise RankfillError(
            f"Cannot listen on {host!r}, port {port}: {error}. Check --host and --port."
        ) from None


def serve(host: str, port: int | None, workers: int | None = None, no_auth: bool = False) -> NoReturn:
    """Replace this process with gunicorn.

    A process that has trained holds Numba's threads, which a fork would break, and memory that it no longer
    needs. `-P` keeps the working folder, with whatever `models.py` it has, off the new one's import path.
    """
    from joblib import cpu_count

    check_binding(host, port, no_auth)
    settings = load_settings()
    _check_database(settings.database_url)
    if no_auth and (settings.api_key or settings.read_key):
        console.warn("--no-auth has no effect while a key is set.")
    arguments = [
        host.strip("[]") or "0.0.0.0",
        str(settings.port if port is None else port),
        str(workers or settings.workers or min(cpu_count(), _MOST_WORKERS)),
        *(["--no-auth"] if no_auth else []),
    ]
    sys.stdout.flush()
    sys.stderr.flush()
    command = [sys.executable, "-P", "-m", "service.workers", *arguments]
    os.execve(sys.executable, command, os.environ | dict.fromkeys(_ONE_THREAD, "1"))


def _check_database(url: str) -> None:
    """Set up a new database, refuse an outdated one, and go on without one that is only away."""
    engine = database.connect(url)
    try:
        if database.schema_version(engine) is None:
            database.migrate(engine)
        database.require_current(engine)
    except OperationalError as error:
        if database.is_sqlite(engine):
            raise
        console.warn(f"{explain(error)} Requests get 503 until then.")
    finally:
        engine.dispose()
