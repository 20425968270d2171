"""A real PgBouncer in transaction mode, on loopback."""

import socket
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import make_url

from tests.support import needs
from tests.support.processes import ACCOUNT, free_port, running, wait_for

_SETTINGS = """
[databases]
{url.database} = host={url.host} port={url.port} user={url.username}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = {size}
query_wait_timeout = 30
; Or a lone client would get the same session every time, and state left in it would go unnoticed.
server_round_robin = 1
"""


@contextmanager
def pooled(database_url: str, size: int = 4) -> Iterator[str]:
    """The URL of that database through a pool of so many server connections."""
    program, url, port = (
        needs.program("pgbouncer", "/usr/sbin/pgbouncer"),
        make_url(database_url),
        free_port(),
    )
    with tempfile.TemporaryDirectory(prefix="rankfill-pgbouncer-") as name:
        folder = Path(name)
        (folder / "settings.ini").write_text(_SETTINGS.format(url=url, port=port, size=size))
        for path in (folder, folder / "settings.ini"):
            path.chmod(0o755)
        with running([program, "settings.ini"], folder / "log", cwd=folder, **ACCOUNT):
            wait_for(lambda: socket.create_connection(("127.0.0.1", port)).close() is None, 30, "PgBouncer")
            yield url.set(port=port).render_as_string()
