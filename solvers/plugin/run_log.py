"""What we saw of a user's run: its evaluations and its best so far, from any of its threads and processes."""

import contextlib
import math
import mmap
import os
import sys
import tempfile
import threading
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from solvers.base import as_columns, filled_up, recount
from solvers.instance import Instance
from solvers.plugin.counting import Spent
from solvers.plugin.cpu import FamilyClock
from solvers.timing import with_allowance
from solvers.trajectory import improvements

if sys.platform != "win32":
    import fcntl

_COUNT, _BEST, _POINTS, _STOPPED, _SAW_MATRIX, _HAS_ANSWER, _PATH = range(7)
_TALLIES = 7
_TIMED_PATH = 16  # under a time limit, copies of a run agree only at its start
_MOST_POINTS = 20_000
_CALLS_A_LOOK = 16  # at the clock
_threads = threading.Lock()


class OverBudget(Exception):
    """`Spent` for a worker of the user's own pool, which hands an Exception back but dies of anything else."""


class RunLog:
    """It lives in a mapped file, so that a pickled or forked copy writes to the same one."""

    def __init__(self, k: int, time_limit: float | None, budget: int | None, clock: FamilyClock | None = None) -> None:
        self._k, self._limit, self._budget = k, time_limit or math.inf, budget or math.inf
        descriptor, self._path = tempfile.mkstemp(prefix="mkcp-")
        os.ftruncate(descriptor, 8 * (_TALLIES + k + 3 * _MOST_POINTS))
        os.close(descriptor)
        self._owner = os.getpid()
        self._open()
        self._tally[_BEST] = -1
        self.clock = clock or FamilyClock()

    def _open(self) -> None:
        self._file = Path(self._path).open("r+b")  # noqa: SIM115
        self._tally = memoryview(mmap.mmap(self._file.fileno(), 0)).cast("d")
        numbers = np.asarray(self._tally)[_TALLIES:]
        self._answer, self._points = numbers[: self._k], numbers[self._k :].reshape(-1, 3)

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: value for name, value in vars(self).items() if name not in ("_file", "_tally", "_answer", "_points")
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._open()

    def close(self) -> None:
        self._file.close()
        with contextlib.suppress(OSError):
            Path(self._path).unlink()

    @contextlib.contextmanager
    def _locked(self) -> Iterator[None]:
        with _threads:
            if sys.platform != "win32":
                fcntl.lockf(self._file, fcntl.LOCK_EX)
            try:
                yield
            finally:
                if sys.platform != "win32":
                    fcntl.lockf(self._file, fcntl.LOCK_UN)

    @property
    def evaluations(self) -> int:
        return int(self._tally[_COUNT])

    @property
    def stopped(self) -> bool:
        return bool(self._tally[_STOPPED])

    @property
    def saw_the_matrix(self) -> bool:
        return bool(self._tally[_SAW_MATRIX])

    @property
    def has_answer(self) -> bool:
        return bool(self._tally[_HAS_ANSWER])

    def note_the_matrix(self) -> None:
        self._tally[_SAW_MATRIX] = 1

    def count(self, columns: np.ndarray, objective: float) -> None:
        """Raises once the evaluations are spent, or the time is and an answer came within it."""
        tally = self._tally
        with self._locked():
            out_of_time = self.has_answer and not tally[_COUNT] % _CALLS_A_LOOK and self._is_out_of_time()
            if tally[_STOPPED] or tally[_COUNT] >= self._budget or out_of_time:
                tally[_STOPPED] = 1
                in_main = os.getpid() == self._owner and threading.current_thread() is threading.main_thread()
                raise Spent if in_main else OverBudget("the run's budget is spent")
            tally[_COUNT] += 1
            if (
                self._limit == math.inf or tally[_COUNT] <= _TIMED_PATH
            ):  # a sum, which the order of threads cannot change
                tally[_PATH] = (tally[_PATH] + zlib.crc32(columns.data)) % 2**52
            if objective > tally[_BEST] and len(distinct := np.unique(columns)) <= self._k:
                self._improve(distinct, objective)

    def _is_out_of_time(self) -> bool:
        return self._limit < math.inf and self.clock.at_least() > with_allowance(self._limit)

    def _improve(self, columns: np.ndarray, objective: float) -> None:
        tally, seconds = self._tally, self.clock.elapsed
        at = min(int(tally[_POINTS]), _MOST_POINTS - 1)
        self._points[at], tally[_POINTS], tally[_BEST] = (tally[_COUNT], seconds, objective), at + 1, objective
        if seconds <= self._limit:
            if len(columns) < self._k:
                columns = filled_up(columns, self._k)
            self._answer[:], tally[_HAS_ANSWER] = columns, 1

    def path(self) -> tuple[Any, ...]:
        """What it evaluated, and under a time limit when it improved."""
        improvements = self._points[: int(self._tally[_POINTS]), ::2].tolist() if self._limit < math.inf else []
        return self._tally[_PATH], improvements

    def best_in_time(self, instance: Instance) -> tuple[tuple[int, ...], float]:
        """The best that was evaluated within the limits, filled up to k columns, and its objective."""
        columns = as_columns(self._answer.astype(np.int64))
        return columns, recount(instance, self._k, columns, None)

    def trajectory(self, objective: float, evaluations: int, seconds: float, in_time_only: bool) -> np.ndarray:
        """It ends with the run's answer, which we may not have seen before."""
        points = self._points[: int(self._tally[_POINTS])]
        if in_time_only:
            points, seconds = points[points[:, 1] <= self._limit], min(seconds, self._limit)
        points = np.vstack([points, [max(1, evaluations), seconds, objective]])
        points[:, 1] = np.minimum(np.maximum.accumulate(points[:, 1]), seconds)
        return improvements(points, objective)
