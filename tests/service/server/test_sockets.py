import errno
import socket
from contextlib import ExitStack

import pytest

from models.errors import RankfillError
from service import sockets


@pytest.fixture
def listen():
    with ExitStack() as stack:
        yield lambda host, port: [stack.enter_context(own) for own in sockets.listen(host, port)]


def test_every_address_means_both_families_on_one_port(listen):
    try:
        listen("::1", 0)
    except RankfillError:
        pytest.skip("needs IPv6 on loopback")
    listeners = listen("[::]", 0)
    for listener, address in zip(listeners, ("127.0.0.1", "::1"), strict=True):
        with socket.create_connection((address, listeners[0].getsockname()[1]), 5):
            connection, peer = listener.accept()
            connection.close()
        assert peer[0] == address


def test_a_machine_without_ipv6_gets_ipv4_alone(listen, monkeypatch):
    create = socket.create_server

    def ipv4_only(address, *, family, **options):
        if family == socket.AF_INET6:
            raise OSError(errno.EAFNOSUPPORT, "Address family not supported by protocol")
        return create(address, family=family, **options)

    monkeypatch.setattr(socket, "create_server", ipv4_only)
    assert [listener.family for listener in listen("::", 0)] == [socket.AF_INET]
    with pytest.raises(RankfillError, match="Cannot listen on '::1'"):
        listen("::1", 0)


def test_a_port_that_one_family_has_taken_is_in_use(listen):
    port = listen("127.0.0.1", 0)[0].getsockname()[1]
    with pytest.raises(RankfillError, match=f"Port {port} is in use"):
        listen("::", port)


def test_idle_connections_outlast_a_routers_ninety_seconds():
    from service.workers import Server

    settings = Server(None, "127.0.0.1", 0, 1).cfg
    socket.close(*settings.address)
    assert settings.keepalive > 90
