"""A run's best so far, as rows of evaluations, CPU seconds and objective: one for each improvement."""

import ctypes
import math
import sys
import time
from typing import Any, NamedTuple

import numpy as np

from solvers.compiled.calls import CALLBACK, address_of_function, call_by_address
from solvers.compiled.jit import inlined, subroutine
from solvers.compiled.memory import Pointer, pointer
from solvers.runtime import timing
from solvers.runtime.clock import Clock
from solvers.runtime.scale import Scale

_ROOM = 1024
_SECONDS, _NANOSECONDS, _ADDRESS, _CLOCK_ID, _USED, _CAPACITY = range(6)  # a trail's notes
_NO_POINTS = np.zeros((0, 3))


@CALLBACK
def _python_clock(_: int, place: Any) -> int:
    (ctypes.c_int64 * 2).from_address(place)[:] = [0, int(timing.thread_time() * 1e9)]
    return 0


if sys.platform != "win32" and timing.thread_time is time.thread_time:
    _CLOCK = address_of_function(ctypes.CDLL(None).clock_gettime), time.CLOCK_THREAD_CPUTIME_ID
else:
    _CLOCK = address_of_function(_python_clock), 0


class TrajectoryBuffer(NamedTuple):
    """What a kernel writes its improvements to. It has no room where the run keeps none."""

    points: np.ndarray
    notes: np.ndarray  # the clock, and how full `points` is

    @classmethod
    def new(cls, has_room: bool) -> "TrajectoryBuffer":
        return cls(np.empty((_ROOM, 3)) if has_room else _NO_POINTS, np.array([0, 0, *_CLOCK, 0, 0], np.int64))


@subroutine
def mark(trajectory_buffer: TrajectoryBuffer, evaluations: int, units: int) -> None:
    mark_at(pointer(trajectory_buffer.points), pointer(trajectory_buffer.notes), evaluations, units)


@inlined
def mark_at(points: Pointer, notes: Pointer, evaluations: int, level: float) -> None:
    if notes[_CAPACITY]:
        at = min(notes[_USED], notes[_CAPACITY] - 1)
        points[3 * at], points[3 * at + 1], points[3 * at + 2] = evaluations, cpu_seconds(notes), level
        notes[_USED] = at + 1


@inlined
def cpu_seconds(notes: Pointer) -> float:
    """What `timing.thread_time` would return."""
    call_by_address(notes[_ADDRESS], notes[_CLOCK_ID], notes)
    return notes[_SECONDS] + notes[_NANOSECONDS] / 1e9


class Recorder:
    def __init__(self, wanted: bool, trajectory_buffer: TrajectoryBuffer | None = None) -> None:
        self.trajectory_buffer = trajectory_buffer or TrajectoryBuffer.new(wanted)
        self.trajectory_buffer.notes[_USED:] = 0, _ROOM if wanted else 0
        self._wanted, self._parts = wanted, [_NO_POINTS]

    def collect(self, evaluations_before: int = 0) -> None:
        """Empty the trail, between two calls of a kernel."""
        if used := self.trajectory_buffer.notes[_USED]:
            self._parts.append(points := self.trajectory_buffer.points[:used].copy())
            if evaluations_before:
                points[:, 0] += evaluations_before
            self.trajectory_buffer.notes[_USED] = 0

    def add(self, evaluations: int, units: int) -> None:
        if self._wanted:
            self._parts.append(np.array([[evaluations, timing.thread_time(), units]], float))

    def finish(self, scale: Scale, clock: Clock, objective: float, seconds: float) -> np.ndarray | None:
        if not self._wanted:
            return None
        self.collect()
        points = np.concatenate(self._parts)
        points[:, 1] -= clock.start
        points[:, 2] = scale.objectives(points[:, 2])
        if math.isclose(points[-1, 2], objective, rel_tol=1e-6) and not (scale.is_whole and scale.is_exact):
            points[-1, 2] = objective  # of which its level was a rounding
        if (elsewhere := min(clock.elsewhere, seconds * 0.999)) or points[
            -1, 1
        ] > seconds:  # the kernels' clock excuses nothing
            points[:, 1] = np.minimum(points[:, 1] * seconds / (seconds - elsewhere), seconds)
        return improvements(points, objective, scale.sign)


def improvements(points: np.ndarray, objective: float, sign: int = 1) -> np.ndarray:
    """The points that beat all before them, up to the first that reaches the run's objective."""
    values = np.minimum(sign * points[:, 2], sign * objective)
    points[:, 2], is_better = sign * values + 0.0, np.ones(len(points), bool)
    is_better[1:] = values[1:] > np.maximum.accumulate(values[:-1])
    return points if is_better.all() else points[is_better]
