"""The clock that times a run."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event

_COARSEST_TICK = 1e-4


def fine_enough(clock: Callable[[], float]) -> bool:
    """Measured, since Windows claims 100 ns for a thread clock that ticks every 15.6 ms."""
    for _ in range(3):
        start = clock()
        while (now := clock()) == start:
            pass
        if now - start <= _COARSEST_TICK:
            return True
    return False


# A run holds its core, so where CPU time is too coarse, wall time is the nearest thing.
thread_time = time.thread_time if fine_enough(time.thread_time) else time.perf_counter


def with_allowance(time_limit: float) -> float:
    """A run that takes longer has overrun. A solver needs a moment to notice its limit and to return."""
    return 1.1 * time_limit + 0.01


class _Excused(threading.local):
    """The CPU time of this thread that is no part of any run, less what HiGHS has spent on its behalf."""

    seconds, depth, since, excuses_numba = 0.0, 0, 0.0, False

    def enter(self, change: int) -> None:
        if self.depth == 0:
            self.since = thread_time()
        self.depth += change
        if self.depth == 0:
            self.seconds += thread_time() - self.since

    def charge(self, seconds: float) -> None:
        if thread_time is time.thread_time:  # else the clock is the wall's, and has counted the wait
            self.seconds -= seconds

    @contextmanager
    def all(self) -> Iterator[None]:
        self.enter(1)
        try:
            yield
        finally:
            self.enter(-1)

    @contextmanager
    def compiling(self) -> Iterator[None]:
        """For a solver that cannot know beforehand which kernels it will need."""
        before, self.excuses_numba = self.excuses_numba, True
        try:
            yield
        finally:
            self.excuses_numba = before


class _Compilations(event.Listener):
    def on_start(self, _: Any) -> None:
        excused.enter(int(excused.excuses_numba))

    def on_end(self, _: Any) -> None:
        excused.enter(-int(excused.excuses_numba))


excused = _Excused()
event.register("numba:compiler_lock", _Compilations())
