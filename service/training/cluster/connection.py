"""Reaching a Dask cluster. This module imports without Dask, so that it can say how to install it."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import metadata
from typing import TYPE_CHECKING

from models.errors import RankfillError, UsageError
from service import __version__

if TYPE_CHECKING:
    from distributed import Client

    from service.training.cluster.cluster import Cluster


@contextmanager
def connect(address: str, *, timeout: float = 15, patience: float = 60) -> Iterator["Cluster"]:
    """The cluster whose scheduler answers within `timeout` seconds.

    Whenever it has no worker, one is awaited for `patience` seconds. Leaving the block frees the workers.
    """
    try:
        from distributed import Client
    except ImportError:
        raise RankfillError(
            "--scheduler needs Dask, which is an extra. Install it with `pip install 'rankfill[cluster]'`."
        ) from None
    from service.training.cluster.cluster import Cluster
    from service.training.cluster.workers import Workers

    _check_address(address)
    try:
        client = Client(address, timeout=timeout, name="rankfill")
    except (OSError, RuntimeError, TypeError) as error:
        raise RankfillError(
            f"No Dask scheduler answers at {address} ({error}). "
            "Start one with `dask scheduler`, and give the address that it prints."
        ) from None
    with ExitStack() as resources:
        resources.callback(client.close)
        workers = Workers(client, patience)
        _check_releases(client)
        yield Cluster(workers, resources)


def _check_address(address: str) -> None:
    from distributed.comm import get_address_host_port

    try:
        host, port = get_address_host_port(address)
    except (ValueError, NotImplementedError):
        host, port = "", 0
    if not (host and 0 < port < 65536):
        raise UsageError(
            f"--scheduler needs a host and a port, such as tcp://127.0.0.1:8786, not {address!r}."
        )


def _own_release() -> str:
    return __version__


def _check_releases(client: "Client") -> None:
    """Tasks name Rankfill's functions, so every process must have the same ones."""
    own = _own_release()
    found = client.run(metadata.version, "rankfill", on_error="return")
    try:
        found["The scheduler"] = client.run_on_scheduler(metadata.version, "rankfill")
    except metadata.PackageNotFoundError as error:
        found["The scheduler"] = error
    for name, release in found.items():
        # Any other error is a worker that has just gone, and its shards will be moved.
        if isinstance(release, str | metadata.PackageNotFoundError) and release != own:
            has = f"Rankfill {release}" if isinstance(release, str) else "no Rankfill"
            raise RankfillError(f"{name} has {has}. Install rankfill[cluster] {own} on every machine.")
