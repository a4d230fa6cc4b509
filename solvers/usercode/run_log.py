"""What we saw of a user's run: its evaluations and its best so far, from any of its threads and processes."""

import contextlib
import ctypes
import math
import mmap
import os
import tempfile
import threading
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from solvers.base import as_columns, check_repeats, filled_up, recount
from solvers.compiled.calls import CALLBACK, address_of_function
from solvers.errors import InvalidAnswer
from solvers.problems.base import SubsetInstance
from solvers.problems.evaluator import compiled_evaluator
from solvers.problems.indices import as_indices, checked_indices
from solvers.runtime.process_clock import ProcessTreeClock
from solvers.runtime.timing import overrun_threshold
from solvers.runtime.trajectory import improving_points
from solvers.usercode import evaluation_counter
from solvers.usercode.counted_instance import Spent

_NO_BUDGET = 2**62
_REASONS = {
    evaluation_counter.BY_BUDGET: "evaluations",
    evaluation_counter.BY_TIME: "time_limit",
    evaluation_counter.BY_TARGET: "target",
}
_INDEX = np.dtype(np.int64)


class OverBudget(Exception):
    """`Spent` for a worker of the user's own pool, which hands an Exception back but dies of anything else."""


class RunLog:
    """It lives in a mapped file, so that a pickled or forked copy writes to the same one."""

    def __init__(
        self, instance: SubsetInstance, k: int, time_limit: float | None, budget: int | None, target: float | None
    ) -> None:
        self.instance, self.k, self._target = instance, k, target
        self._limit, self._budget = float(time_limit or math.inf), int(budget or _NO_BUDGET)
        descriptor, self._path = tempfile.mkstemp(prefix="mkcp-")
        os.ftruncate(descriptor, 8 * (2 * evaluation_counter.WORDS + k + 3 * evaluation_counter.MOST_POINTS))
        os.close(descriptor)
        self._owner = os.getpid()
        self._open()
        self._words[evaluation_counter.ANSWER_SIZE], self._tally.numbers[evaluation_counter.BEST] = -1, -math.inf
        self._words[evaluation_counter.NEXT_LOOK] = 0 if time_limit else _NO_BUDGET
        self.clock = ProcessTreeClock()

    def _open(self) -> None:
        with Path(self._path).open("r+b") as file:
            shared = np.frombuffer(mmap.mmap(file.fileno(), 0), np.int64)
        words, numbers, answer, points = np.split(
            shared, np.cumsum([evaluation_counter.WORDS, evaluation_counter.WORDS, self.k])
        )
        self._words, self._evaluator, self.scale = words, self.instance.evaluator(), self.instance.scale
        self._read_clock = CALLBACK(self._write_seconds)
        self._tally = evaluation_counter.Tally(
            *(words, numbers.view(float), answer, points.view(float).reshape(-1, 3), self.k, self.instance.n_columns),
            *(
                self._budget,
                self._limit,
                overrun_threshold(self._limit),
                float(self.scale.target_fitness(self._target)),
            ),
            *(self._evaluator.address, self._evaluator.frame, address_of_function(self._read_clock), np.zeros(1)),
        )
        self.counted = compiled_evaluator(evaluation_counter.counted_level, self._tally)
        self._batches = compiled_evaluator(evaluation_counter.counted_levels, self._tally)
        self._call = self.counted.address, self.counted.frame

    def _write_seconds(self, _: int, place: int) -> int:
        ctypes.c_double.from_address(place).value = self.clock.elapsed
        return 0

    def __getstate__(self) -> dict[str, Any]:
        kept = "instance", "k", "_target", "_limit", "_budget", "_path", "_owner", "clock"
        return {name: getattr(self, name) for name in kept}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._open()

    def close(self) -> None:
        self._words[evaluation_counter.STOPPED] = (
            self._words[evaluation_counter.STOPPED] or evaluation_counter.BY_TIME
        )  # for a thread that is left running
        with contextlib.suppress(OSError):
            Path(self._path).unlink()

    def evaluate(self, columns: Any) -> Any:
        """The objective of one solution, or an array of those of each row. Raises once the run is over."""
        if type(columns) is not np.ndarray:
            columns = _as_array(columns)
        if columns.ndim == 2 or columns.dtype == object:
            return self._evaluate_each(columns)
        chosen = np.ascontiguousarray(as_indices(columns, self._tally.n_columns))
        if not self.instance.has_any_size and len(chosen) != self.k:
            name = self.instance.name
            raise InvalidAnswer(f"it evaluated {len(chosen)} columns, but the objective of {name} takes k = {self.k}")
        level = evaluation_counter.count_one(*self._call, chosen)
        return self.scale.objective(level) if level == level else self.raise_cause(chosen)

    def _evaluate_each(self, solutions: np.ndarray) -> np.ndarray:
        if (
            solutions.dtype.kind not in "iu"
            or solutions.shape[1] == self._tally.n_columns
            or self.instance.has_user_code
        ):
            return np.array([self.evaluate(one) for one in solutions])
        rows, levels = np.ascontiguousarray(solutions, _INDEX), np.empty(len(solutions))
        if (
            done := evaluation_counter.count_each(
                self._batches.address, self._batches.frame, rows, levels, np.empty(3, _INDEX)
            )
        ) < len(rows):
            self.raise_cause(rows[done])
        return levels if self.scale[:3] == (1, 0, 1) else self.scale.objectives(levels)

    def raise_cause(self, columns: np.ndarray | None = None) -> NoReturn:
        """Why an evaluation gave no value."""
        if self.stopped_by:
            in_main = os.getpid() == self._owner and threading.current_thread() is threading.main_thread()
            raise Spent if in_main else OverBudget("the run's budget is spent")
        if columns is not None:
            checked_indices(columns, self._tally.n_columns)
        self._evaluator.raise_fault()
        raise InvalidAnswer("an evaluation failed")

    @property
    def evaluations(self) -> int:
        return min(int(self._words[evaluation_counter.COUNT]), self._budget)

    @property
    def stopped_by(self) -> str | None:
        return _REASONS.get(int(self._words[evaluation_counter.STOPPED]))

    @property
    def saw_the_matrix(self) -> bool:
        return bool(self._words[evaluation_counter.SAW_MATRIX])

    @property
    def has_answer(self) -> bool:
        return bool(self._words[evaluation_counter.ANSWER_SIZE] >= 0)

    def note_the_matrix(self) -> None:
        self._words[evaluation_counter.SAW_MATRIX] = 1

    @property
    def _points(self) -> np.ndarray:
        points = self._tally.points[: self._words[evaluation_counter.POINTS]]
        return np.column_stack([points[:, :2], self.scale.objectives(points[:, 2])])

    def path(self) -> tuple[Any, ...]:
        """What it evaluated, and under a time limit when it improved."""
        return int(self._words[evaluation_counter.PATH]), self._points[
            :, ::2
        ].tolist() if self._limit < math.inf else []

    def best_in_time(self) -> tuple[tuple[int, ...], float]:
        """The best that was evaluated within the limits, filled up to k columns, and its objective."""
        columns = as_columns(
            filled_up(np.unique(self._tally.answer[: self._words[evaluation_counter.ANSWER_SIZE]]), self.k)
        )
        objective = recount(self.instance, self.k, columns, None)
        if self.instance.has_user_code:
            check_repeats(
                self.instance, self.scale.objective(self._tally.numbers[evaluation_counter.ANSWER_LEVEL]), objective
            )
        return columns, objective

    def trajectory(self, objective: float, evaluations: int, seconds: float, in_time_only: bool) -> np.ndarray:
        """It ends with the run's answer, which we may not have seen before."""
        points = self._points
        if in_time_only:
            points, seconds = points[points[:, 1] <= self._limit], min(seconds, self._limit)
        if len(points) and math.isclose(points[-1, 2], objective, rel_tol=1e-9):
            points[-1, 2] = objective
        points = np.vstack([points, [max(1, evaluations), seconds, objective]])
        points[:, :2] = np.minimum(np.maximum.accumulate(points[:, :2]), points[-1, :2])
        return improving_points(points, objective, self.scale.sign)


def _as_array(columns: Any) -> np.ndarray:
    """Solutions of different lengths, or sets, stay objects."""
    items = columns if isinstance(columns, list | tuple) else list(columns)
    if (
        len(items)
        and hasattr(items[0], "__len__")
        and (len(set(map(len, items))) > 1 or isinstance(items[0], set | frozenset))
    ):
        return np.fromiter(items, object)
    return np.array(items)
