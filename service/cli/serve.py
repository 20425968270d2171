"""`rankfill serve`."""

from typing import Annotated

import typer

Host = Annotated[
    str,
    typer.Option("--host", metavar="H", help="Any but loopback needs a key or --no-auth. :: is all of them."),
]
Port = Annotated[
    int | None, typer.Option("--port", metavar="P", min=0, max=65535, help="By default $PORT, else 8000.")
]
Workers = Annotated[
    int | None,
    typer.Option("--workers", metavar="N", min=1, help="Worker processes. By default one a core, up to 8."),
]
NoAuth = Annotated[
    bool, typer.Option("--no-auth", help="With no key set, let anyone who can connect read and write.")
]


def serve(
    host: Host = "127.0.0.1", port: Port = None, workers: Workers = None, no_auth: NoAuth = False
) -> None:
    """Serve the API and the dashboard."""
    from service import server

    server.serve(host, port, workers=workers, no_auth=no_auth)
