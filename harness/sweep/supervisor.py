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
import time
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import psutil

from harness.sweep import fork_server
from harness.sweep.deadline import Activity, Deadline, deadline_for, describe_counted_time
from harness.sweep.host import COMPILED, COMPILING, FINISHED, RUN_STARTING
from harness.sweep.tasks import BatchResult, Failure, LaunchEnvironment, Task
from solvers.problems.base import SubsetInstance
from solvers.user_folders import child_path
from solvers.usercode.program import Program
from solvers.usercode.program_process import quote_stderr
from solvers.usercode.warm_up import IMPORTED, IMPORTING, STARTING_AGAIN

_STARTUP_SECONDS = 120.0  # allowed beyond the deadline for a new host to import what the user's code imports
_MAX_COMPILE_SECONDS = 900.0
_POLL_SECONDS = 0.05
MAX_IDLE_HOSTS = 4  # for each worker

_open_hosts: set["Host"] = set()
_idle_hosts: list["Host"] = []  # with the most recently used last
_ended_launches: set[str] = set()
_seconds_waited: defaultdict[tuple[str, str], float] = defaultdict(float)  # for busy hosts, by launch and code
_hosts_lock = threading.Condition()  # notified when a host becomes idle or is closed


class HostLost(Exception):
    """A host died or passed its deadline, and must be closed. The message is the error of its current run."""


def host_variables() -> dict[str, str]:
    """Return the environment variables that let a host import what this process can."""
    return os.environ | {
        "PYTHONHASHSEED": "0",  # the order of a set of strings must not differ from launch to launch
        "PYTHONPATH": child_path(),
    }


class Host:
    """The supervisor's handle on one host process, which starts when the handle is created."""

    def __init__(
        self, launch_id: str, code_id: str, working_folder: str, environment: LaunchEnvironment | None
    ) -> None:
        self.launch_id = launch_id
        self.code_id = code_id  # identifies the solver and the problem whose code this host runs
        self._instance_digest = ""  # of the instance that the host holds
        self._is_new = True
        self.has_made_a_run = False
        self.warm_up_seconds = 0.0  # the wall time that it has taken to start, to import and to compile
        self._temporary_folder = tempfile.TemporaryDirectory(prefix="mkcp-", ignore_cleanup_errors=True)
        self._errors_file = Path(self._temporary_folder.name, "errors.txt")
        self._errors_file.touch()

        hosts_lifeline_end, self._lifeline = os.pipe()
        variables = (environment.variables if environment else host_variables()) | {
            "TMPDIR": self._temporary_folder.name
        }
        folder = working_folder if Path(working_folder).is_dir() else os.curdir
        self._process: Any = None
        # A cluster's worker starts each host from nothing, since a job's memory may be counted once for every fork.
        if environment and fork_server.IS_POSSIBLE:
            self._process = fork_server.fork_host(variables, folder, hosts_lifeline_end, str(self._errors_file))
        if self._process is None:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "harness.sweep.host", str(hosts_lifeline_end), str(self._errors_file)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=variables,
                cwd=folder,
                start_new_session=True,
                pass_fds=[hosts_lifeline_end] if os.name == "posix" else [],
            )
        os.close(hosts_lifeline_end)

        self._messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._receive_messages, daemon=True).start()
        with _hosts_lock:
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
        message = self._await_result(task)
        self.has_made_a_run = True
        return message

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
        is_starting = self._is_new
        self._is_new = False
        warm_up_start = time.monotonic()

        while not deadline.has_passed():
            try:
                message = self._messages.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                self._raise_if_dead()
                continue
            kind = message[0]
            if kind == COMPILING and not is_starting:
                warm_up_start = time.monotonic()
            elif kind == (RUN_STARTING if is_starting else COMPILED):
                self.warm_up_seconds += time.monotonic() - warm_up_start
                is_starting = False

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
            _hosts_lock.notify_all()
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


def end_launch(launch_id: str) -> None:
    """Close this process's hosts for a launch, and stop any thread that is still in a batch from starting others."""
    _ended_launches.add(launch_id)
    close_hosts(launch_id)


def run_supervised(
    task: Task,
    runs: Iterable[int],
    instance: SubsetInstance,
    batch_result: BatchResult,
    environment: LaunchEnvironment | None,
) -> None:
    """Make these runs in a host, and add their records, their failures and the files read to `batch_result`.

    If a run hangs or crashes the host, the runs after it are left undone.
    """
    if task.launch_id in _ended_launches:
        return
    host = _acquire_host(task, instance, environment)
    if task.launch_id in _ended_launches:  # it ended while the host was starting
        host.close()
        return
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
        _hosts_lock.notify_all()


def _acquire_host(task: Task, instance: SubsetInstance, environment: LaunchEnvironment | None) -> Host:
    """Return an idle host that has run the same code in this launch, or else a new one. Close surplus idle hosts.

    Algorithms never share a host, so that none is charged for what another left running.
    """
    code_id = f"{task.version} {instance.problem}"
    max_idle_hosts = MAX_IDLE_HOSTS * (environment.workers_in_process if environment else 1)
    with _hosts_lock:
        _wait_for_busy_host(task.launch_id, code_id)
        _idle_hosts[:] = [host for host in _idle_hosts if host in _open_hosts]
        suitable_hosts = (host for host in _idle_hosts if host.launch_id == task.launch_id and host.code_id == code_id)
        reused_host = next(suitable_hosts, None)
        surplus_hosts = [host for host in _idle_hosts if host.launch_id != task.launch_id]
        if not surplus_hosts:
            surplus_hosts = _idle_hosts[:-max_idle_hosts]
        _idle_hosts[:] = [host for host in _idle_hosts if host is not reused_host and host not in surplus_hosts]
    for host in surplus_hosts:
        if host is not reused_host:
            host.close()
    if reused_host is not None:
        return reused_host
    return Host(task.launch_id, code_id, task.working_folder, environment)


def _wait_for_busy_host(launch_id: str, code_id: str) -> None:
    """Wait for another thread to finish with a host of this code, if that may be quicker than warming up a new host.

    Nobody knows how long the runs will take. So threads wait until they have together lost as much time as the warm-up
    of one host took, and from then on start new hosts at once. The caller must hold `_hosts_lock`.
    """
    while True:
        hosts = [host for host in _open_hosts if (host.launch_id, host.code_id) == (launch_id, code_id)]
        warm_up_seconds = min((host.warm_up_seconds for host in hosts if host.has_made_a_run), default=0.0)
        if _seconds_waited[launch_id, code_id] >= warm_up_seconds or any(host in _idle_hosts for host in hosts):
            return
        start = time.monotonic()
        _hosts_lock.wait(_POLL_SECONDS)
        _seconds_waited[launch_id, code_id] += time.monotonic() - start
