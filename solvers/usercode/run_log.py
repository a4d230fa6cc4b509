"""Records the evaluations and the best solution of one run of a user's solver, from all its threads and processes."""

import contextlib
import ctypes
import math
import mmap
import os
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from solvers.base import as_sorted_columns, check_objective_repeats, fill_up_to_k, recount
from solvers.compiled.calls import CALLBACK, address_of_function
from solvers.errors import InvalidAnswer
from solvers.problems.base import SubsetInstance
from solvers.problems.evaluator import compiled_evaluator
from solvers.problems.indices import as_indices, checked_indices
from solvers.problems.rounding import objectives_agree
from solvers.runtime.process_clock import ProcessTreeClock
from solvers.runtime.timing import overrun_threshold
from solvers.runtime.trajectory import improving_points, quick_clock_notes
from solvers.usercode import evaluation_counter as counter
from solvers.usercode.counted_instance import BudgetSpent

_UNREACHABLE_COUNT = 2**62  # more evaluations than any run makes
_SETTING_BY_STOP_REASON = {
    counter.STOPPED_BY_BUDGET: "evaluations",
    counter.STOPPED_BY_TIME: "time_limit",
    counter.STOPPED_BY_TARGET: "target",
}
_INT64 = np.dtype(np.int64)
_VALUES_PER_POINT = 3  # the evaluations, the seconds and the fitness
# The other attributes of a log hold addresses, so each process makes its own.
_PICKLED_ATTRIBUTES = "instance", "k", "_target", "_time_limit", "_max_evaluations", "_file", "_owner_pid", "clock"


class BudgetSpentInWorker(Exception):
    """Takes the place of `BudgetSpent` in a thread or a process that the user's code started.

    A pool's worker hands an `Exception` back to its caller, but would die of a `BaseException`.
    """


class RunLog:
    """Evaluates solutions for one run of a user's solver, counts them, keeps the best, and enforces the run's limits.

    The work is done by the compiled code in `evaluation_counter`. Its arrays live in a memory-mapped temporary file, so
    that a pickled or forked copy of the log writes to the same ones. Call `close` to delete that file.
    """

    def __init__(
        self,
        instance: SubsetInstance,
        k: int,
        time_limit: float | None,
        max_evaluations: int | None,
        target: float | None,
    ) -> None:
        self.instance = instance
        self.k = k
        self._target = target
        self._time_limit = float(time_limit) if time_limit else math.inf
        self._max_evaluations = int(max_evaluations) if max_evaluations else _UNREACHABLE_COUNT
        self._file = _create_shared_file(k)
        self._owner_pid = os.getpid()
        self._attach()
        self._integers[counter.ANSWER_SIZE] = -1
        self._integers[counter.NEXT_CLOCK_CHECK] = 0 if time_limit else _UNREACHABLE_COUNT
        self._state.floats[counter.BEST_FITNESS] = -math.inf

    def start_clock(self) -> None:
        """Start the run's time. Call this before the first evaluation."""
        self.clock = ProcessTreeClock()

    def _attach(self) -> None:
        """Map the shared file into this process, and make the compiled evaluators that write to it."""
        with Path(self._file).open("r+b") as file:
            shared_words = np.frombuffer(mmap.mmap(file.fileno(), 0), np.int64)
        array_ends = np.cumsum([counter.SLOTS_PER_ARRAY, counter.SLOTS_PER_ARRAY, self.k])
        integers, floats, answer, trajectory = np.split(shared_words, array_ends)
        self._integers = integers
        self._problem_evaluator = self.instance.evaluator()
        self.scale = self.instance.scale
        self._fitness_is_objective = (
            self.scale.sign == 1 and self.scale.origin == 0 and self.scale.fitness_per_unit == 1
        )
        self.on_clock_reading: Callable[[float], None] = lambda seconds: None
        self._clock_callback = CALLBACK(self._write_clock_reading)  # kept, so that its address stays valid
        self._state = counter.CounterState(
            integers=integers,
            floats=floats.view(float),
            answer=answer,
            trajectory=trajectory.view(float).reshape(-1, _VALUES_PER_POINT),
            k=self.k,
            n_columns=self.instance.n_columns,
            max_evaluations=self._max_evaluations,
            time_limit=self._time_limit,
            allowed_seconds=overrun_threshold(self._time_limit),
            target_fitness=float(self.scale.target_fitness(self._target)),
            evaluator_address=self._problem_evaluator.address,
            evaluator_frame=self._problem_evaluator.frame,
            clock_address=address_of_function(self._clock_callback),
            clock_reading=np.zeros(1),
            quick_clock=quick_clock_notes(),
        )
        self.counting_evaluator = compiled_evaluator(counter.counted_fitness, self._state)
        self._batch_evaluator = compiled_evaluator(counter.counted_fitness_of_batch, self._state)
        self.stop_check = compiled_evaluator(counter.should_stop, self._state)

    def _write_clock_reading(self, is_final: int, address: int) -> int:
        """Write the run's CPU seconds to the float at `address`. Compiled code calls this to read the clock."""
        seconds = self.clock.elapsed if is_final else self.clock.elapsed_quickly
        ctypes.c_double.from_address(address).value = seconds
        self.on_clock_reading(seconds)
        return 0

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _PICKLED_ATTRIBUTES}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._attach()

    def close(self) -> None:
        """Delete the shared file, and mark the run as stopped for any thread that the user's code has left running."""
        if not self._integers[counter.STOP_REASON]:
            self._integers[counter.STOP_REASON] = counter.STOPPED_BY_TIME
        with contextlib.suppress(OSError):
            Path(self._file).unlink()

    def evaluate(self, columns: Any) -> Any:
        """Count an evaluation and return the objective of a solution. Given several, return an array of objectives.

        Once the run is over, this raises `BudgetSpent`, or `BudgetSpentInWorker` outside the run's main thread.
        """
        if type(columns) is not np.ndarray:
            columns = _as_array(columns)
        if columns.ndim == 2 or columns.dtype == object:
            return self._evaluate_each(columns)
        indices = np.ascontiguousarray(as_indices(columns, self._state.n_columns))
        if not self.instance.accepts_any_size and len(indices) != self.k:
            name = self.instance.name
            raise InvalidAnswer(f"it evaluated {len(indices)} columns, but the objective of {name} takes k = {self.k}")
        evaluator = self.counting_evaluator
        fitness = counter.evaluate_one(evaluator.address, evaluator.frame, indices)
        if fitness != fitness:  # the quickest test for NaN
            self.raise_cause(indices)
        return self.scale.objective(fitness)

    def _evaluate_each(self, solutions: np.ndarray) -> np.ndarray:
        """Return the objective of each solution. Rows of indices of a built-in problem take a single compiled call."""
        are_indices = solutions.dtype.kind in "iu" and solutions.shape[1] != self._state.n_columns
        if not are_indices or self.instance.has_user_code:
            return np.array([self.evaluate(solution) for solution in solutions])
        solutions = np.ascontiguousarray(solutions, _INT64)
        fitness = np.empty(len(solutions))
        request = np.empty(counter.REQUEST_LENGTH, _INT64)
        evaluator = self._batch_evaluator
        evaluated_count = counter.evaluate_batch(evaluator.address, evaluator.frame, solutions, fitness, request)
        if evaluated_count < len(solutions):
            self.raise_cause(solutions[evaluated_count])
        if evaluated_count and math.isnan(fitness[-1]):  # the last solution has reached the target
            self.raise_cause()
        return fitness if self._fitness_is_objective else self.scale.objectives(fitness)

    def raise_cause(self, columns: np.ndarray | None = None) -> NoReturn:
        """Raise the exception that explains why an evaluation gave no value.

        Either the run is over, or one of `columns` is out of range, or the user's objective failed.
        """
        if self.stopped_by:
            if os.getpid() == self._owner_pid and threading.current_thread() is threading.main_thread():
                raise BudgetSpent
            raise BudgetSpentInWorker("the run's budget is spent")
        if columns is not None:
            checked_indices(columns, self._state.n_columns)
        self._problem_evaluator.raise_fault()
        raise InvalidAnswer("an evaluation failed")

    @property
    def evaluations(self) -> int:
        """The number of evaluations that were made. Calls that were refused for the budget are not included."""
        return min(int(self._integers[counter.EVALUATIONS]), self._max_evaluations)

    @property
    def stopped_by(self) -> str | None:
        """The limit that has stopped the run ("evaluations", "time_limit" or "target"), or None if none has."""
        return _SETTING_BY_STOP_REASON.get(int(self._integers[counter.STOP_REASON]))

    @property
    def advised_to_stop_by(self) -> str | None:
        """The limit for which `should_stop` has returned True ("evaluations" or "time_limit"), or None."""
        return _SETTING_BY_STOP_REASON.get(int(self._integers[counter.ADVISED_REASON]))

    @property
    def saw_matrix(self) -> bool:
        """Whether the user's code has read the instance's data, and so could have evaluated without being counted."""
        return bool(self._integers[counter.SAW_MATRIX])

    @property
    def has_answer(self) -> bool:
        """Whether a solution of k columns or fewer has been evaluated within the time limit."""
        return bool(self._integers[counter.ANSWER_SIZE] >= 0)

    def note_matrix_access(self) -> None:
        """Record that the user's code has read the instance's data."""
        self._integers[counter.SAW_MATRIX] = 1

    def leave_stopping_to_solver(self) -> None:
        """Let the evaluation that reaches the target return as usual, since the solver will ask `should_stop`."""
        self._integers[counter.SOLVER_STOPS_ITSELF] = 1

    def effort_to_best(self) -> tuple[int, float]:
        """Return the evaluations and the seconds after which the best solution was evaluated. There must be one."""
        evaluations, seconds, _ = self._improvement_points()[-1]
        return int(evaluations), float(seconds)

    def explain_missing_answer(self, seconds: float) -> str:
        """Say why a run that has ended after so many CPU seconds has evaluated no solution that counts."""
        points = self._improvement_points()
        is_first_evaluation_feasible = len(points) > 0 and points[0, 0] == 1
        if self.evaluations > 0 and not is_first_evaluation_feasible:
            return "it evaluated no solution of k columns or fewer within its limits"
        if is_first_evaluation_feasible:
            cause = f"its first evaluation ended only after {points[0, 1]:.3g} s"
        else:
            cause = f"it had spent {seconds:.3g} s before its first evaluation"
        return (
            f"{cause}, which is beyond its time limit of {self._time_limit:g} s. Compiling and first imports are not "
            "counted in that. Raise time_limit, or let it evaluate a solution sooner"
        )

    def _improvement_points(self) -> np.ndarray:
        """Return a new array with a row of evaluations, seconds and objective for each improvement."""
        points = self._state.trajectory[: self._integers[counter.TRAJECTORY_LENGTH]]
        return np.column_stack([points[:, :2], self.scale.objectives(points[:, 2])])

    def search_path(self) -> tuple[int, list[list[float]]]:
        """Return what tells this run from other runs: a hash of the solutions that it evaluated, and its improvements.

        Under a time limit the hash covers only the run's start, so the evaluations and the objective of each
        improvement are listed too. Without a time limit, that list is empty.
        """
        path_hash = int(self._integers[counter.PATH_HASH])
        if self._time_limit == math.inf:
            return path_hash, []
        return path_hash, self._improvement_points()[:, [0, 2]].tolist()

    def best_in_time(self) -> tuple[tuple[int, ...], float]:
        """Return the best solution that was evaluated within the limits, filled up to k columns, and its objective."""
        answer = self._state.answer[: self._integers[counter.ANSWER_SIZE]]
        columns = as_sorted_columns(fill_up_to_k(np.unique(answer), self.k))
        objective = recount(self.instance, self.k, columns, None)
        if self.instance.has_user_code:
            objective_during_run = self.scale.objective(self._state.floats[counter.ANSWER_FITNESS])
            check_objective_repeats(self.instance, columns, objective_during_run, objective)
        return columns, objective

    def trajectory(
        self, columns: tuple[int, ...], objective: float, evaluations: int, seconds: float, in_time_only: bool
    ) -> np.ndarray:
        """Return a row of evaluations, seconds and objective for each improvement, up to the run's final `objective`.

        The solver may have returned `columns` that it never evaluated. That answer is placed at the run's end, which
        `evaluations` and `seconds` give. With `in_time_only`, whatever came after the time limit is left out.
        """
        points = self._improvement_points()
        if in_time_only:
            latest_seconds = self._state.allowed_seconds if self._integers[counter.HAS_ASKED] else self._time_limit
            points = points[points[:, 1] <= latest_seconds]
            seconds = min(seconds, latest_seconds)
        if len(points) and self._is_objective_of(columns, objective, points[-1, 2]):
            points[-1, 2] = objective  # the two differ only by rounding
        points = np.vstack([points, [max(1, evaluations), seconds, objective]])
        # Threads may record out of order. Make evaluations and seconds ascend, and never pass those of the run's end.
        points[:, :2] = np.minimum(np.maximum.accumulate(points[:, :2]), points[-1, :2])
        return improving_points(points, objective, self.scale.sign)

    def _is_objective_of(self, columns: tuple[int, ...], objective: float, evaluated: float) -> bool:
        """Return whether a value that was `evaluated` is the `objective` of these columns, apart from rounding."""
        best_columns = (
            as_sorted_columns(self._state.answer[: self._integers[counter.ANSWER_SIZE]]) if self.has_answer else ()
        )
        if best_columns == columns:
            return objectives_agree(self.instance, columns, evaluated, objective)
        return math.isclose(evaluated, objective, rel_tol=1e-9)


def _create_shared_file(k: int) -> str:
    """Create a temporary file of zeros that is large enough for the counter's shared arrays, and return its path."""
    word_count = 2 * counter.SLOTS_PER_ARRAY + k + _VALUES_PER_POINT * counter.MAX_TRAJECTORY_LENGTH
    descriptor, path = tempfile.mkstemp(prefix="mkcp-")
    os.ftruncate(descriptor, word_count * _INT64.itemsize)
    os.close(descriptor)
    return path


def _as_array(columns: Any) -> np.ndarray:
    """Return an iterable of columns, or of whole solutions, as an array.

    Solutions that are sets, or that differ in length, give a one-dimensional array of objects.
    """
    items = columns if isinstance(columns, list | tuple) else list(columns)
    are_solutions = len(items) > 0 and hasattr(items[0], "__len__")
    if are_solutions:
        differ_in_length = len(set(map(len, items))) > 1
        if differ_in_length or isinstance(items[0], set | frozenset):
            return np.fromiter(items, object)
    return np.array(items)
