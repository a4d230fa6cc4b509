"""The CPU time of a process with all its threads and descendants."""

import contextlib
import os
import sys
import time

import psutil

from solvers.runtime import timing

_process_time = time.process_time if timing.thread_time is time.thread_time else time.perf_counter


def _of_reaped_children() -> float:
    if sys.platform == "win32":
        return 0.0
    import resource

    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def _may_have_children() -> bool:
    if sys.platform != "linux":
        return True
    try:
        os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except ChildProcessError:
        return False
    return True


def _of_process(process: psutil.Process) -> float:
    """With its reaped children. Linux has a clock for each process that is finer than psutil's ticks."""
    times = process.cpu_times()
    own = time.clock_gettime(~process.pid << 3 | 2) if sys.platform == "linux" else times.user + times.system
    return own + times.children_user + times.children_system


class FamilyClock:
    """Starts at 0. It can be pickled, and read in any descendant."""

    def __init__(self, descendants_only: bool = False) -> None:
        self._root, self._descendants_only = os.getpid(), descendants_only
        self._seen: dict[int, float] = {}
        self._looking = 0.0  # what this clock itself has cost
        self._start, self._thread_start = self._total(), timing.thread_time() - self._looking

    @property
    def elapsed(self) -> float:
        return max(0.0, self._total() - self._start)

    def at_least(self) -> float:
        """A cheap lower bound on `elapsed`."""
        return _process_time() + _of_reaped_children() - self._looking - self._start if os.getpid() == self._root else 0

    def in_others(self) -> float:
        """All but the time of the thread that made the clock, and that asks. Less than 0.1 ms is noise."""
        others = self.elapsed - (timing.thread_time() - self._looking - self._thread_start)
        return others if others > 1e-4 else 0.0

    def _total(self) -> float:
        if os.getpid() != self._root:
            return self._of_living() + _of_process(psutil.Process(self._root)) - self._looking
        living = self._of_living() if _may_have_children() else 0.0
        return living + _of_reaped_children() + (0 if self._descendants_only else _process_time() - self._looking)

    def _of_living(self) -> float:
        start = timing.thread_time()
        if sys.platform != "win32":  # which alone forgets a child that has ended
            self._seen.clear()
        for process in psutil.Process(self._root).children(recursive=True):
            with contextlib.suppress(psutil.Error, OSError):
                self._seen[process.pid] = _of_process(process)
        self._looking += timing.thread_time() - start
        return sum(self._seen.values())
