"""What every solver takes and returns."""

import copy
import hashlib
import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np

from solvers.errors import InputError, InvalidAnswer
from solvers.problems.base import SubsetInstance
from solvers.runtime.clock import Clock, UserCodeClock
from solvers.runtime.settings import validate_settings

# What `evaluations` counts. Only whole solutions compare between solvers.
WHOLE, INCREMENTS, REPORTED = "whole", "increments", "reported"
_NOT_REPEATING = "An objective must repeat: seed what is random in it, and let no order of the columns matter"
Instance = TypeVar("Instance", bound=SubsetInstance)  # that a solver takes


@dataclass(frozen=True)
class Result:
    """One run. `columns` are k different indices from 0, in ascending order."""

    objective: float
    columns: tuple[int, ...]
    cpu_seconds: float
    evaluations: int
    upper_bound: float | None = None
    optimal: bool = False
    history: np.ndarray | None = None  # rows of generation, best, mean, worst
    trajectory: np.ndarray | None = None  # rows of evaluations, CPU seconds, best so far
    counting: str = INCREMENTS
    generations: int = 0  # of a GA
    measures: Mapping[str, float] = field(default_factory=dict)  # further numbers that a user's solver returned
    fingerprint: str = ""  # of the path that a user's solver took
    warning: str = ""  # about a user's program whose answer is valid, but probably not what it meant
    stopped_by: str | None = None  # the limit that ended it, where the solver knows
    series: Mapping[str, np.ndarray] = field(default_factory=dict)  # that a controller recorded: generation and value
    warm_up: "Result | None" = field(default=None, compare=False, repr=False)  # a first attempt that did not count


def clock_for(instance: SubsetInstance, limit: float | None = None, has_user_code: bool = False) -> Clock:
    return UserCodeClock(limit) if has_user_code or instance.has_user_code else Clock(limit)


class Solver(ABC, Generic[Instance]):
    """A frozen dataclass of settings that validates itself and runs the algorithm."""

    deterministic: ClassVar[bool] = False  # if so, a sweep runs it once whatever `runs` says
    only_for: ClassVar[str | None] = None  # the name of the only problem that it can solve, if it has one
    target: float | None = None  # an objective that ends a run

    def __post_init__(self) -> None:
        validate_settings(self)

    def aiming_at(self, target: float | None) -> Self:
        """A copy whose runs end once they are this good. The target belongs to a case, so it is no setting."""
        object.__setattr__(aiming := copy.copy(self), "target", target)
        return aiming

    @abstractmethod
    def solve(
        self, instance: Instance, k: int, seed: int = 0, history: bool = False, trajectory: bool = False
    ) -> Result:
        """One run. Call `prepare` first, or its time includes compilation."""

    @abstractmethod
    def prepare(self, instance: Instance, k: int) -> None:
        """Compile or load the kernels, and derive what they need from the instance."""

    def compile(self, instance: Instance, k: int) -> None:
        """Fill the kernel cache before workers start, without running an algorithm of the user's."""
        self.prepare(instance, k)

    def compiled_steps(self, instance: Instance, k: int) -> list[Any]:
        """The GA's steps among its kernels, which can be compiled side by side."""
        return []

    def diversity(self, instance: Instance, k: int, seed: int, result: Result) -> np.ndarray | None:
        """Of the run that gave this result, by generation. None for a solver with no population."""
        return None

    @cached_property
    def time_limit_seconds(self) -> float | None:
        return self.settings().get("time_limit")

    def plugins(self) -> Mapping[str, Any]:
        """Its functions of the user's, each a `Plugin`, by config group."""
        return {}

    def sources(self) -> dict[str, str]:
        """The text of its plug-ins' Python files, by name."""
        return {name: text for plugin in self.plugins().values() for name, text in plugin.sources().items()}

    def functions(self) -> list[Any]:
        return [plugin.load() for plugin in self.plugins().values()]

    def plugin_roles(self) -> list[str]:
        """The config groups in which it has a user's code."""
        return list(self.plugins()) or (["solver"] if self.has_user_code else [])

    def kernel_variant(self, instance: Instance, k: int) -> Hashable:
        """Equal for runs that need the same compiled code."""
        return type(self)

    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """The solver's name under "solver", and all else that decides its results. Seeds are hashed from it."""

    @abstractmethod
    def version(self) -> str:
        """Changes whenever the same settings and seed would give another result."""

    @property
    def has_user_code(self) -> bool:
        """Whether it runs a user's code, which a sweep keeps in a process of its own."""
        return False

    def expected_seconds(self, instance: Instance, k: int) -> float:
        """A guess that sizes the first batches of a sweep."""
        return 1.0

    def check(self, instance: Instance, k: int) -> None:
        """Raise InputError if this run cannot be made."""
        if self.only_for not in (None, instance.problem):
            raise InputError(
                f"The solver {self.settings()['solver']} is only for {self.only_for}, and not for {instance.problem}. "
                "Use ga, memetic, greedy, a baseline, or a solver of yours in Python."
            )
        instance.check_k(k)


def as_columns(columns: Any) -> tuple[int, ...]:
    return tuple(sorted(np.asarray(columns).tolist()))


def fingerprint_of(*facts: Any) -> str:
    """It starts with a letter, so that no spreadsheet reads it as a number."""
    return "f" + hashlib.sha256(repr(facts).encode()).hexdigest()[:15]


def filled_up(columns: np.ndarray, k: int) -> np.ndarray:
    """With the first columns that it lacks."""
    return np.append(columns, np.setdiff1d(np.arange(k), columns))[:k]


def recount(instance: SubsetInstance, k: int, columns: tuple[int, ...], claimed: float | None) -> float:
    """The objective of an answer. Raises InvalidAnswer if that is infeasible, or claims another."""
    if not len(columns) == len(set(columns)) == k:
        raise InvalidAnswer(f"it chose {len(columns)} columns, {len(set(columns))} different, where k is {k}")
    if min(columns) < 0 or max(columns) >= instance.n_columns:
        raise InvalidAnswer(f"it chose a column outside 0 to {instance.n_columns - 1}")
    objective = instance.objective(columns)
    if instance.has_user_code:
        check_repeats(instance, objective, instance.objective(columns))
    if claimed is not None and not _agree(instance, claimed, objective):
        verb = instance.objective_verb
        cause = f". {_NOT_REPEATING}" if instance.has_user_code else ""
        raise InvalidAnswer(f"it claimed an objective of {claimed}, but its columns {verb} {objective}{cause}")
    return objective


def check_repeats(instance: SubsetInstance, first: float, second: float) -> None:
    if not _agree(instance, first, second):
        raise InvalidAnswer(f"the same columns of {instance.name} gave {first} and then {second}. {_NOT_REPEATING}")


def _agree(instance: SubsetInstance, first: float, second: float) -> bool:
    """A user's sum of floats may depend a little on the order of the columns."""
    if instance.has_user_code:
        return math.isclose(first, second, rel_tol=1e-6, abs_tol=1e-12)
    return math.isclose(first, second, rel_tol=1e-12 if instance.scale.is_exact else 1e-9)
