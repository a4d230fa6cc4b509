"""Turns a user's function into a solver: calls the function, stops it at its limits, and checks what it returns."""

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
from solvers.runtime.settings import EVALUATIONS, TIME_LIMIT, limit_settings
from solvers.runtime.timing import overrun_threshold
from solvers.usercode.counted_instance import BudgetSpent
from solvers.usercode.evaluate import NoObjectiveValue
from solvers.usercode.plugin import Plugin, seeded_generator
from solvers.usercode.randomness import SeedUse
from solvers.usercode.run_log import RunLog
from solvers.usercode.should_stop import ShouldStop
from solvers.usercode.solver_arguments import solver_arguments
from solvers.usercode.warm_up import without_warm_up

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
        """Whether the solver runs a user's code, which this one always does."""
        return True

    def plugins(self) -> dict[str, Plugin]:
        """Return the user's function under the name of its group."""
        return {"solver": self.plugin}

    def settings(self) -> dict[str, Any]:
        """Return the plug-in's name and options, and the limits of a run."""
        return self.plugin.settings("solver") | limit_settings(self.time_limit, self.evaluations)

    def version(self) -> str:
        """Return the hash of the user's code."""
        return self.plugin.version

    def prepare(self, instance: SubsetInstance, k: int) -> None:
        """Load the user's function, and the kernels that count its evaluations."""
        self.plugin.load()
        _load_counting_kernels(instance, k)

    def compile(self, instance: SubsetInstance, k: int) -> None:
        """Compile the kernels that count evaluations, unless that would run a user's objective."""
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
        limits = {"time_limit": self.time_limit, "evaluations": self.evaluations}
        with closing(RunLog(instance, k, self.time_limit, self.evaluations, self.target)) as log:
            args, kwargs = solver_arguments(function, self.plugin.options, log, rng, limits)
            seed_use = SeedUse(seed, rng)
            if self.time_limit is not None:
                log.on_clock_reading = seed_use.look
            log.start_clock()
            answer = _call_until_stopped(function, args, kwargs, log)
            seconds = log.clock.elapsed
            stopped_by = log.stopped_by or log.advised_to_stop_by
            ends_by_clock = self.time_limit is not None and stopped_by not in ("target", "evaluations")
            seed_evidence = seed_use.evidence(ends_by_clock)

            leaves_answer_to_log = answer.get("columns") is None and "evaluate" in kwargs
            is_out_of_time = self.time_limit is not None and seconds >= self.time_limit
            if not log.has_answer and (log.stopped_by or (leaves_answer_to_log and is_out_of_time)):
                raise InvalidAnswer(log.explain_missing_answer(seconds))
            uses_logged_answer = log.stopped_by is not None or (leaves_answer_to_log and log.has_answer)
            if not uses_logged_answer:
                columns, objective = _check_answer(answer, instance, k)  # a wrong answer fails even if it is late
                overran = self.time_limit is not None and seconds > overrun_threshold(self.time_limit)
                uses_logged_answer = overran and log.has_answer
            if uses_logged_answer:
                columns, objective = log.best_in_time()

            evaluations, counting = _count_evaluations(log, answer)
            if stopped_by == "target":  # whatever the solver did afterwards is no part of the run
                evaluations_to_target, seconds = log.effort_to_best()
                evaluations = evaluations if counting == REPORTED else evaluations_to_target
            points = None
            if with_trajectory:
                points = log.trajectory(columns, objective, evaluations, seconds, uses_logged_answer)
            measures, warning = _extract_measures(answer)
            fingerprint = fingerprint_of(columns, log.search_path(), seed_evidence)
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


def _load_counting_kernels(instance: SubsetInstance, k: int) -> None:
    """Compile or load the kernels behind `evaluate` and `should_stop`, so that no run is charged for that."""
    with closing(RunLog(instance, k, None, None, None)) as log:
        log.start_clock()
        ShouldStop(log)()
        if not instance.has_user_code:  # a user's objective takes only k columns
            log.evaluate(np.unique([0]))  # one solution; the first call of np.unique is slow too
            log.evaluate([[0]])  # a batch
            instance.read_only.objective([0])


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
