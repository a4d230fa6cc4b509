"""Stop promptly on Ctrl-C or SIGTERM, even from inside compiled code."""

import os
import signal
import socket
import threading
import time
from typing import Any

from harness.system.console import notice

SIGNAL_STATUS_BASE = 128  # by the shell's convention, a process stopped by signal N exits with status 128 + N
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_GRACE_SECONDS = 1.2  # how long the process has to end by itself after a signal

# A command sets this if it has caught the interrupt and still has an answer to deliver. Only a second signal then
# forces the process to end.
delivering_answer = threading.Event()


class _Interrupted(KeyboardInterrupt):
    """The exception that a stop signal raises.

    If a plain KeyboardInterrupt passed through an `exec`, as it does in an import, Python would end by SIGINT even
    after the exception had been caught.
    """


class InterruptHandler:
    """Makes SIGINT and SIGTERM raise KeyboardInterrupt, and ends the process from a thread if that is not enough.

    The thread is needed because Python handles a signal only between its own instructions, and because LLVM's callbacks
    swallow the exception. It learns of a signal through a socket, to which Python writes the signal's number at once.
    Ending abruptly is safe: the store is transactional, and workers end when their parent does.

    Creating the object installs the handlers. `message` is what the user is told after a signal.
    """

    def __init__(self, message: str) -> None:
        """Install the signal handlers, and start the thread that forces an exit after a signal."""
        self.received_signal = 0  # the number of the signal, or 0 if there has been none
        self._message = message
        self._message_lock = threading.Lock()  # taken for good by the first thread that prints the message
        self._has_raised = False
        self._wakeup_reader, self._wakeup_writer = socket.socketpair()
        self._wakeup_writer.setblocking(False)
        signal.set_wakeup_fd(self._wakeup_writer.fileno())
        for number in _STOP_SIGNALS:
            signal.signal(number, self._raise_once)
        threading.Thread(target=self._force_exit_after_signal, daemon=True).start()

    def acknowledge(self) -> int:
        """Print the message, unless it has been printed already, and return the exit status for the signal."""
        if self._message_lock.acquire(blocking=False):
            notice(self._message)
        return SIGNAL_STATUS_BASE + self.received_signal

    def _raise_once(self, number: int, frame: Any) -> None:
        """Record the signal's number, and interrupt the main thread with an exception if this is the first signal."""
        self.received_signal = number
        if not self._has_raised:  # a second exception would break the clean-up after the first
            self._has_raised = True
            raise _Interrupted

    def _force_exit_after_signal(self) -> None:
        """Wait for a stop signal, and end the process if it is still running after the grace period."""
        self.received_signal = self._wait_for_stop_signal()
        time.sleep(_GRACE_SECONDS)
        if delivering_answer.is_set():
            self._wait_for_stop_signal()
        os._exit(self.acknowledge())

    def _wait_for_stop_signal(self) -> int:
        """Block until a stop signal arrives, and return its number.

        The socket also reports every other signal that has a handler, such as a timer that a library has set.
        """
        while True:
            [number] = self._wakeup_reader.recv(1)
            if number in _STOP_SIGNALS:
                return number
