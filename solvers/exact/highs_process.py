"""Running HiGHS in a process of its own, where it can be stopped at once and cannot print among our output."""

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

_POLL_SECONDS = 0.2
_of_thread = threading.local()


class _Server:
    def __init__(self) -> None:
        command = [sys.executable, "-P", str(Path(__file__).with_name("highs_server.py"))]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
        pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        self.process: Any = subprocess.Popen(command, env=environment, **pipes)
        self.owner = os.getpid()
        self.stop = weakref.finalize(self, _stop, self.process, self.owner)

    def ask(self, arguments: dict[str, Any]) -> tuple[dict[str, Any], float]:
        pickle.dump(arguments, self.process.stdin)
        self.process.stdin.flush()
        return pickle.load(self.process.stdout)


def _stop(process: Any, owner: int) -> None:
    if os.getpid() == owner:  # a forked copy must leave its parent's server alone
        process.kill()
        process.wait()
        for pipe in (process.stdin, process.stdout):
            with contextlib.suppress(OSError):
                pipe.close()


def milp(arguments: dict[str, Any], while_waiting: Callable[[], object]) -> tuple[dict[str, Any] | None, float]:
    """SciPy's result and its CPU seconds, or None if HiGHS crashed. The process stays for this thread's next call."""
    server = getattr(_of_thread, "server", None)
    if server is None or server.owner != os.getpid() or server.process.poll() is not None:
        server = _of_thread.server = _Server()
    with ThreadPoolExecutor(1) as waiter:
        try:
            reply = waiter.submit(server.ask, arguments)
            while not wait([reply], _POLL_SECONDS).done:
                while_waiting()
            return reply.result()
        except (OSError, EOFError, pickle.UnpicklingError):
            server.stop()
            return None, 0.0
        except BaseException:  # such as Ctrl-C
            server.stop()
            raise
