"""The clock that times a run."""

import time
from collections.abc import Callable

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
