"""A run's best so far, as rows of evaluations, CPU seconds and objective: one for each improvement."""

import ctypes
import sys
import time
from typing import Any, NamedTuple

import numpy as np

from solvers import timing
from solvers.base import Clock
from solvers.compiled.calls import CALLBACK, address_of, call
from solvers.compiled.jit import subroutine
from solvers.compiled.memory import pointer
from solvers.instance import Instance

_ROOM = 1024
_NO_POINTS = np.zeros((0, 3))


@CALLBACK
def _python_clock(_: int, place: Any) -> int:
    (ctypes.c_int64 * 2).from_address(place)[:] = [0, int(timing.thread_time() * 1e9)]
    return 0


if sys.platform != "win32" and timing.thread_time is time.thread_time:
    _CLOCK = address_of(ctypes.CDLL(None).clock_gettime), time.CLOCK_THREAD_CPUTIME_ID
else:
    _CLOCK = address_of(_python_clock), 0


class Trail(NamedTuple):
    """What a kernel writes its improvements to. It has no room where the run keeps none."""

    points: np.ndarray
    notes: np.ndarray  # the clock's seconds and nanoseconds, its address and id, and the points in use


@subroutine
def mark(trail: Trail, evaluations: int, units: int) -> None:
    if len(trail.points):
        notes = pointer(trail.notes)
        call(notes[2], notes[3], notes)
        at = min(notes[4], len(trail.points) - 1)
        trail.points[at, 0], trail.points[at, 1], trail.points[at, 2] = evaluations, notes[0] + notes[1] / 1e9, units
        notes[4] = at + 1


class Recorder:
    def __init__(self, wanted: bool) -> None:
        self.trail = Trail(np.empty((_ROOM, 3)) if wanted else _NO_POINTS, np.array([0, 0, *_CLOCK, 0], np.int64))
        self._wanted, self._parts = wanted, [_NO_POINTS]

    def collect(self, evaluations_before: int = 0) -> None:
        """Empty the trail, between two calls of a kernel."""
        if used := self.trail.notes[4]:
            self._parts.append(self.trail.points[:used] + np.array([evaluations_before, 0, 0]))
            self.trail.notes[4] = 0

    def add(self, evaluations: int, units: int) -> None:
        if self._wanted:
            self._parts.append(np.array([[evaluations, timing.thread_time(), units]], float))

    def finish(self, instance: Instance, clock: Clock, objective: float) -> np.ndarray | None:
        if not self._wanted:
            return None
        self.collect()
        points = np.concatenate(self._parts)
        points[:, 1] -= clock.start
        points[:, 2] /= instance.units.per_weight
        return improvements(points, objective)


def improvements(points: np.ndarray, objective: float) -> np.ndarray:
    """The points that beat all before them, up to the first that reaches the run's objective."""
    points[:, 2] = np.minimum(points[:, 2], objective)
    best_before = np.maximum.accumulate(np.append(-1, points[:-1, 2]))
    return points[points[:, 2] > best_before]
