"""Keeping one broken TLS connection from breaking all others of its thread.

When a peer has gone, OpenSSL 3.4 and later queue a system error. Python 3.13 raises it, but leaves it in the thread's
queue, where the next read that would wait finds it and fails too (CPython issue 148594).
"""

import contextlib
import ssl
from collections.abc import Callable
from typing import Any


def _clearing_errors(operation: Callable[..., Any]) -> Any:
    def guarded(socket: ssl.SSLSocket, *arguments: Any, **options: Any) -> Any:
        try:
            return operation(socket, *arguments, **options)
        except ssl.SSLError:  # Python has cleared the queue
            raise
        except OSError:
            with contextlib.suppress(ssl.SSLError):  # the public way to clear it is to cause such an error
                ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).set_ciphers("no such cipher")
            raise

    return guarded


class _Socket(ssl.SSLSocket):
    do_handshake = _clearing_errors(ssl.SSLSocket.do_handshake)
    read = _clearing_errors(ssl.SSLSocket.read)
    send = _clearing_errors(ssl.SSLSocket.send)
    write = _clearing_errors(ssl.SSLSocket.write)


def isolate_tls_errors() -> None:
    if ssl.SSLContext.sslsocket_class is ssl.SSLSocket:
        ssl.SSLContext.sslsocket_class = _Socket


def dask_setup(_: Any) -> None:
    """Dask calls this in each worker and nanny that preloads the module."""
    isolate_tls_errors()
