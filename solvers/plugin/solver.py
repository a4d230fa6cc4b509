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
    check_budget,
    check_time_limit,
    covers_all_it_can,
    filled_up,
    fingerprint_of,
    limit_settings,
    recount,
)
from solvers.errors import InvalidAnswer
from solvers.instance import Instance
from solvers.plugin.counting import CountedInstance, Spent
from solvers.plugin.function import Plugin, seeded_generator
from solvers.plugin.run_log import RunLog
from solvers.plugin.warm_up import without_warm_up
from solvers.timing import with_allowance

_READ = "columns", "objective", "evaluations"


def as_indices(returned: Any) -> np.ndarray:
    indices = np.asarray(list(returned) if isinstance(returned, set | frozenset) else returned)
    if indices.ndim != 1 or (indices.size and indices.dtype.kind not in "iu"):
        raise InvalidAnswer(f"it returned {returned!r:.60}, which is not a list of column indices")
    return indices


@dataclass(frozen=True)
class CustomSolver(Solver):
    """Calls `function(instance, k, rng, time_limit, **options)`, and recounts the answer."""

    plugin: Plugin
    time_limit: float | None = None
    evaluations: int | None = None

    def __post_init__(self) -> None:
        check_time_limit(self.time_limit)
        check_budget(self.evaluations)

    @property
    def is_own(self) -> bool:
        return True

    def settings(self) -> dict[str, Any]:
        return self.plugin.settings("solver") | limit_settings(self.time_limit, self.evaluations)

    def version(self) -> str:
        return self.plugin.version

    def prepare(self, instance: Instance, k: int) -> None:
        self.plugin.load()
        self.compile(instance, k)

    def compile(self, instance: Instance, k: int) -> None:
        instance.read_only.coverage(np.unique([0]))

    def solve(
        self, instance: Instance, k: int, seed: int = 0, history: bool = False, trajectory: bool = False
    ) -> Result:
        self.check(instance, k)
        return without_warm_up(lambda: self._solve(instance, k, seed, trajectory), self.time_limit)

    def _solve(self, instance: Instance, k: int, seed: int, trajectory: bool) -> Result:
        function, rng, shown = self.plugin.load(), seeded_generator(seed), instance.read_only
        options = self._told_budget(function) | self.plugin.options
        with closing(RunLog(k, self.time_limit, self.evaluations)) as log:
            answer = None
            try:
                answer = function(CountedInstance(shown, log), k, rng, self.time_limit, **options)
            except (Exception, Spent):
                if not log.stopped:  # else it is ours, or what a pool of the user's made of ours
                    raise
            seconds = log.clock.elapsed
            answer = answer if isinstance(answer, dict) else {"columns": answer}
            overran = self.time_limit is not None and seconds > with_allowance(self.time_limit)
            if log.stopped and not log.has_answer:
                raise InvalidAnswer("it spent its evaluations without trying k columns or fewer within its time")
            if not log.stopped:
                columns = _completed(as_indices(answer.get("columns")), instance, k)
                objective = recount(instance, k, columns, answer.get("objective"))
            if cut_short := log.stopped or (overran and log.has_answer):
                columns, objective = log.best_in_time(instance)
            evaluations = log.evaluations or int(answer.get("evaluations", 0))
            counting = REPORTED if not log.evaluations else INCREMENTS if log.saw_the_matrix else WHOLE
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
        )

    def _told_budget(self, function: Any) -> dict[str, int | None]:
        """For a function with a parameter `evaluations`. Without a budget, that keeps its default."""
        try:
            parameter = list(inspect.signature(getattr(function, "py_func", function)).parameters.values())[4:]
        except (TypeError, ValueError):
            return {}
        asked = [one for one in parameter if one.name == "evaluations"]
        return (
            {"evaluations": self.evaluations}
            if asked and (self.evaluations or asked[0].default is asked[0].empty)
            else {}
        )

    def sources(self) -> dict[str, str]:
        return self.plugin.sources()


def _as_number(value: Any) -> float | None:
    value = value.item() if isinstance(value, np.generic | np.ndarray) and np.ndim(value) == 0 else value
    return value + 0 if isinstance(value, int | float) and abs(value) < 1e300 else None


def _completed(indices: np.ndarray, instance: Instance, k: int) -> tuple[int, ...]:
    is_short = (
        0 < len(set(indices.tolist())) == len(indices) < k and 0 <= indices.min() <= indices.max() < instance.n_columns
    )
    return as_columns(
        filled_up(indices.astype(np.int64), k) if is_short and covers_all_it_can(instance, indices) else indices
    )
