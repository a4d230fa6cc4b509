"""The clocks that measure a run's CPU time against its time limit."""

import math

from solvers.runtime.process_clock import ProcessTreeClock
from solvers.runtime.timing import thread_time, uncounted_time


class Clock:
    """Measures the CPU seconds that the current thread has spent since the clock was made.

    Other threads are left out, since a Dask worker runs several solvers in one process. So is `uncounted_time`.
    A `limit` of None means that there is no time limit.
    """

    def __init__(self, limit: float | None = None) -> None:
        self.limit = math.inf if limit is None else limit
        self.start = thread_time()
        self._uncounted_at_start = uncounted_time.seconds

    @property
    def elapsed(self) -> float:
        """The CPU seconds that count towards the run so far."""
        return thread_time() - self.start - self._uncounted_seconds

    @property
    def elapsed_outside_thread(self) -> float:
        """The part of `elapsed` that other threads and processes spent, and that a kernel's readings therefore miss."""
        return 0.0

    @property
    def left(self) -> float:
        """The seconds until the time limit. They are negative once it has passed, and infinite if there is none."""
        return self.limit - self.elapsed

    @property
    def thread_deadline(self) -> float:
        """The time limit as a reading of `thread_time`, which is the clock that kernels read. It is 0 for no limit."""
        return 0.0 if self.limit == math.inf else self.start + self.limit + self._uncounted_seconds

    @property
    def _uncounted_seconds(self) -> float:
        """The time that this thread has spent since the clock was made, and that does not count."""
        return uncounted_time.seconds - self._uncounted_at_start


class UserCodeClock(Clock):
    """A clock that also counts the CPU time of the threads and processes that user code starts.

    A loop should read `left`, since `elapsed` may scan the process table.
    """

    def __init__(self, limit: float | None) -> None:
        self._process_tree = ProcessTreeClock()
        super().__init__(limit)

    @property
    def elapsed(self) -> float:
        """The CPU seconds that the process and its descendants have spent on the run so far."""
        return self._process_tree.elapsed

    @property
    def elapsed_outside_thread(self) -> float:
        """The part of `elapsed` that other threads and processes spent."""
        return self._process_tree.elapsed_outside_thread

    @property
    def left(self) -> float:
        """The seconds until the time limit. A process that has only just started may not be counted yet."""
        return self.limit - self._process_tree.elapsed_quickly

    @property
    def _uncounted_seconds(self) -> float:
        """The time that was spent on compiling, on first imports and on reading this clock."""
        return self._process_tree.uncounted_seconds
