"""Stopping promptly on Ctrl-C or SIGTERM, even from inside compiled code."""

import os
import signal
import socket
import threading
import time
from typing import Any

from harness.system.console import notice

_GRACE_SECONDS = 1.2
finishing = threading.Event()  # set by a command that has heard the signal, and has an answer to hand over


class _Interrupted(KeyboardInterrupt):
    """Had a plain one passed through an `exec`, as in an import, Python would end by SIGINT even after catching it."""


class Interrupts:
    """Both signals raise KeyboardInterrupt. If that has not ended the process soon, a thread does.

    Python handles a signal only between its own instructions, and LLVM's callbacks swallow the exception.
    Ending abruptly is safe: the store is transactional, and workers follow their parent.
    """

    def __init__(self, message: str) -> None:
        self.received = 0
        self._message, self._unsaid, self._raised = message, threading.Lock(), False
        self._reader, self._writer = socket.socketpair()
        self._writer.setblocking(False)
        signal.set_wakeup_fd(self._writer.fileno())
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._raise_once)
        threading.Thread(target=self._enforce, daemon=True).start()

    def acknowledge(self) -> int:
        """Tell the user, once, and return the exit status."""
        if self._unsaid.acquire(blocking=False):
            notice(self._message)
        return 128 + self.received

    def _raise_once(self, number: int, frame: Any) -> None:
        self.received = number
        if not self._raised:  # a second Ctrl-C would break the clean-up after the first
            self._raised = True
            raise _Interrupted

    def _enforce(self) -> None:
        while self.received not in (signal.SIGINT, signal.SIGTERM):
            self.received = self._reader.recv(1)[0]
        time.sleep(_GRACE_SECONDS)
        while finishing.is_set() and self._reader.recv(1)[0] not in (signal.SIGINT, signal.SIGTERM):
            pass  # until a second signal
        os._exit(self.acknowledge())
