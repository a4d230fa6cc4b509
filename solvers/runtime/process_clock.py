"""Measures the CPU time of a process with all its threads and descendants, so that user code is charged for them.

To find the descendants takes a scan of the system's process table, which lasts several milliseconds. So scans are made
sparingly, and their time is left out of the readings.

The systems differ in what becomes of the CPU time of a process that has ended. Linux adds it to the parent's, where
anyone can read it. macOS does so too, but tells only the parent itself. Windows forgets it. Where the time cannot be
read, the clock keeps its last reading of the process.
"""

import contextlib
import os
import sys
import time
import weakref
from dataclasses import dataclass
from typing import Any

import psutil

from solvers.runtime import timing

simulated_platform: str | None = None  # tests set this to "darwin" or "win32", to take the branches for that system

_NOISE_SECONDS = 1e-4
_MIN_SECONDS_BETWEEN_SCANS = 0.05
_PAUSE_PER_SCAN_SECOND = 50  # so that scans take at most 2% of a run's wall time
_SECONDS_BETWEEN_READINGS = 1e-3  # of known descendants, which take far longer to read than a cheap evaluation does
_process_time = time.process_time if timing.thread_time is time.thread_time else time.perf_counter

_running_clocks: "weakref.WeakSet[ProcessTreeClock]" = weakref.WeakSet()


def current_platform() -> str:
    """Return the system whose way of accounting for CPU time is assumed, as a value of `sys.platform`."""
    return simulated_platform or sys.platform


@dataclass
class _Descendant:
    """What a clock knows of one process below its root."""

    branch: int  # the pid of the root's child that this process is, or descends from
    seconds: float = 0.0  # its CPU time when it was last read
    has_ended: bool = False


class ProcessTreeClock:
    """Measures the CPU seconds that a root process and its descendants have spent since the clock was made.

    The root is the process that makes the clock, unless `root_pid` names another. The clock can be pickled, and read in
    any process. With `descendants_only`, the root's own time is left out.
    """

    def __init__(self, descendants_only: bool = False, root_pid: int | None = None) -> None:
        self._root_pid = root_pid or os.getpid()
        self._is_read_from_outside = self._root_pid != os.getpid()  # so its readings cost the tree nothing
        self._descendants_only = descendants_only
        self._descendants: dict[tuple[int, float], _Descendant] = {}  # by pid and time of creation
        self._reaped_seconds = 0.0  # of the root's children that have ended and been waited for
        self._descendant_seconds = 0.0  # of all descendants, living or not
        self.uncounted_seconds = 0.0  # spent on this clock's own readings, on compiling and on first imports
        self._scanning_pid = 0  # the process that made the last scan
        self._next_scan_time = 0.0
        self._next_reading_time = 0.0  # of the descendants that are known already
        self._start = self._total_seconds(must_scan=True) + self.uncounted_seconds
        self.uncounted_seconds = 0.0  # the first scan came before the start
        self._thread_start = self._thread_seconds()
        _running_clocks.add(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        _running_clocks.add(self)

    @property
    def elapsed(self) -> float:
        """The CPU seconds so far. A reading may take milliseconds of wall time, so a loop uses `elapsed_quickly`."""
        return max(0.0, self._total_seconds(must_scan=True) - self._start)

    @property
    def elapsed_quickly(self) -> float:
        """The same as `elapsed`, but it may miss descendants' last millisecond, and one that has only just started."""
        return max(0.0, self._total_seconds(must_scan=False) - self._start)

    @property
    def elapsed_outside_thread(self) -> float:
        """The part of `elapsed_quickly` that the thread which made the clock did not spend. Only it may read this.

        Up to 0.1 ms is taken for noise, and counts as 0.
        """
        seconds = self.elapsed_quickly - (self._thread_seconds() - self._thread_start)
        return seconds if seconds > _NOISE_SECONDS else 0.0

    @property
    def descendant_pids(self) -> list[int]:
        """The descendants that were alive at the last reading."""
        return [pid for (pid, _), descendant in self._descendants.items() if not descendant.has_ended]

    def _thread_seconds(self) -> float:
        """Return the current thread's CPU time, less the time that does not count."""
        return timing.thread_time() - self.uncounted_seconds

    def _total_seconds(self, must_scan: bool) -> float:
        """Return the CPU time of the process tree since its processes began, less the time that does not count."""
        is_root = os.getpid() == self._root_pid
        if must_scan or time.monotonic() >= self._next_reading_time or os.getpid() != self._scanning_pid:
            self._read_descendants(is_root, must_scan)
        if self._descendants_only:
            return self._descendant_seconds
        root_seconds = _process_time() if is_root else _own_seconds(psutil.Process(self._root_pid))
        return self._descendant_seconds + root_seconds - self.uncounted_seconds

    def _read_descendants(self, is_root: bool, must_scan: bool) -> None:
        """Bring `_descendant_seconds` up to date. Parents are read before their children, so none counts twice."""
        if is_root:
            self._reaped_seconds = _seconds_of_own_reaped_children()
        elif current_platform() == "linux":
            self._reaped_seconds = _seconds_of_reaped_children(psutil.Process(self._root_pid))

        is_scan_due = must_scan or time.monotonic() >= self._next_scan_time or os.getpid() != self._scanning_pid
        if is_root and _surely_has_no_child():
            self._descendants.clear()
        elif is_scan_due or self._descendants:
            start = timing.thread_time()
            if is_scan_due:
                self._scan_process_table()
            self._read_known_descendants(is_root)
            self._next_reading_time = time.monotonic() + _SECONDS_BETWEEN_READINGS
            if not self._is_read_from_outside:
                self.uncounted_seconds += timing.thread_time() - start

        seconds = self._reaped_seconds + sum(descendant.seconds for descendant in list(self._descendants.values()))
        # A process that ends during a reading may be missed, but the clock must never run backwards.
        self._descendant_seconds = max(self._descendant_seconds, seconds)

    def _scan_process_table(self) -> None:
        """Add the root's new descendants to `_descendants`, and decide when the next scan is due."""
        start = timing.thread_time()
        branch_by_pid: dict[int, int] = {}
        for process in psutil.Process(self._root_pid).children(recursive=True):  # parents come before their children
            with contextlib.suppress(psutil.Error):
                branch = branch_by_pid.get(process.ppid(), process.pid)
                branch_by_pid[process.pid] = branch
                self._descendants.setdefault((process.pid, process.create_time()), _Descendant(branch))
        pause = max(_MIN_SECONDS_BETWEEN_SCANS, _PAUSE_PER_SCAN_SECOND * (timing.thread_time() - start))
        self._next_scan_time = time.monotonic() + pause
        self._scanning_pid = os.getpid()

    def _read_known_descendants(self, is_root: bool) -> None:
        """Read each living descendant's time, and forget the ended ones whose time is now part of another reading."""
        platform = current_platform()
        living_pids = set()
        for key, descendant in list(self._descendants.items()):
            pid, creation_time = key
            if not descendant.has_ended:
                _read_descendant(descendant, pid, creation_time)
            if not descendant.has_ended:
                living_pids.add(pid)
                continue
            was_reaped_by_this_process = is_root and descendant.branch not in living_pids
            if platform == "linux" or (platform != "win32" and was_reaped_by_this_process):
                self._descendants.pop(key, None)


def leave_out_of_running_clocks(seconds: float) -> None:
    """Take CPU seconds that this process has just spent, such as on compiling, off each `ProcessTreeClock` in it."""
    for clock in list(_running_clocks):
        clock.uncounted_seconds += seconds


def _read_descendant(descendant: _Descendant, pid: int, creation_time: float) -> None:
    """Update a descendant's CPU time, or mark it as ended."""
    try:
        process = psutil.Process(pid)
        if process.create_time() == creation_time:
            descendant.seconds = _own_seconds(process) + _seconds_of_reaped_children(process)
        else:  # another process has been given its pid
            descendant.has_ended = True
    except (psutil.ZombieProcess, psutil.AccessDenied):
        pass  # it still exists, so its last reading stands
    except (psutil.NoSuchProcess, OSError):
        descendant.has_ended = True


def _own_seconds(process: psutil.Process) -> float:
    """Return the CPU time of a process's threads."""
    if current_platform() == "linux":
        # Linux has a clock for each process that is finer than psutil's ticks. This is `clock_getcpuclockid(pid)`.
        return time.clock_gettime((~process.pid << 3) | 2)
    times = process.cpu_times()
    return times.user + times.system


def _seconds_of_reaped_children(process: psutil.Process) -> float:
    """Return the CPU time of the children that a process has waited for, or 0 where the system does not tell."""
    if current_platform() != "linux":
        return 0.0
    times = process.cpu_times()
    return times.children_user + times.children_system


def _seconds_of_own_reaped_children() -> float:
    """Return the CPU time of the children that this process has waited for. Windows does not keep it."""
    if current_platform() == "win32":
        return 0.0
    import resource

    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _surely_has_no_child() -> bool:
    """Return True if this process has no child. The test is cheap, but can tell only on Linux."""
    if current_platform() != "linux":
        return False
    try:
        os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except ChildProcessError:
        return True
    return False
