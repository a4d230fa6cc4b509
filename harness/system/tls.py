"""Keep one broken TLS connection from breaking all other connections of its thread.

When a peer has gone, OpenSSL 3.4 and later queue a system error. Python 3.13 raises it, but leaves it in the thread's
queue, where the next read that would wait finds it and fails too (CPython issue 148594).
"""

import contextlib
import ssl
from collections.abc import Callable
from typing import Any


def _clear_error_queue() -> None:
    """Empty this thread's queue of OpenSSL errors. The only public way to do so is to cause an `SSLError`."""
    with contextlib.suppress(ssl.SSLError):
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).set_ciphers("no such cipher")


def _with_error_cleanup(method: Callable[..., Any]) -> Any:
    """Wrap a method of `SSLSocket` so that it empties OpenSSL's error queue before it passes on a system error."""

    def wrapper(socket: ssl.SSLSocket, *arguments: Any, **options: Any) -> Any:
        """Call the socket's method, and clear OpenSSL's error queue if it raises an OSError other than SSLError."""
        try:
            return method(socket, *arguments, **options)
        except ssl.SSLError:  # Python has emptied the queue itself
            raise
        except OSError:
            _clear_error_queue()
            raise

    return wrapper


class _ErrorClearingSocket(ssl.SSLSocket):
    """A TLS socket that leaves no error in OpenSSL's queue when it fails."""

    do_handshake = _with_error_cleanup(ssl.SSLSocket.do_handshake)
    read = _with_error_cleanup(ssl.SSLSocket.read)
    send = _with_error_cleanup(ssl.SSLSocket.send)
    write = _with_error_cleanup(ssl.SSLSocket.write)


def isolate_tls_errors() -> None:
    """Make all later TLS sockets of this process clear their errors, unless other code has set the socket class."""
    if ssl.SSLContext.sslsocket_class is ssl.SSLSocket:
        ssl.SSLContext.sslsocket_class = _ErrorClearingSocket


def dask_setup(_: Any) -> None:
    """Isolate TLS errors in a Dask worker or nanny. Dask calls a function of this name in each module it preloads."""
    isolate_tls_errors()
