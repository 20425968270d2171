"""The sockets that the server listens on."""

import errno
import socket

from models.errors import RankfillError

_BACKLOG = 2048
_NO_IPV6 = (errno.EAFNOSUPPORT, errno.EADDRNOTAVAIL, errno.EPROTONOSUPPORT)


def listen(host: str, port: int) -> list[socket.socket]:
    """Listening sockets. `::` is every address: IPv4's, and IPv6's where the machine has it."""
    name = host.strip("[]")
    try:
        return _on_every_address(port) if name == "::" else [_on(name, port)]
    except (OSError, TypeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise RankfillError(
                f"Port {port} is in use. Stop what uses it, or give another --port."
            ) from None
        raise RankfillError(
            f"Cannot listen on {host!r}, port {port}: {error}. Check --host and --port."
        ) from None


def _on(name: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in name else socket.AF_INET
    return socket.create_server((name, port), family=family, backlog=_BACKLOG)


def _on_every_address(port: int) -> list[socket.socket]:
    """One for each family. On a single one, a proxy at 127.0.0.1 would show as ::ffff:127.0.0.1."""
    first = _on("0.0.0.0", port)
    try:
        return [first, _on("::", first.getsockname()[1])]
    except OSError as error:
        if error.errno in _NO_IPV6:
            return [first]
        first.close()
        raise
