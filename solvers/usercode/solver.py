"""Turns a user's function into a solver: chooses the function's arguments, calls it, and checks what it returns."""

import inspect
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np

from solvers.base import (
    INCREMENTS,
    REPORTED,
    WHOLE,
    Result,
    Solver,
    as_sorted_columns,
    fill_up_to_k,
    fingerprint_of,
    recount,
)
from solvers.errors import InvalidAnswer
from solvers.problems import indices
from solvers.problems.base import SubsetInstance
from solvers.runtime.process_clock import ProcessTreeClock
from solvers.runtime.settings import EVALUATIONS, TIME_LIMIT, limit_settings
from solvers.runtime.timing import overrun_threshold
from solvers.usercode.counted_instance import BudgetSpent, CountedInstance
from solvers.usercode.evaluate import Evaluate, NoObjectiveValue
from solvers.usercode.plugin import Plugin, seeded_generator
from solvers.usercode.run_log import RunLog
from solvers.usercode.warm_up import without_warm_up

_POSITIONAL_ARGUMENTS = "instance", "k", "rng", "time_limit"  # for a function whose parameters have other names
_ANSWER_KEYS = "columns", "objective", "evaluations"  # any other key of a returned dict is a measure
_MAX_MEASURE = 1e300


@dataclass(frozen=True)
class CustomSolver(Solver):
    """A solver that calls a user's function with the arguments that the function names, and recounts its answer."""

    plugin: Plugin
    time_limit: float | None = TIME_LIMIT.as_field()
    evaluations: int | None = EVALUATIONS.as_field()

    @property
    def has_user_code(self) -> bool:
        return True

    def plugins(self) -> dict[str, Plugin]:
        return {"solver": self.plugin}

    def settings(self) -> dict[str, Any]:
        return self.plugin.settings("solver") | limit_settings(self.time_limit, self.evaluations)

    def version(self) -> str:
        return self.plugin.version

    def prepare(self, instance: SubsetInstance, k: int) -> None:
        self.plugin.load()
        _load_counting_kernels(instance, k)

    def compile(self, instance: SubsetInstance, k: int) -> None:
        if not instance.has_user_code:
            _load_counting_kernels(instance, k)

    def solve(
        self, instance: SubsetInstance, k: int, seed: int = 0, history: bool = False, trajectory: bool = False
    ) -> Result:
        """Make one run of the user's function. The run is made again if its time included compilation."""
        self.check(instance, k)
        return without_warm_up(lambda: self._run_once(instance, k, seed, trajectory), self.time_limit)

    def _run_once(self, instance: SubsetInstance, k: int, seed: int, with_trajectory: bool) -> Result:
        """Call the user's function once, and make a result of what it returned and what it evaluated."""
        function = self.plugin.load()
        rng = seeded_generator(seed)
        with closing(RunLog(instance, k, self.time_limit, self.evaluations, self.target)) as log:
            args, kwargs = _choose_arguments(function, self._available_arguments(log, rng), self.plugin.options)
            log.clock = ProcessTreeClock()  # the run's time starts here
            answer = _call_until_stopped(function, args, kwargs, log)
            seconds = log.clock.elapsed
            stopped_by = log.stopped_by

            if stopped_by and not log.has_answer:
                raise InvalidAnswer("it spent its evaluations without trying k columns or fewer within its time")
            leaves_answer_to_log = answer.get("columns") is None and "evaluate" in kwargs and log.has_answer
            uses_logged_answer = stopped_by is not None or leaves_answer_to_log
            if not uses_logged_answer:
                columns, objective = _check_answer(answer, instance, k)  # a wrong answer fails even if it is late
                overran = self.time_limit is not None and seconds > overrun_threshold(self.time_limit)
                uses_logged_answer = overran and log.has_answer
            if uses_logged_answer:
                columns, objective = log.best_in_time()

            evaluations, counting = _count_evaluations(log, answer)
            points = log.trajectory(objective, evaluations, seconds, uses_logged_answer) if with_trajectory else None
            measures, warning = _extract_measures(answer)
            fingerprint = fingerprint_of(columns, log.search_path())
        return Result(
            objective,
            columns,
            seconds,
            evaluations,
            trajectory=points,
            counting=counting,
            measures=measures,
            fingerprint=fingerprint,
            warning=warning,
            stopped_by=stopped_by,
        )

    def _available_arguments(self, log: RunLog, rng: np.random.Generator) -> dict[str, Any]:
        """Return every argument that a user's solver may ask for, by its name."""
        return {
            "instance": CountedInstance(log.instance.read_only, log),
            "k": log.k,
            "rng": rng,
            "time_limit": self.time_limit,
            "evaluate": Evaluate(log),
            "n_columns": log.instance.n_columns,
            "evaluations": self.evaluations,
            "sense": log.instance.sense,
        }


def _load_counting_kernels(instance: SubsetInstance, k: int) -> None:
    """Compile or load the kernels behind `evaluate`, so that no run is charged for that."""
    with closing(RunLog(instance, k, None, None, None)) as log:
        if not instance.has_user_code:  # a user's objective takes only k columns
            log.evaluate(np.unique([0]))  # one solution; the first call of np.unique is slow too
            log.evaluate([[0]])  # a batch
            instance.read_only.objective([0])


def _choose_arguments(
    function: Callable[..., Any], available: dict[str, Any], options: dict[str, Any]
) -> tuple[list[Any], dict[str, Any]]:
    """Return the positional and the keyword arguments with which to call a user's solver.

    The function gets its options, and those of the `available` arguments that it names. If it does not name `evaluate`,
    and its first four parameters are not all ordinary ones with known names, it gets `_POSITIONAL_ARGUMENTS` first.
    """
    positional_values = [available[name] for name in _POSITIONAL_ARGUMENTS]
    try:
        parameters = list(inspect.signature(getattr(function, "py_func", function)).parameters.values())
    except (TypeError, ValueError):  # a callable without a signature
        return positional_values, options

    names_evaluate = any(parameter.name == "evaluate" for parameter in parameters)
    starts_with_known_names = all(
        (parameter.name in available or parameter.name in options) and parameter.kind == parameter.POSITIONAL_OR_KEYWORD
        for parameter in parameters[: len(positional_values)]
    )
    args = [] if names_evaluate or starts_with_known_names else positional_values
    kwargs = {
        parameter.name: available[parameter.name]
        for parameter in parameters[len(args) :]
        if parameter.name in available and _should_pass(parameter, available[parameter.name], names_evaluate)
    }
    return args, kwargs | options


def _should_pass(parameter: inspect.Parameter, value: Any, names_evaluate: bool) -> bool:
    """Return whether to pass the harness's `value` for this parameter, instead of leaving it at its default.

    `names_evaluate` says whether the function has a parameter called `evaluate`.
    """
    if parameter.default is parameter.empty:
        return True
    if names_evaluate or parameter.name == "evaluations":
        return value is not None  # the default stands in for a limit that is not set
    # A solver that is written for the four positional arguments may use a name such as `sense` for its own purpose.
    return parameter.name in _POSITIONAL_ARGUMENTS


def _call_until_stopped(
    function: Callable[..., Any], args: list[Any], kwargs: dict[str, Any], log: RunLog
) -> dict[Any, Any]:
    """Call a user's solver, and return its answer as a dict. Its "columns" are None if the log stopped the call."""
    try:
        returned = function(*args, **kwargs)
    except (Exception, BudgetSpent) as error:
        # After a stop, any exception is taken for the stop itself, which a pool of the user's may have wrapped.
        if not log.stopped_by:
            if isinstance(error, NoObjectiveValue):
                log.raise_cause()
            raise
        returned = None
    return returned if isinstance(returned, dict) else {"columns": returned}


def _check_answer(answer: dict[Any, Any], instance: SubsetInstance, k: int) -> tuple[tuple[int, ...], float]:
    """Return the columns that a solver returned, and their recounted objective. Raise InvalidAnswer if it is wrong.

    Fewer than k columns are accepted, and filled up, if no further column could improve them.
    """
    chosen = as_indices(answer.get("columns"), instance.n_columns)
    is_short = 0 < len(chosen) < k
    are_distinct = len(set(chosen.tolist())) == len(chosen)
    if is_short and are_distinct:
        are_in_range = chosen.min() >= 0 and chosen.max() < instance.n_columns
        if are_in_range and instance.cannot_gain(chosen):
            chosen = fill_up_to_k(chosen.astype(np.int64), k)
    columns = as_sorted_columns(chosen)
    return columns, recount(instance, k, columns, answer.get("objective"))


def as_indices(returned: Any, n_columns: int = -1) -> np.ndarray:
    """Return the columns that a user's function returned as an array of indices, or raise InvalidAnswer.

    If `n_columns` is given, a 0 or 1 for each column is accepted too.
    """
    columns = np.asarray(list(returned) if isinstance(returned, set | frozenset) else returned)
    could_be_mask = columns.ndim == 1 and len(columns) == n_columns and columns.dtype.kind in "biuf"
    if could_be_mask:
        return indices.as_indices(columns, n_columns)
    if columns.ndim != 1 or (columns.size and columns.dtype.kind not in "iu"):
        raise InvalidAnswer(f"it returned {returned!r:.60}, which is not a list of column indices")
    return columns


def _count_evaluations(log: RunLog, answer: dict[Any, Any]) -> tuple[int, str]:
    """Return the run's number of evaluations, and how they were counted, as a value for `Result.counting`.

    The solver's own number is used only if the log saw no evaluation, or the solver read the matrix and reports more.
    """
    counted = log.evaluations
    reported = answer.get("evaluations", 0)
    if counted == 0 or (log.saw_matrix and reported > counted):
        return int(reported), REPORTED
    return counted, INCREMENTS if log.saw_matrix else WHOLE


def _extract_measures(answer: dict[Any, Any]) -> tuple[dict[str, float], str]:
    """Return the extra numbers in a solver's answer, and a warning that names its other extra values ("" if none)."""
    extras = {str(key): value for key, value in answer.items() if key not in _ANSWER_KEYS}
    measures = {}
    dropped_keys = []
    for key, value in extras.items():
        number = _as_finite_number(value)
        if number is not None:
            measures[key] = number
        elif value is not None:
            dropped_keys.append(key)
    if not dropped_keys:
        return measures, ""
    return measures, f"only finite numbers are kept of what it returns, and not {', '.join(dropped_keys)}"


def _as_finite_number(value: Any) -> float | None:
    """Return a finite Python or NumPy scalar as a plain int or float, and None for anything else."""
    if isinstance(value, np.generic | np.ndarray) and np.ndim(value) == 0:
        value = value.item()
    if isinstance(value, int | float) and abs(value) < _MAX_MEASURE:
        return value + 0  # turns a bool into an int
    return None
