"""A whole solver made of a user's function."""

import inspect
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
    as_columns,
    filled_up,
    fingerprint_of,
    recount,
)
from solvers.errors import InvalidAnswer
from solvers.problems import indices
from solvers.problems.base import SubsetInstance
from solvers.runtime.process_clock import ProcessTreeClock
from solvers.runtime.settings import EVALUATIONS, TIME_LIMIT, limit_settings
from solvers.runtime.timing import overrun_threshold
from solvers.usercode.counted_instance import CountedInstance, Spent
from solvers.usercode.evaluate import Evaluate, NoValue
from solvers.usercode.plugin import Plugin, seeded_generator
from solvers.usercode.run_log import RunLog
from solvers.usercode.warm_up import without_warm_up

_BY_POSITION = "instance", "k", "rng", "time_limit"
_BY_NAME = *_BY_POSITION, "evaluate", "n_columns", "evaluations", "sense"
_READ = "columns", "objective", "evaluations"


def as_indices(returned: Any, n_columns: int = -1) -> np.ndarray:
    """A bit for each of `n_columns` is taken too."""
    columns = np.asarray(list(returned) if isinstance(returned, set | frozenset) else returned)
    if columns.ndim == 1 and len(columns) == n_columns and columns.dtype.kind in "biuf":
        return indices.as_indices(columns, n_columns)
    if columns.ndim != 1 or (columns.size and columns.dtype.kind not in "iu"):
        raise InvalidAnswer(f"it returned {returned!r:.60}, which is not a list of column indices")
    return columns


@dataclass(frozen=True)
class CustomSolver(Solver):
    """Calls a function with the arguments that it names, and recounts the answer."""

    plugin: Plugin
    time_limit: float | None = TIME_LIMIT.as_field()
    evaluations: int | None = EVALUATIONS.as_field()

    @property
    def has_user_code(self) -> bool:
        return True

    def settings(self) -> dict[str, Any]:
        return self.plugin.settings("solver") | limit_settings(self.time_limit, self.evaluations)

    def version(self) -> str:
        return self.plugin.version

    def prepare(self, instance: SubsetInstance, k: int) -> None:
        self.plugin.load()
        self._load_kernels(instance, k)

    def compile(self, instance: SubsetInstance, k: int) -> None:
        if not instance.has_user_code:
            self._load_kernels(instance, k)

    def _load_kernels(self, instance: SubsetInstance, k: int) -> None:
        with closing(RunLog(instance, k, None, None, None)) as log:
            if not instance.has_user_code:
                log.evaluate(np.unique([0])), log.evaluate([[0]]), instance.read_only.objective([0])

    def solve(
        self, instance: SubsetInstance, k: int, seed: int = 0, history: bool = False, trajectory: bool = False
    ) -> Result:
        self.check(instance, k)
        return without_warm_up(lambda: self._solve(instance, k, seed, trajectory), self.time_limit)

    def _solve(self, instance: SubsetInstance, k: int, seed: int, trajectory: bool) -> Result:
        function, rng = self.plugin.load(), seeded_generator(seed)
        with closing(RunLog(instance, k, self.time_limit, self.evaluations, self.target)) as log:
            answer, (by_position, by_name) = None, self._arguments(function, log, rng)
            log.clock = ProcessTreeClock()
            try:
                answer = function(*by_position, **by_name)
            except (Exception, Spent) as error:
                if isinstance(error, NoValue) and not log.stopped_by:
                    log.raise_cause()
                if not log.stopped_by:  # else it is ours, or what a pool of the user's made of ours
                    raise
            seconds, stopped_by = log.clock.elapsed, log.stopped_by
            answer = answer if isinstance(answer, dict) else {"columns": answer}
            overran = self.time_limit is not None and seconds > overrun_threshold(self.time_limit)
            if stopped_by and not log.has_answer:
                raise InvalidAnswer("it spent its evaluations without trying k columns or fewer within its time")
            leaves_it_to_us = answer.get("columns") is None and "evaluate" in by_name and log.has_answer
            if not (stopped_by or leaves_it_to_us):
                columns = _completed(as_indices(answer.get("columns"), instance.n_columns), instance, k)
                objective = recount(instance, k, columns, answer.get("objective"))
            if cut_short := bool(stopped_by or leaves_it_to_us or (overran and log.has_answer)):
                columns, objective = log.best_in_time()
            evaluations, counting = log.evaluations, INCREMENTS if log.saw_the_matrix else WHOLE
            if not evaluations or (log.saw_the_matrix and answer.get("evaluations", 0) > evaluations):
                evaluations, counting = int(answer.get("evaluations", 0)), REPORTED
            points = log.trajectory(objective, evaluations, seconds, cut_short) if trajectory else None
            further = {str(key): value for key, value in answer.items() if key not in _READ}
            measures = {key: one for key, value in further.items() if (one := _as_number(value)) is not None}
            fingerprint = fingerprint_of(columns, log.path())
        unkept = [key for key in further if key not in measures and further[key] is not None]
        warning = f"only finite numbers are kept of what it returns, and not {', '.join(unkept)}" if unkept else ""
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

    def _arguments(self, function: Any, log: RunLog, rng: Any) -> tuple[list[Any], dict[str, Any]]:
        """A function that names no more than we offer gets those. Any other gets the first four by position."""
        instance, options = log.instance, self.plugin.options
        values = CountedInstance(instance.read_only, log), log.k, rng, self.time_limit
        values += Evaluate(log), instance.n_columns, self.evaluations, instance.sense  # type: ignore[assignment]
        offered = dict(zip(_BY_NAME, values, strict=True))
        try:
            parameters = list(inspect.signature(getattr(function, "py_func", function)).parameters.values())
        except (TypeError, ValueError):
            return list(values[:4]), options
        names = [one.name for one in parameters]
        is_named = all(
            one.name in {*offered, *options} and one.kind == one.POSITIONAL_OR_KEYWORD for one in parameters[:4]
        )
        by_position = [] if is_named or "evaluate" in names else list(values[:4])
        asked = {
            one.name: offered[one.name]
            for one in parameters[len(by_position) :]
            if one.name in offered and _takes_ours(one, offered[one.name], "evaluate" in names)
        }
        return by_position, asked | options

    def plugins(self) -> dict[str, Plugin]:
        return {"solver": self.plugin}


def _takes_ours(parameter: inspect.Parameter, ours: Any, names_evaluate: bool) -> bool:
    """A default stands in for a budget that is not set, and is kept by a solver from before we offered that name."""
    if parameter.default is parameter.empty:
        return True
    return ours is not None if names_evaluate or parameter.name == "evaluations" else parameter.name in _BY_POSITION


def _as_number(value: Any) -> float | None:
    value = value.item() if isinstance(value, np.generic | np.ndarray) and np.ndim(value) == 0 else value
    return value + 0 if isinstance(value, int | float) and abs(value) < 1e300 else None


def _completed(columns: np.ndarray, instance: SubsetInstance, k: int) -> tuple[int, ...]:
    is_short = (
        0 < len(set(columns.tolist())) == len(columns) < k and 0 <= columns.min() <= columns.max() < instance.n_columns
    )
    return as_columns(filled_up(columns.astype(np.int64), k) if is_short and instance.cannot_gain(columns) else columns)
