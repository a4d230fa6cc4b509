"""Decides which time counts towards a run: the clock to read, the time to leave out, and when a run has overrun."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event

from solvers.compiled.internals import COMPILER_EVENT

_MAX_TICK_SECONDS = 1e-4
_TICKS_TO_MEASURE = 3
_OVERRUN_FACTOR = 1.1
_OVERRUN_GRACE_SECONDS = 0.01


def is_fine_enough(clock: Callable[[], float]) -> bool:
    """Return whether a clock ticks at least every 0.1 ms.

    The tick is measured, since Windows claims a resolution of 100 ns for a thread clock that ticks every 15.6 ms.
    """
    for _ in range(_TICKS_TO_MEASURE):
        start = clock()
        now = clock()
        while now == start:
            now = clock()
        if now - start <= _MAX_TICK_SECONDS:
            return True
    return False


# The clock that times runs. A run keeps its core busy, so where CPU time is too coarse, wall time is the next best.
thread_time = time.thread_time if is_fine_enough(time.thread_time) else time.perf_counter


def overrun_threshold(time_limit: float) -> float:
    """Return the seconds after which a run has overrun this limit. A solver needs a moment to notice and to return."""
    return _OVERRUN_FACTOR * time_limit + _OVERRUN_GRACE_SECONDS


class _UncountedTime(threading.local):
    """Adds up, for each thread, the CPU time that belongs to no run, such as that of compilation.

    A `Clock` subtracts this time from its readings. Excluded blocks may be nested.
    """

    seconds = 0.0  # the total so far, less what was passed to `charge`
    excludes_compilation = False
    _depth = 0  # the number of excluded blocks that are open
    _start = 0.0  # when the outermost of them began

    def begin_exclusion(self) -> None:
        """Stop counting this thread's time until `end_exclusion` is called. The calls may be nested."""
        if self._depth == 0:
            self._start = thread_time()
        self._depth += 1

    def end_exclusion(self) -> None:
        """End the latest exclusion. The outermost adds its time to `seconds`."""
        self._depth -= 1
        if self._depth == 0:
            self.seconds += thread_time() - self._start

    def charge(self, seconds: float) -> None:
        """Count towards the current run the CPU seconds that another process, such as HiGHS, has spent for it."""
        if thread_time is time.thread_time:  # a wall clock has already counted the wait
            self.seconds -= seconds

    @contextmanager
    def exclude_block(self) -> Iterator[None]:
        """Leave all the time of a `with` block out of the run."""
        self.begin_exclusion()
        try:
            yield
        finally:
            self.end_exclusion()

    @contextmanager
    def exclude_compilation(self) -> Iterator[None]:
        """Leave the time that numba spends on compiling during a `with` block out of the run.

        This serves a solver that cannot know beforehand which kernels it will need.
        """
        was_excluded = self.excludes_compilation
        self.excludes_compilation = True
        try:
            yield
        finally:
            self.excludes_compilation = was_excluded


class _CompilationListener(event.Listener):
    """Tells `uncounted_time` when numba starts and stops compiling, inside an `exclude_compilation` block."""

    def on_start(self, _: Any) -> None:
        """Stop counting time as numba begins to compile, if this thread excludes compilation."""
        if uncounted_time.excludes_compilation:
            uncounted_time.begin_exclusion()

    def on_end(self, _: Any) -> None:
        """Count time again once numba has finished compiling."""
        if uncounted_time.excludes_compilation:
            uncounted_time.end_exclusion()


uncounted_time = _UncountedTime()
event.register(COMPILER_EVENT, _CompilationListener())
