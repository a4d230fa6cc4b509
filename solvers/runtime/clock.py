"""The CPU time of a run."""

import math

from solvers.runtime.process_clock import FamilyClock
from solvers.runtime.timing import excused, thread_time


class Clock:
    """CPU time of this thread alone, since a Dask worker runs several solvers in one process."""

    def __init__(self, limit: float | None = None) -> None:
        self.limit = math.inf if limit is None else limit
        self.start, self._excused = thread_time(), excused.seconds

    @property
    def elapsed(self) -> float:
        return thread_time() - self.start - (excused.seconds - self._excused)

    @property
    def elsewhere(self) -> float:
        """The part of that in other threads, which a kernel's readings miss."""
        return 0.0

    @property
    def left(self) -> float:
        return self.limit - self.elapsed


class ClockOfAll(Clock):
    """With the time of the threads and processes that a user's code starts."""

    def __init__(self, limit: float | None) -> None:
        super().__init__(limit)
        self._family = FamilyClock()

    @property
    def elapsed(self) -> float:
        return super().elapsed + self.elsewhere

    @property
    def elsewhere(self) -> float:
        return self._family.in_others()
