"""Records a run's trajectory: a row of evaluations, CPU seconds and objective for each improvement of its best.

Kernels cannot grow an array, so they write to a `TrajectoryBuffer` of fixed size, with raw clock readings and fitness.
Between two calls of a kernel, a `TrajectoryRecorder` empties the buffer. At the end it converts the points.
"""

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

_BUFFER_POINTS = 1024
_ROUNDING_TOLERANCE = 1e-6
_MAX_SHARE_OUTSIDE_THREAD = 0.999  # of a run's time; it prevents a division by zero

# The columns of a point. The value is a fitness until `TrajectoryRecorder.finish` converts it to the objective.
_N_COLUMNS = 3
_EVALUATIONS, _TIME, _VALUE = range(_N_COLUMNS)
_NO_POINTS = np.zeros((0, _N_COLUMNS))

# The words of `TrajectoryBuffer.notes`
_SECONDS = 0  # this word and the next are the `struct timespec` to which the clock function writes
_NANOSECONDS = 1
_CLOCK_FUNCTION = 2  # the address of `clock_gettime`, or of a stand-in
_CLOCK_ID = 3  # its first argument
_USED = 4  # the number of points in the buffer
_CAPACITY = 5  # the number of points that fit; 0 turns recording off


@CALLBACK
def _python_clock_gettime(clock_id: int, timespec_address: Any) -> int:
    """Stand in for C's `clock_gettime` where that is missing, or is not the clock that `timing.thread_time` reads."""
    timespec = (ctypes.c_int64 * 2).from_address(timespec_address)
    timespec[:] = [0, int(timing.thread_time() * 1e9)]
    return 0


if sys.platform != "win32" and timing.thread_time is time.thread_time:
    _CLOCK_FUNCTION_AND_ID = address_of_function(ctypes.CDLL(None).clock_gettime), time.CLOCK_THREAD_CPUTIME_ID
    _QUICKEST_CLOCK_ID = time.CLOCK_MONOTONIC  # unlike CPU time, it is read without a call into the system's kernel
else:
    _CLOCK_FUNCTION_AND_ID = address_of_function(_python_clock_gettime), 0
    _QUICKEST_CLOCK_ID = 0


def quick_clock_notes() -> np.ndarray:
    """Return notes with which `cpu_seconds` reads the quickest clock there is, which may show wall time instead."""
    return np.array([0, 0, _CLOCK_FUNCTION_AND_ID[0], _QUICKEST_CLOCK_ID], np.int64)


class TrajectoryBuffer(NamedTuple):
    """The arrays through which a kernel reads the clock and records its improvements."""

    points: np.ndarray  # rows of evaluations, clock reading and fitness
    notes: np.ndarray  # words that say how to read the clock, and how full `points` is

    @classmethod
    def new(cls, has_room: bool) -> "TrajectoryBuffer":
        """Return an empty buffer, with room for points or without. It records once a recorder has turned it on."""
        points = np.empty((_BUFFER_POINTS, _N_COLUMNS)) if has_room else _NO_POINTS
        return cls(points, np.array([0, 0, *_CLOCK_FUNCTION_AND_ID, 0, 0], np.int64))


@subroutine
def record_improvement(trajectory_buffer: TrajectoryBuffer, evaluations: int, fitness: float) -> None:
    """Record in the buffer that the run has now reached this fitness, after this number of evaluations."""
    record_improvement_at(pointer(trajectory_buffer.points), pointer(trajectory_buffer.notes), evaluations, fitness)


@inlined
def record_improvement_at(points: Pointer, notes: Pointer, evaluations: int, fitness: float) -> None:
    """Record an improvement through pointers to a buffer's two arrays.

    Nothing happens if recording is off. In a full buffer, the new point replaces the last one.
    """
    if notes[_CAPACITY]:
        index = min(notes[_USED], notes[_CAPACITY] - 1)
        seconds = cpu_seconds(notes)
        points[_N_COLUMNS * index + _EVALUATIONS] = evaluations
        points[_N_COLUMNS * index + _TIME] = seconds
        points[_N_COLUMNS * index + _VALUE] = fitness
        notes[_USED] = index + 1


@inlined
def cpu_seconds(notes: Pointer) -> float:
    """Read the clock `timing.thread_time` from compiled code, through the `notes` of a `TrajectoryBuffer`."""
    call_by_address(notes[_CLOCK_FUNCTION], notes[_CLOCK_ID], notes)
    return notes[_SECONDS] + notes[_NANOSECONDS] / 1e9


class TrajectoryRecorder:
    """Gathers the improvements of one run into its trajectory. It records nothing unless `is_enabled`.

    The recorder makes a buffer for the run's kernels, or resets and reuses the one that it is given.
    """

    def __init__(self, is_enabled: bool, trajectory_buffer: TrajectoryBuffer | None = None) -> None:
        if trajectory_buffer is None:
            trajectory_buffer = TrajectoryBuffer.new(has_room=is_enabled)
        trajectory_buffer.notes[_USED] = 0
        trajectory_buffer.notes[_CAPACITY] = _BUFFER_POINTS if is_enabled else 0
        self.trajectory_buffer = trajectory_buffer
        self._is_enabled = is_enabled
        self._chunks = [_NO_POINTS]

    def collect(self, evaluations_before: int = 0) -> None:
        """Move the buffer's points into the recorder. Call this between two calls of a kernel.

        `evaluations_before` is added to each point, for a kernel whose count leaves out some of the run's evaluations.
        """
        n_points = self.trajectory_buffer.notes[_USED]
        if not n_points:
            return
        points = self.trajectory_buffer.points[:n_points].copy()
        if evaluations_before:
            points[:, _EVALUATIONS] += evaluations_before
        self._chunks.append(points)
        self.trajectory_buffer.notes[_USED] = 0

    def add(self, evaluations: int, fitness: float) -> None:
        """Record from Python that the run has now reached this fitness, after this number of evaluations."""
        if self._is_enabled:
            self._chunks.append(np.array([[evaluations, timing.thread_time(), fitness]], float))

    def finish(self, scale: Scale, clock: Clock, objective: float, seconds: float) -> np.ndarray | None:
        """Return the trajectory as rows of evaluations, CPU seconds and objective, or None if recording is off.

        `objective` and `seconds` are the run's final result and total time. No point exceeds either.
        """
        if not self._is_enabled:
            return None
        self.collect()
        points = np.concatenate(self._chunks)
        points[:, _TIME] -= clock.start
        points[:, _VALUE] = scale.objectives(points[:, _VALUE])

        may_be_rounded = not (scale.has_integer_fitness and scale.is_exact)
        if may_be_rounded:
            # Near 0, a rounding error is small only in comparison with the values that the run saw earlier.
            tolerance = _ROUNDING_TOLERANCE * np.abs(points[:, _VALUE]).max()
            if math.isclose(points[-1, _VALUE], objective, rel_tol=_ROUNDING_TOLERANCE, abs_tol=tolerance):
                points[-1, _VALUE] = objective

        # A kernel's readings miss the time of other threads, and include uncounted time. So they are stretched in
        # proportion to the first, and capped at the run's total because of the second.
        outside_thread = min(clock.elapsed_outside_thread, seconds * _MAX_SHARE_OUTSIDE_THREAD)
        if outside_thread or points[-1, _TIME] > seconds:
            points[:, _TIME] = np.minimum(points[:, _TIME] * seconds / (seconds - outside_thread), seconds)
        return improving_points(points, objective, scale.sign)


def improving_points(points: np.ndarray, objective: float, sign: int = 1) -> np.ndarray:
    """Return the points that beat all earlier ones, up to the first that reaches the run's final `objective`.

    `points` has rows of evaluations, seconds and objective. Any value in it that is better than `objective` is replaced
    by `objective`, in place. `sign` is -1 if a lower objective is better.
    """
    merits = np.minimum(sign * points[:, _VALUE], sign * objective)
    points[:, _VALUE] = sign * merits + 0.0  # adding 0.0 turns -0.0 into 0.0
    is_improvement = np.ones(len(points), bool)
    is_improvement[1:] = merits[1:] > np.maximum.accumulate(merits[:-1])
    return points if is_improvement.all() else points[is_improvement]
