"""Starting the web server: the checks, then a fresh process."""

import os
import sys
import warnings
from typing import NoReturn

from sqlalchemy.exc import OperationalError

from ingest import database
from models.errors import UsageError
from service.api.access import is_loopback
from service.failures import explain
from service.processes import environment, module_command
from service.settings import load_settings
from service.sockets import listen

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
    for listener in listen(host, settings.port if port is None else port):
        listener.close()


def serve(host: str, port: int | None, workers: int | None = None, no_auth: bool = False) -> NoReturn:
    """Replace this process with gunicorn.

    A process that has trained holds Numba's threads, which a fork would break, and memory that it no longer
    needs.
    """
    from joblib import cpu_count

    check_binding(host, port, no_auth)
    settings = load_settings()
    _check_database(settings.database_url)
    if no_auth and (settings.api_key or settings.read_key):
        warnings.warn("--no-auth has no effect while a key is set.", stacklevel=2)
    arguments = [
        host.strip("[]") or "0.0.0.0",
        str(settings.port if port is None else port),
        str(workers or settings.workers or min(cpu_count(), _MOST_WORKERS)),
        *(["--no-auth"] if no_auth else []),
    ]
    sys.stdout.flush()
    sys.stderr.flush()
    command = module_command("service.workers", *arguments)
    os.execve(command[0], command, environment() | dict.fromkeys(_ONE_THREAD, "1"))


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
        warnings.warn(f"{explain(error)} Requests get 503 until then.", stacklevel=2)
    finally:
        engine.dispose()
