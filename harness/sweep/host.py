"""The host, which is the process in which user code runs: `python -m harness.sweep.host LIFELINE ERRORS_FILE`.

LIFELINE is the descriptor of a pipe whose other end the supervisor holds open for as long as it wants the host.
ERRORS_FILE receives the standard error of a user's program, and lies in the host's temporary folder.

The supervisor sends pickled requests to standard input. Each is a task, the number of a run, and the instance, or None
if the instance is that of the previous request. The host writes pickled messages to standard output. Each is a tuple
that starts with one of the kinds below, and FINISHED or FAILED is the last message for a request.
"""

import contextlib
import ctypes
import os
import pickle
import shutil
import signal
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from solvers.deep_calls import with_room_for_deep_calls

RUN_STARTING = "starting"  # a run or a repetition of it begins, so the deadline counts from now
COMPILING = "compiling"  # numba has begun to compile, so the deadline is paused
COMPILED = "compiled"  # numba has finished, so the deadline resumes
FINISHED = "finished"  # followed by the RunRecord, and the (path, fingerprint) of each file that is new for the cell
FAILED = "failed"  # followed by the description of the error, and an empty list

_PR_SET_CHILD_SUBREAPER = 36  # from <linux/prctl.h>
_STDIN, _STDOUT, _STDERR = 0, 1, 2


def main(lifeline: int, errors_file: str) -> None:
    """Set up this process as a host, and serve the supervisor's requests until standard input closes."""
    if os.name == "posix":
        _start_guard(lifeline, temporary_folder=Path(errors_file).parent)
        signal.pthread_sigmask(signal.SIG_SETMASK, ())
    if sys.platform == "linux":
        # Adopt descendants whose parents exit, so that they are still counted and still killed.
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1)
    requests, replies = _take_over_standard_streams()
    _serve(requests, replies, errors_file)


def _start_guard(lifeline: int, temporary_folder: Path) -> None:
    """Fork a guard, which kills the host's process group and removes its folder when the lifeline closes.

    The guard is a process and not a thread, since user code may hold the GIL. It is forked through a child that exits
    at once, so that the host is left without children.
    """
    if os.fork() == 0:
        if os.fork() == 0:
            os.closerange(0, lifeline)
            os.read(lifeline, 1)  # nothing is ever written, so this returns when the supervisor's end closes
            host_group = os.getpgrp()
            os.setpgid(0, 0)  # leave the group, to survive its end
            with contextlib.suppress(OSError):
                os.killpg(host_group, signal.SIGKILL)
            shutil.rmtree(temporary_folder, ignore_errors=True)
        os._exit(0)
    os.wait()
    os.close(lifeline)


def _take_over_standard_streams() -> tuple[IO[bytes], IO[bytes]]:
    """Return standard input and output as private streams, for the requests and the replies.

    From now on, user code finds its standard input empty, and what it prints goes to standard error.
    """
    requests = os.fdopen(os.dup(_STDIN), "rb")
    replies = os.fdopen(os.dup(_STDOUT), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), _STDIN)
    os.dup2(_STDERR, _STDOUT)
    return requests, replies


@with_room_for_deep_calls
def _serve(requests: IO[bytes], replies: IO[bytes], errors_file: str) -> None:
    """Make one run for each request and reply with its result, until there are no more requests."""
    host_pid = os.getpid()
    send_lock = threading.Lock()

    def send(*message: Any) -> None:
        """Send a message to the worker that supervises this host."""
        if os.getpid() == host_pid:  # a process that user code has forked must not reply
            with send_lock:
                pickle.dump(message, replies)
                replies.flush()

    # These are imported only now, so that no import prints into the pipe.
    from harness.sweep.single_run import describe_error, make_run, prepare_solver
    from harness.system.shadowing import claim_solvers
    from solvers.usercode import isolated_imports, program
    from solvers.usercode.file_watcher import FileWatcher

    _report_compilations(send)
    isolated_imports.policy.keeps_modules = True
    isolated_imports.policy.on_new_folders = claim_solvers
    claim_solvers()
    program.supervised_stderr_path = errors_file
    file_watcher = FileWatcher()

    prepared_key = None
    # What was read for one cell may stay in memory and serve the next, so each cell is told of every file.
    reported_files: dict[str, set[tuple[str, str]]] = {}  # by the key of the cell
    instance: Any = None
    while requests.peek(1):  # type: ignore[attr-defined]
        task, run, new_instance = pickle.load(requests)
        if new_instance is not None:
            instance = new_instance.for_worker()
        try:
            if prepared_key != task.key:
                prepare_solver(task, instance)
                prepared_key = task.key
            send(RUN_STARTING)
            record = make_run(task, instance, run, before_repeating=lambda: send(RUN_STARTING))
            files_read = file_watcher.inputs()
            send(FINISHED, record, sorted(files_read - reported_files.get(task.key, set())))
            reported_files[task.key] = files_read
        except BaseException as error:
            if os.getpid() != host_pid:  # let a process that user code has forked end, as with sys.exit()
                raise
            send(FAILED, describe_error(error), [])
        sys.stdout.flush()


def _report_compilations(send: Callable[[str], None]) -> None:
    """Arrange to send COMPILING and COMPILED around each compilation, and the progress that `warm_up` reports."""
    from numba.core import event

    from solvers.compiled.internals import COMPILER_EVENT
    from solvers.usercode import warm_up

    class CompilationReporter(event.Listener):
        """A listener that reports only the outermost of nested compilations."""

        depth = 0

        def on_start(self, _: Any) -> None:
            """Tell the worker that numba has begun to compile, unless it was compiling already."""
            self.depth += 1
            if self.depth == 1:
                send(COMPILING)

        def on_end(self, _: Any) -> None:
            """Tell the worker when the outermost compilation has ended."""
            self.depth -= 1
            if self.depth == 0:
                send(COMPILED)

    event.register(COMPILER_EVENT, CompilationReporter())
    warm_up.report_progress = send


if __name__ == "__main__":
    # User code may import from the working folder. Python is told to leave it out until the harness has been found.
    sys.path.insert(0, str(Path.cwd()))
    main(int(sys.argv[1]), sys.argv[2])
