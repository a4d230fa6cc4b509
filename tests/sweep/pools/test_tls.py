import contextlib
import socket
import ssl
import time

import pytest
from distributed import Security

from harness.system.tls import isolate_tls_errors


def connected(listener, security):
    """The client's end and the server's, which never wait."""
    plain = socket.create_connection(listener.getsockname()), listener.accept()[0]
    contexts = security.get_connection_args("worker"), security.get_listen_args("scheduler")
    ends = [
        context["ssl_context"].wrap_socket(one, server_side=bool(side), do_handshake_on_connect=False)
        for side, (context, one) in enumerate(zip(contexts, plain, strict=True))
    ]
    for end in ends:
        end.setblocking(False)
    while not all(end.version() for end in ends):
        for end in ends:
            with contextlib.suppress(ssl.SSLWantReadError):
                end.do_handshake()
    return ends


def test_a_peer_that_has_gone_breaks_no_other_connection():
    isolate_tls_errors()
    with socket.create_server(("127.0.0.1", 0)) as listener:
        security = Security.temporary()
        (_stays, healthy), (leaves, broken) = connected(listener, security), connected(listener, security)
        leaves.close()
        with pytest.raises(OSError):
            for _ in range(500):
                broken.send(b"are you there?")
                time.sleep(0.01)
        with pytest.raises(ssl.SSLWantReadError):
            healthy.read(1)
