"""Runs HiGHS in a child process, where it can be stopped at once and cannot print among the program's output.

The child runs `highs_server.py`. Each thread has a child of its own, which it keeps between calls.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
import weakref
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

from solvers.user_folders import library_path

_POLL_SECONDS = 0.2
_thread_state = threading.local()  # its attribute `server` is this thread's `_HighsServer`


class _HighsServer:
    """A child process that solves integer programs. It ends at `stop()`, or when this object is garbage collected."""

    def __init__(self) -> None:
        """Start highs_server.py in a child process, with pipes to its standard input and output."""
        command = [sys.executable, "-P", str(Path(__file__).with_name("highs_server.py"))]
        environment = os.environ | {"PYTHONPATH": library_path()}
        self.process: Any = subprocess.Popen(
            command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        )
        self._parent_pid = os.getpid()
        self.stop = weakref.finalize(self, _kill_server, self.process, self._parent_pid)

    @property
    def is_usable(self) -> bool:
        """Whether the child is still running, and was started by this process and not inherited through a fork."""
        return self._parent_pid == os.getpid() and self.process.poll() is None

    def solve(self, arguments: dict[str, Any]) -> tuple[dict[str, Any], float]:
        """Send the arguments of `scipy.optimize.milp` to the child, and wait for its result and its CPU seconds."""
        pickle.dump(arguments, self.process.stdin)
        self.process.stdin.flush()
        return pickle.load(self.process.stdout)


def _kill_server(process: Any, parent_pid: int) -> None:
    """Kill the child and close its pipes. In a forked copy of the parent, leave the parent's child alone."""
    if os.getpid() != parent_pid:
        return
    process.kill()
    process.wait()
    for pipe in (process.stdin, process.stdout):
        with contextlib.suppress(OSError):
            pipe.close()


def milp(arguments: dict[str, Any], while_waiting: Callable[[], object]) -> tuple[dict[str, Any] | None, float]:
    """Call `scipy.optimize.milp(**arguments)` in this thread's child process.

    Return SciPy's result as a dict, or None if HiGHS crashed, and the CPU seconds that it took. `while_waiting` is
    called five times a second, and its return value is ignored. Any exception, such as Ctrl-C, kills the child.
    """
    server = getattr(_thread_state, "server", None)
    if server is None or not server.is_usable:
        server = _thread_state.server = _HighsServer()
    with ThreadPoolExecutor(1) as waiter:
        try:
            reply = waiter.submit(server.solve, arguments)
            while not wait([reply], _POLL_SECONDS).done:
                while_waiting()
            return reply.result()
        except (OSError, EOFError, pickle.UnpicklingError):
            server.stop()
            return None, 0.0
        except BaseException:  # such as Ctrl-C
            server.stop()
            raise
