"""The process in which a user's code runs: `python -m harness.sweep.host LIFELINE ERRORS_FILE`.

It has nothing else to do, so all the CPU time of it and its descendants is that code's, and it can be killed
with them. Requests come on standard input and replies go to standard output, both as pickles.
"""

import contextlib
import ctypes
import os
import pickle
import shutil
import signal
import sys
import threading
from pathlib import Path
from typing import IO, Any

_BECOME_SUBREAPER = 36
ALIVE, COMPILING, COMPILED, FINISHED, FAILED = "alive", "compiling", "compiled", "finished", "failed"


def _guard(lifeline: int, folder: Path) -> None:
    """When the supervisor's end of a pipe closes, kill the whole group and remove its temporary folder.

    It is a process, since the user's code may hold the GIL.
    """
    if os.fork() == 0:
        if os.fork() == 0:  # a grandchild, so that this process has no children of its own
            os.closerange(0, lifeline)
            os.read(lifeline, 1)
            group = os.getpgrp()
            os.setpgid(0, 0)
            with contextlib.suppress(OSError):
                os.killpg(group, signal.SIGKILL)
            shutil.rmtree(folder, ignore_errors=True)
        os._exit(0)
    os.wait()
    os.close(lifeline)


def _private_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """What the user's code prints goes to standard error, and it reads nothing."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return requests, replies


def main() -> None:
    if os.name == "posix":
        _guard(int(sys.argv[1]), Path(sys.argv[2]).parent)
        signal.pthread_sigmask(signal.SIG_SETMASK, ())
    if sys.platform == "linux":  # a child that its parent leaves behind is still counted, and still killed
        ctypes.CDLL(None).prctl(_BECOME_SUBREAPER, 1)
    requests, replies = _private_pipes()
    sending, owner = threading.Lock(), os.getpid()

    def send(*message: Any) -> None:
        if os.getpid() == owner:
            with sending:
                pickle.dump(message, replies)
                replies.flush()

    from numba.core import event

    from harness.sweep import tasks
    from harness.system.shadowing import claim_solvers
    from solvers.usercode import plugin, program, warm_up
    from solvers.usercode.file_watcher import Watcher

    class Compilations(event.Listener):
        depth = 0

        def on_start(self, _: Any) -> None:
            self.depth += 1
            if self.depth == 1:
                send(COMPILING)

        def on_end(self, _: Any) -> None:
            self.depth -= 1
            if self.depth == 0:
                send(COMPILED)

    event.register(warm_up.COMPILING, Compilations())
    plugin.importing.for_good, plugin.importing.on_new_folders = True, claim_solvers
    program.errors_file.append(sys.argv[2])
    watcher, prepared = Watcher(), None
    instance: Any = None
    while requests.peek(1):  # type: ignore[attr-defined]
        task, run, sent = pickle.load(requests)
        instance = instance if sent is None else sent.for_worker()
        try:
            if prepared != task.key:
                tasks.prepare(task, instance)
                prepared = task.key
            send(ALIVE)
            send(FINISHED, tasks.make_run(task, instance, run, lambda: send(ALIVE)), watcher.news())
        except BaseException as error:
            if os.getpid() != owner:  # a fork of the user's that ends this way
                raise
            send(FAILED, tasks.describe(error), [])
        sys.stdout.flush()


if __name__ == "__main__":
    main()
