"""A worker's side of running a user's code: it starts a host, and kills it with its children if it hangs."""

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
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import psutil

from harness.sweep.host import ALIVE, COMPILED, COMPILING, FINISHED
from harness.sweep.tasks import BatchResult, Failure, Task
from solvers.problems.base import SubsetInstance
from solvers.usercode.program import last_words

_WITHOUT_LIMIT = 3600.0
_TO_START = 120.0  # seconds, beyond the deadline, to import what the code imports
_TO_COMPILE = 900.0
_MOST_IDLE = 4

_idle: list["Host"] = []
_everyone: set["Host"] = set()
_lock = threading.Lock()


def deadline_for(time_limit: float | None, chosen: float | None) -> float:
    return chosen or (3 * time_limit + 5 if time_limit else _WITHOUT_LIMIT)


class HostLost(Exception):
    pass


class Host:
    def __init__(self, serves: tuple[str, str], folder: str) -> None:
        self.serves, self._digest, self._has_run = serves, "", False
        self._folder = tempfile.TemporaryDirectory(prefix="mkcp-", ignore_cleanup_errors=True)
        self._errors = Path(self._folder.name, "errors.txt")
        self._errors.touch()
        theirs, self._lifeline = os.pipe()
        # The order of a set of strings must not differ from launch to launch.
        environment = os.environ | {"PYTHONHASHSEED": "0", "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
        self._process: Any = subprocess.Popen(
            [sys.executable, "-m", "harness.sweep.host", str(theirs), str(self._errors)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment | {"TMPDIR": self._folder.name},
            cwd=folder if Path(folder).is_dir() else None,
            start_new_session=True,
            pass_fds=[theirs] if os.name == "posix" else [],
        )
        os.close(theirs)
        self._replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()
        _everyone.add(self)

    def _listen(self) -> None:
        with self._process.stdout as replies, contextlib.suppress(Exception):
            while True:
                self._replies.put(pickle.load(replies))

    def run(self, task: Task, instance: SubsetInstance, run: int) -> tuple[Any, ...]:
        """The host's last reply. The deadline counts from the run's start, and stands still while numba compiles."""
        with contextlib.suppress(OSError):  # it has died, which shows below
            pickle.dump(
                (task._replace(runs=()), run, None if instance.digest == self._digest else instance),
                self._process.stdin,
            )
            self._process.stdin.flush()
        self._digest, allowed = instance.digest, deadline_for(task.solver.settings().get("time_limit"), task.deadline)
        end = time.monotonic() + allowed + (0 if self._has_run else _TO_START)
        self._has_run, paused = True, None
        while time.monotonic() < (end if paused is None else paused + _TO_COMPILE):
            try:
                kind, *content = self._replies.get(timeout=0.05)
            except queue.Empty:
                if (status := self._process.poll()) is not None and self._replies.empty():
                    cause = f"{'signal' if status < 0 else 'status'} {abs(status)}"
                    raise HostLost(f"Its worker died ({cause}): a crash, or too little memory") from None
                continue
            if kind == COMPILING:
                paused = time.monotonic()
            elif kind in (ALIVE, COMPILED):
                end, paused = end + time.monotonic() - paused if paused else time.monotonic() + allowed, None
            else:
                return kind, *content
        with self._errors.open("rb") as errors:
            raise HostLost(
                f"Stopped at the deadline of {allowed:g} s of wall time; deadline= sets another{last_words(errors)}"
            )

    def close(self) -> None:
        with _lock:
            if self not in _everyone:
                return
            _everyone.remove(self)
        family = []
        with contextlib.suppress(psutil.Error):
            family = psutil.Process(self._process.pid).children(recursive=True)
        if os.name == "posix":
            with contextlib.suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        for process in (*family, self._process):  # one may have left the group
            with contextlib.suppress(psutil.Error):
                process.kill()
        self._process.wait()
        with contextlib.suppress(OSError):
            self._process.stdin.close()
        os.close(self._lifeline)
        self._folder.cleanup()


@atexit.register
def close_hosts(launch: str | None = None) -> None:
    for host in list(_everyone):
        if launch in (None, host.serves[0]):
            host.close()


def _host_for(task: Task, instance: SubsetInstance) -> Host:
    """Each algorithm has its own, so that none pays for what another left running."""
    serves = task.launch, f"{task.version} {instance.problem}"
    with _lock:
        host = next((one for one in _idle if one.serves == serves and one in _everyone), None)
        outdated = [one for one in _idle if one.serves[0] != task.launch] or _idle[:-_MOST_IDLE]
        _idle[:] = [one for one in _idle if one is not host and one not in outdated]
    for one in outdated:
        if one is not host:
            one.close()
    return host or Host(serves, task.folder)


def run_supervised(task: Task, runs: Iterable[int], instance: SubsetInstance, outcome: BatchResult) -> None:
    host = _host_for(task, instance)
    for run in runs:
        try:
            kind, content, inputs = host.run(task, instance, run)
        except HostLost as error:
            host.close()
            outcome.failures.append(Failure(task.key, run, str(error), fatal=True))
            return
        outcome.inputs += [(task.version, path, digest) for path, digest in inputs if task.solver.has_user_code]
        if kind == FINISHED:
            outcome.finished.append((task.key, content))
        else:
            outcome.failures.append(Failure(task.key, run, content))
    with _lock:
        _idle.append(host)
