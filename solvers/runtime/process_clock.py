"""Measures the CPU time of a process with all its threads and descendants, so that user code is charged for them."""

import contextlib
import os
import sys
import time

import psutil

from solvers.runtime import timing

_NOISE_SECONDS = 1e-4
_process_time = time.process_time if timing.thread_time is time.thread_time else time.perf_counter


def _seconds_of_reaped_children() -> float:
    """Return the CPU time of this process's children that have ended and been waited for. Windows does not keep it."""
    if sys.platform == "win32":
        return 0.0
    import resource

    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _may_have_children() -> bool:
    """Return False if this process surely has no child. The test is cheap, but can tell only on Linux."""
    if sys.platform != "linux":
        return True
    try:
        os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except ChildProcessError:
        return False
    return True


def _seconds_of_process(process: psutil.Process) -> float:
    """Return the CPU time of a process, including that of its reaped children."""
    times = process.cpu_times()
    if sys.platform == "linux":
        # Linux has a clock for each process that is finer than psutil's ticks. This is `clock_getcpuclockid(pid)`.
        clock_id = (~process.pid << 3) | 2
        seconds = time.clock_gettime(clock_id)
    else:
        seconds = times.user + times.system
    return seconds + times.children_user + times.children_system


class ProcessTreeClock:
    """Measures the CPU seconds that a process and its descendants have spent since that process made the clock.

    The clock can be pickled, and read in any descendant. With `descendants_only`, the process that made the clock
    leaves its own time out of its readings.
    """

    def __init__(self, descendants_only: bool = False) -> None:
        self._root_pid = os.getpid()
        self._descendants_only = descendants_only
        self._seconds_by_pid: dict[int, float] = {}
        self._overhead = 0.0  # the time that this clock has spent on looking for descendants, which does not count
        self._start = self._total_seconds()
        self._thread_start = self._thread_seconds()

    @property
    def elapsed(self) -> float:
        return max(0.0, self._total_seconds() - self._start)

    @property
    def elapsed_outside_thread(self) -> float:
        """The part of `elapsed` that was not spent by the thread that made the clock. Only that thread may read it.

        Up to 0.1 ms is taken for noise, and counts as 0.
        """
        seconds = self.elapsed - (self._thread_seconds() - self._thread_start)
        return seconds if seconds > _NOISE_SECONDS else 0.0

    def _thread_seconds(self) -> float:
        return timing.thread_time() - self._overhead

    def _total_seconds(self) -> float:
        """Return the CPU time of the process tree since its processes began, less this clock's overhead."""
        if os.getpid() != self._root_pid:
            living = self._seconds_of_living_descendants()
            return living + _seconds_of_process(psutil.Process(self._root_pid)) - self._overhead
        living = self._seconds_of_living_descendants() if _may_have_children() else 0.0
        descendants = living + _seconds_of_reaped_children()
        if self._descendants_only:
            return descendants
        return descendants + (_process_time() - self._overhead)

    def _seconds_of_living_descendants(self) -> float:
        """Return the CPU time of the root's living descendants, and add the cost of finding them to the overhead."""
        start = timing.thread_time()
        # Windows does not add an ended child's time to its parent's, so there the child's last reading is kept.
        if sys.platform != "win32":
            self._seconds_by_pid.clear()
        for process in psutil.Process(self._root_pid).children(recursive=True):
            with contextlib.suppress(psutil.Error, OSError):
                self._seconds_by_pid[process.pid] = _seconds_of_process(process)
        self._overhead += timing.thread_time() - start
        return sum(self._seconds_by_pid.values())
