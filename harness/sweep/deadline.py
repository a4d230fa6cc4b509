"""Decides when a run of user code counts as hanging, and must be killed.

A deadline that the user gives is wall time. The default deadline leaves out the time in which the run waits for a free
core: it counts the run's CPU time while the run computes, and wall time while it sleeps. So a busy machine fails no
honest run, and a run that sleeps or loops for ever still fails.
"""

import contextlib
import time

import psutil

from solvers.runtime.process_clock import ProcessTreeClock, current_platform

_DEADLINE_WITHOUT_TIME_LIMIT = 3600.0  # in seconds
_DEADLINE_PER_TIME_LIMIT = 3
_DEADLINE_MARGIN_SECONDS = 5
_CHECKS_PER_DEADLINE = 20  # each check of a run's activity scans the process table
_MIN_COMPUTING_SHARE = 0.03  # of a core; a loop that does little but sleep uses less


def deadline_for(time_limit: float | None, configured_deadline: float | None) -> float:
    """Return the seconds after which a run of user code is killed. A `deadline` in the config takes precedence."""
    if configured_deadline:
        return configured_deadline
    if time_limit:
        return _DEADLINE_PER_TIME_LIMIT * time_limit + _DEADLINE_MARGIN_SECONDS
    return _DEADLINE_WITHOUT_TIME_LIMIT


def describe_counted_time(configured_deadline: float | None) -> str:
    """Return which time counts towards the deadline, as words that follow a number of seconds."""
    return "of wall time" if configured_deadline else "of computing or sleeping"


class Activity:
    """Watches whether the processes of a run compute. With `descendants_only`, the host merely waits for a program."""

    def __init__(self, host_pid: int, descendants_only: bool) -> None:
        self._host_pid = host_pid
        self._descendants_only = descendants_only
        self._clock: ProcessTreeClock | None = None  # made at the first check, which most runs never reach
        self._cpu_seconds = 0.0

    def seconds_waited_for_core(self, wall_seconds: float) -> float:
        """Return how much of the `wall_seconds` since the previous call the run spent on waiting for a free core."""
        if self._clock is None:
            self._clock = ProcessTreeClock(self._descendants_only, self._host_pid)
            return 0.0
        cpu_seconds = self._clock.elapsed - self._cpu_seconds
        self._cpu_seconds += cpu_seconds
        pids = self._clock.descendant_pids
        if not self._descendants_only:
            pids.append(self._host_pid)
        is_computing = cpu_seconds >= _MIN_COMPUTING_SHARE * wall_seconds or any(map(_is_ready_to_run, pids))
        return max(0.0, wall_seconds - cpu_seconds) if is_computing else 0.0


def _is_ready_to_run(pid: int) -> bool:
    """Return whether a thread of this process is running or waits for a core. Only Linux can tell."""
    if current_platform() != "linux":
        return False
    with contextlib.suppress(psutil.Error):
        threads = psutil.Process(pid).threads()
        return any(psutil.Process(thread.id).status() == psutil.STATUS_RUNNING for thread in threads)
    return False


class Deadline:
    """The time that one run has left. It is plain wall time, unless an `activity` tells which of it to leave out."""

    def __init__(self, seconds: float, activity: Activity | None) -> None:
        self._activity = activity
        self._check_interval = seconds / _CHECKS_PER_DEADLINE
        self._last_check = time.monotonic()
        self._end = self._last_check + seconds
        self._paused_since = 0.0
        self._pause_ends: list[float] = []  # for each pause that is under way, the time by which it must end

    def pause(self, max_seconds: float) -> None:
        """Stop counting time until `resume` is called, which must be within `max_seconds`. Pauses may be nested."""
        if not self._pause_ends:
            self._paused_since = time.monotonic()
        self._pause_ends.append(time.monotonic() + max_seconds)

    def resume(self) -> None:
        """End the latest pause, if there is one."""
        if not self._pause_ends:
            return
        self._pause_ends.pop()
        if not self._pause_ends:
            paused_seconds = time.monotonic() - self._paused_since
            self._end += paused_seconds
            self._last_check += paused_seconds

    def has_passed(self) -> bool:
        """Return whether the run is out of time. Call this often, since it also checks on the run's activity."""
        now = time.monotonic()
        if self._pause_ends:
            return now >= max(self._pause_ends)
        if self._activity is not None:
            if now < self._last_check + self._check_interval:
                return False
            with contextlib.suppress(psutil.Error, OSError):  # the host has died, which its supervisor will report
                self._end += self._activity.seconds_waited_for_core(now - self._last_check)
            self._last_check = now
        return now >= self._end
