"""The supervisor, which is a worker's side of running user code.

It starts hosts, sends them runs, and kills a host with all its descendants if a run hangs. `host.py` describes the
messages. A host is kept after its task, since starting one and importing the user's code take time.
"""

import atexit
import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import psutil

from harness.sweep.deadline import Activity, Deadline, deadline_for, describe_counted_time
from harness.sweep.host import COMPILED, COMPILING, FINISHED, RUN_STARTING
from harness.sweep.tasks import BatchResult, Failure, Task
from solvers.problems.base import SubsetInstance
from solvers.usercode.program import Program
from solvers.usercode.program_process import quote_stderr
from solvers.usercode.warm_up import IMPORTED, IMPORTING, STARTING_AGAIN

_STARTUP_SECONDS = 120.0  # allowed beyond the deadline for a new host to import what the user's code imports
_MAX_COMPILE_SECONDS = 900.0
_POLL_SECONDS = 0.05
_MAX_IDLE_HOSTS = 4

_open_hosts: set["Host"] = set()
_idle_hosts: list["Host"] = []  # with the most recently used last
_hosts_lock = threading.Lock()


class HostLost(Exception):
    """A host died or passed its deadline, and must be closed. The message is the error of its current run."""


class Host:
    """The supervisor's handle on one host process, which starts when the handle is created."""

    def __init__(self, launch_id: str, code_id: str, working_folder: str) -> None:
        self.launch_id = launch_id
        self.code_id = code_id  # identifies the solver and the problem whose code this host runs
        self._instance_digest = ""  # of the instance that the host holds
        self._is_new = True
        self._temporary_folder = tempfile.TemporaryDirectory(prefix="mkcp-", ignore_cleanup_errors=True)
        self._errors_file = Path(self._temporary_folder.name, "errors.txt")
        self._errors_file.touch()

        hosts_lifeline_end, self._lifeline = os.pipe()
        environment = os.environ | {
            "PYTHONHASHSEED": "0",  # the order of a set of strings must not differ from launch to launch
            "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
            "TMPDIR": self._temporary_folder.name,
        }
        self._process: Any = subprocess.Popen(
            [sys.executable, "-m", "harness.sweep.host", str(hosts_lifeline_end), str(self._errors_file)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            cwd=working_folder if Path(working_folder).is_dir() else None,
            start_new_session=True,
            pass_fds=[hosts_lifeline_end] if os.name == "posix" else [],
        )
        os.close(hosts_lifeline_end)

        self._messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._receive_messages, daemon=True).start()
        _open_hosts.add(self)

    def _receive_messages(self) -> None:
        """Put the host's messages into the queue, until its output ends. This runs in a thread of its own."""
        with self._process.stdout as replies, contextlib.suppress(Exception):
            while True:
                self._messages.put(pickle.load(replies))

    def run(self, task: Task, instance: SubsetInstance, run: int) -> tuple[Any, ...]:
        """Have the host make one run, and return its last message. Raise HostLost if it dies or passes the deadline.

        The message is (FINISHED, the run's record, the files read) or (FAILED, a description of the error, []).
        """
        self._send_request(task, instance, run)
        return self._await_result(task)

    def _send_request(self, task: Task, instance: SubsetInstance, run: int) -> None:
        """Ask the host for one run. The instance is sent only if it is not that of the previous request."""
        new_instance = None if instance.store_digest == self._instance_digest else instance
        with contextlib.suppress(OSError):  # the host has died, which `_await_result` will report
            pickle.dump((task._replace(runs=()), run, new_instance), self._process.stdin)
            self._process.stdin.flush()
        self._instance_digest = instance.store_digest

    def _await_result(self, task: Task) -> tuple[Any, ...]:
        """Wait for the message that ends a run. The deadline counts from the run's start, and omits compilation.

        The default deadline omits first imports too.
        """
        allowed_seconds = deadline_for(task.solver.settings().get("time_limit"), task.deadline)
        deadline = self._new_deadline(task, allowed_seconds + (_STARTUP_SECONDS if self._is_new else 0))
        self._is_new = False

        while not deadline.has_passed():
            try:
                message = self._messages.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                self._raise_if_dead()
                continue
            kind = message[0]
            if kind in (RUN_STARTING, STARTING_AGAIN):
                deadline = self._new_deadline(task, allowed_seconds)
            elif kind == COMPILING:
                deadline.pause(_MAX_COMPILE_SECONDS)
            elif kind == IMPORTING and not task.deadline:
                deadline.pause(_STARTUP_SECONDS)
            elif kind == COMPILED or (kind == IMPORTED and not task.deadline):
                deadline.resume()
            elif kind not in (IMPORTING, IMPORTED):
                return message

        with self._errors_file.open("rb") as errors:
            raise HostLost(
                f"Stopped at the deadline of {allowed_seconds:g} s {describe_counted_time(task.deadline)}; "
                f"deadline= sets another{quote_stderr(errors)}"
            )

    def _new_deadline(self, task: Task, seconds: float) -> Deadline:
        """Return a deadline that counts from now. It is wall time if the user has set it."""
        if task.deadline:
            return Deadline(seconds, None)
        return Deadline(seconds, Activity(self._process.pid, descendants_only=isinstance(task.solver, Program)))

    def _raise_if_dead(self) -> None:
        """Raise HostLost if the process has ended and all its messages have been handled."""
        status = self._process.poll()
        if status is not None and self._messages.empty():
            cause = f"signal {-status}" if status < 0 else f"status {status}"
            raise HostLost(f"Its worker died ({cause}): a crash, or too little memory") from None

    def close(self) -> None:
        """Kill the host and its descendants, and remove its temporary folder. A second call does nothing."""
        with _hosts_lock:
            if self not in _open_hosts:
                return
            _open_hosts.remove(self)
        self._kill_process_tree()
        with contextlib.suppress(OSError):
            self._process.stdin.close()
        os.close(self._lifeline)
        self._temporary_folder.cleanup()

    def _kill_process_tree(self) -> None:
        """Kill the host and every process that it has started."""
        descendants = []
        with contextlib.suppress(psutil.Error):
            descendants = psutil.Process(self._process.pid).children(recursive=True)
        if os.name == "posix":
            with contextlib.suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        for process in (*descendants, self._process):  # a descendant may have left the process group
            with contextlib.suppress(psutil.Error):
                process.kill()
        self._process.wait()


@atexit.register
def close_hosts(launch_id: str | None = None) -> None:
    """Close the hosts that this worker has started for one launch, or all of its hosts if `launch_id` is None."""
    for host in list(_open_hosts):
        if launch_id in (None, host.launch_id):
            host.close()


def run_supervised(task: Task, runs: Iterable[int], instance: SubsetInstance, batch_result: BatchResult) -> None:
    """Make these runs in a host, and add their records, their failures and the files read to `batch_result`.

    If a run hangs or crashes the host, the runs after it are left undone.
    """
    host = _acquire_host(task, instance)
    for run in runs:
        try:
            kind, record_or_error, files_read = host.run(task, instance, run)
        except HostLost as error:
            host.close()
            batch_result.failures.append(Failure(task.key, run, str(error), fatal=True))
            return
        batch_result.files_read += [(task.key, path, digest) for path, digest in files_read]
        if kind == FINISHED:
            batch_result.finished.append((task.key, record_or_error))
        else:
            batch_result.failures.append(Failure(task.key, run, record_or_error))
    with _hosts_lock:
        _idle_hosts.append(host)


def _acquire_host(task: Task, instance: SubsetInstance) -> Host:
    """Return an idle host that has run the same code in this launch, or else a new one. Close surplus idle hosts.

    Algorithms never share a host, so that none is charged for what another left running.
    """
    code_id = f"{task.version} {instance.problem}"
    with _hosts_lock:
        suitable_hosts = (
            host
            for host in _idle_hosts
            if host.launch_id == task.launch_id and host.code_id == code_id and host in _open_hosts
        )
        reused_host = next(suitable_hosts, None)
        surplus_hosts = [host for host in _idle_hosts if host.launch_id != task.launch_id]
        if not surplus_hosts:
            surplus_hosts = _idle_hosts[:-_MAX_IDLE_HOSTS]
        _idle_hosts[:] = [host for host in _idle_hosts if host is not reused_host and host not in surplus_hosts]
    for host in surplus_hosts:
        if host is not reused_host:
            host.close()
    if reused_host is not None:
        return reused_host
    return Host(task.launch_id, code_id, task.working_folder)
