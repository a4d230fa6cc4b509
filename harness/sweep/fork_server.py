"""The fork server, which makes new hosts quickly on Linux: `python -m harness.sweep.fork_server CONNECTION`.

A host that starts from nothing spends about a second on loading NumPy and numba. The server loads them once, and each
host is then a fork of it. No user code ever runs in the server, so a forked host knows as little of other algorithms
as a new process does. The server is kept for later sweeps, and ends when the process that started it does.

For each host the server forks a *watcher*, which forks the host and reports its pid and later its exit status.
"""

import atexit
import contextlib
import gc
import importlib
import os
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Mapping, Sequence
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import NoReturn

from harness.sweep import host
from harness.system.shadowing import claim_solvers
from solvers.deep_calls import with_room_for_deep_calls
from solvers.user_folders import without_user_code

IS_POSSIBLE = sys.platform == "linux"  # Windows cannot fork, and the system libraries of macOS may crash in a fork

# Python, the C library or a preloaded library may read an environment variable as it loads if its name contains one of
# these words. A change to such a variable needs a new server. The others are simply set in each host.
_WORDS_READ_AT_START = (
    *("PYTHON", "MKCP_", "HOME", "XDG_", "LD_", "LC_", "LANG", "TZ", "MALLOC", "GLIBC", "THREAD"),
    *("NUMBA", "LLVM", "NPY_", "NUMPY", "SCIPY", "BLAS", "BLIS", "MKL_", "OMP_", "KMP_", "TBB_", "CUDA"),
)
_MAX_LOADING_SECONDS = 120.0
_MAX_DESCRIPTORS = 5
_STDERR = 2


class ForkedProcess:
    """A handle on a host that the server has forked, with the members of `subprocess.Popen` that a supervisor uses."""

    def __init__(self, pid: int, stdin: int, stdout: int, watcher: Connection) -> None:
        self.pid = pid
        self.stdin = os.fdopen(stdin, "wb")
        self.stdout = os.fdopen(stdout, "rb")
        self._watcher = watcher
        self._status: int | None = None
        self._status_lock = threading.Lock()

    def poll(self) -> int | None:
        """Return the host's exit status, or None if it is still running."""
        return self._read_status(timeout=0)

    def wait(self) -> None:
        """Wait until the host has ended."""
        self._read_status(timeout=None)

    def kill(self) -> None:
        """Kill the host, unless it has ended."""
        if self.poll() is None:
            with contextlib.suppress(ProcessLookupError):
                os.kill(self.pid, signal.SIGKILL)

    def _read_status(self, timeout: float | None) -> int | None:
        """Return the exit status that the watcher reports, or None if there is none after `timeout` seconds."""
        with self._status_lock:
            if self._status is None and self._watcher.poll(timeout):
                try:
                    self._status = self._watcher.recv()
                except (EOFError, OSError):  # the watcher was killed, so the host has to be given up
                    self._status = -signal.SIGKILL
                self._watcher.close()
            return self._status


class _Server:
    """A handle on a fork server, which starts to load its libraries when the handle is created."""

    def __init__(self, variables: Mapping[str, str]) -> None:
        self.settings = _settings_read_at_start(variables)
        self.connection, servers_end = socket.socketpair()
        with servers_end:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(servers_end.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,  # if it fails, hosts start from nothing and show the error themselves
                env=variables,
                start_new_session=True,
                pass_fds=[servers_end.fileno()],
            )

    def close(self) -> None:
        """Kill the server. The hosts that it has forked go on."""
        self.connection.close()
        self.process.kill()
        self.process.wait()


_server: _Server | None = None
_server_lock = threading.RLock()


def _settings_read_at_start(variables: Mapping[str, str]) -> tuple[object, ...]:
    """Return what a host would inherit from a server that was started now, and could not change afterwards."""
    fixed = {name: value for name, value in variables.items() if any(word in name for word in _WORDS_READ_AT_START)}
    umask = [line for line in Path("/proc/self/status").read_bytes().splitlines() if line.startswith(b"Umask")]
    return fixed, umask, os.sched_getaffinity(0), os.getpid()


def ensure_running(variables: Mapping[str, str]) -> _Server:
    """Return a server for hosts with these environment variables. Start one if necessary, without waiting for it."""
    global _server
    variables = {**variables, "PYTHONPATH": without_user_code(variables["PYTHONPATH"])}  # each host adds it again
    with _server_lock:
        if _server and (_server.settings != _settings_read_at_start(variables) or _server.process.poll() is not None):
            stop()
        if _server is None:
            _server = _Server(variables)
        return _server


@atexit.register
def stop() -> None:
    """End the server, if there is one."""
    global _server
    with _server_lock:
        if _server:
            _server.close()
        _server = None


def fork_host(variables: Mapping[str, str], folder: str, lifeline: int, errors_file: str) -> ForkedProcess | None:
    """Return a new host with these environment variables and this working folder, or None if the server fails.

    `host.py` explains `lifeline` and `errors_file`.
    """
    hosts_stdin, stdin = os.pipe()
    stdout, hosts_stdout = os.pipe()
    watcher, watchers_end = Pipe()
    try:
        with _server_lock, watchers_end:
            descriptors = [watchers_end.fileno(), lifeline, hosts_stdin, hosts_stdout, _STDERR]
            socket.send_fds(ensure_running(variables).connection, [b"."], descriptors)
        watcher.send((dict(variables), folder, errors_file))
        if watcher.poll(_MAX_LOADING_SECONDS):
            return ForkedProcess(watcher.recv(), stdin, stdout, watcher)
    except (EOFError, OSError):
        pass
    finally:
        os.close(hosts_stdin)
        os.close(hosts_stdout)
    os.close(stdin)
    os.close(stdout)
    watcher.close()
    return None


@with_room_for_deep_calls
def main() -> None:
    """Run the server. In each host that it forks, carry on as that host."""
    _load_libraries()
    supervisor_descriptor, lifeline, *streams = _fork_watchers(socket.socket(fileno=int(sys.argv[1])))
    with Connection(supervisor_descriptor) as supervisor:
        variables, folder, errors_file = supervisor.recv()
        host_pid = os.fork()
        if host_pid != 0:
            for descriptor in (lifeline, *streams):
                os.close(descriptor)
            _report_on_host(host_pid, supervisor)
    _become_like_new_process(variables, folder, streams)
    host.main(lifeline, errors_file)


def _load_libraries() -> None:
    """Import the modules that make runs, and all that numba would import at its first use."""
    gc.disable()
    for name in ("harness.sweep.single_run", "solvers.usercode.file_watcher", "solvers.ga"):
        importlib.import_module(name)
    import numba

    numba.njit(lambda: None)()
    gc.freeze()  # a collection in a host would otherwise copy every page that holds one of these objects
    gc.enable()


def _fork_watchers(connection: socket.socket) -> list[int]:
    """Fork a watcher for each request, and return the request's descriptors in that watcher.

    The server itself never returns. It exits when the connection closes.
    """
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # the system then reaps the watchers
    with connection:
        while True:
            request, descriptors, _, _ = socket.recv_fds(connection, 1, _MAX_DESCRIPTORS)
            if not request:
                os._exit(0)
            if os.fork() == 0:
                signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                return descriptors
            for descriptor in descriptors:
                os.close(descriptor)


def _report_on_host(host_pid: int, supervisor: Connection) -> NoReturn:
    """Send the supervisor the host's pid and, once the host has ended, its exit status. Then exit."""
    with contextlib.suppress(OSError):  # the supervisor has gone, so the host's guard kills the host
        supervisor.send(host_pid)
        _, status = os.waitpid(host_pid, 0)
        supervisor.send(os.waitstatus_to_exitcode(status))
    os._exit(0)


def _become_like_new_process(variables: Mapping[str, str], folder: str, streams: Sequence[int]) -> None:
    """Give this fork what a host that starts from nothing has: its own session, streams, environment and folder."""
    import numpy as np

    os.setsid()
    for standard_descriptor, descriptor in enumerate(streams):
        os.dup2(descriptor, standard_descriptor)
        os.close(descriptor)
    os.environ.clear()
    os.environ.update(variables)
    tempfile.tempdir = None  # it is looked up again in TMPDIR
    os.chdir(folder)
    sys.path[:] = [str(Path.cwd()), *dict.fromkeys([*variables["PYTHONPATH"].split(os.pathsep), *sys.path])]
    importlib.invalidate_caches()
    claim_solvers()
    np.random.seed()  # Python's and numba's generators get new seeds in a fork by themselves


if __name__ == "__main__":
    main()
