"""The base class of all solvers, the result of a run, and the recount that checks every answer."""

import copy
import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np

from solvers.errors import InputError, InvalidAnswer
from solvers.old_paths import OldName
from solvers.problems.base import SubsetInstance
from solvers.problems.rounding import objectives_agree
from solvers.runtime.clock import Clock, UserCodeClock
from solvers.runtime.settings import validate_settings

# The values of `Result.counting`
WHOLE = "whole"
INCREMENTS = "increments"
REPORTED = "reported"

_MUST_REPEAT_ADVICE = "An objective must repeat: seed what is random in it, and let no order of the columns matter"
InstanceT = TypeVar("InstanceT", bound=SubsetInstance)  # the class of the instances that a solver takes


@dataclass(frozen=True)
class Result:
    """The outcome of one run of a solver, as `Solver.solve` returns it.

    Attributes
    ----------
    objective : float
        The objective of the best solution found. For coverage, this is the total weight of the covered rows.
    columns : tuple of int
        That solution, as k different column indices from 0, in ascending order.
    cpu_seconds : float
        The CPU time of the run.
    evaluations : int
        The number of evaluations that the run made. `counting` says what counts as one.
    upper_bound : float or None
        A value that no solution exceeds, or None if the solver computes no bound.
    optimal : bool
        True if the solution is proven optimal. False means only that there is no proof.
    history : numpy.ndarray or None
        Rows of a generation and the population's best, mean and worst objective in it. Only a GA with a limit on
        generations keeps a history, and only if asked to. A run of over 300 generations is sampled at even intervals.
    trajectory : numpy.ndarray or None
        Rows of evaluations, CPU seconds and the best objective so far, one for each improvement. None unless asked for.
    counting : {"whole", "increments", "reported"}
        Whether `evaluations` counts evaluations of whole solutions, includes or leaves out incremental work on the
        instance's data, or is the solver's own unchecked report. Only counts of whole solutions are comparable.
    generations : int
        The number of generations of a GA, and 0 for other solvers.
    measures : mapping of str to float
        Any further numbers that a user's solver returned.
    fingerprint : str
        A hash of the path that a user's solver took, which is equal for runs that are copies of each other.
    warning : str
        A caution about a user's program whose answer is valid, but probably not what it meant.
    stopped_by : str or None
        What ended the run, such as "generations", "evaluations", "time_limit", "target" or "controller". None if the
        solver does not say.
    series : mapping of str to numpy.ndarray
        The numbers that a controller recorded under each name, as rows of a generation and a value.
    warm_up : Result or None
        A first attempt that did not count, because its time included compiling or importing user code.

    Examples
    --------
    >>> from harness import Instance
    >>> from solvers.ga import GeneticAlgorithm
    >>> sites = Instance.from_sets({"Mill": [1, 2, 3], "Dock": [3, 4], "Park": [3, 5, 6, 7]})
    >>> result = GeneticAlgorithm(population=20, generations=5).solve(sites, k=2)
    >>> result.objective, result.columns, result.stopped_by
    (6, (0, 2), 'generations')
    >>> sites.names_of_columns(result.columns)
    ['Mill', 'Park']
    """

    objective: float
    columns: tuple[int, ...]
    cpu_seconds: float
    evaluations: int
    upper_bound: float | None = None
    optimal: bool = False
    history: np.ndarray | None = None
    trajectory: np.ndarray | None = None
    counting: str = INCREMENTS
    generations: int = 0
    measures: Mapping[str, float] = field(default_factory=dict)
    fingerprint: str = ""
    warning: str = ""
    stopped_by: str | None = None
    series: Mapping[str, np.ndarray] = field(default_factory=dict)
    warm_up: "Result | None" = field(default=None, compare=False, repr=False)


class Solver(ABC, Generic[InstanceT]):
    """The base class of all solvers. A solver holds the settings of an algorithm, and runs it on any instance.

    Each subclass is a frozen dataclass whose fields are its settings, and raises `InputError` if one is invalid. It
    must implement `solve`, `prepare`, `settings` and `version`. You can call `solve` yourself, or pass the solver to
    `harness.solve`, which also computes a bound and names the chosen sets.

    Attributes
    ----------
    deterministic : bool
        True if the seed plays no part. A sweep then runs the solver once, whatever ``runs`` says.
    only_for : str or None
        The name of the only problem that the solver can solve, or None if it can solve any.
    target : float or None
        An objective that ends a run as soon as it is reached. Set it with `aiming_at`.

    Examples
    --------
    >>> from harness import Instance
    >>> from solvers.ga.baselines import RandomSearch
    >>> sites = Instance.from_sets({"Mill": [1, 2, 3], "Dock": [3, 4], "Park": [3, 5, 6, 7]})
    >>> solver = RandomSearch(evaluations=100)
    >>> solver.prepare(sites, k=2)
    >>> [solver.solve(sites, k=2, seed=seed).objective for seed in range(3)]
    [6, 6, 6]
    """

    deterministic: ClassVar[bool] = False
    only_for: ClassVar[str | None] = None
    target: float | None = None

    is_own = OldName("has_user_code")

    def __post_init__(self) -> None:
        """Raise InputError if one of the solver's declared settings has a value that it cannot take."""
        validate_settings(self)

    @abstractmethod
    def solve(
        self, instance: InstanceT, k: int, seed: int = 0, history: bool = False, trajectory: bool = False
    ) -> Result:
        """Make one run. If its time matters, call `prepare` first, or that time may include compilation.

        Parameters
        ----------
        instance : Instance or SubsetProblem
            The instance to solve.
        k : int
            The number of columns to choose, from 1 to ``instance.n_columns``.
        seed : int, default 0
            The seed of the run's random numbers.
        history : bool, default False
            Whether to fill in `Result.history`. A solver without a population ignores this.
        trajectory : bool, default False
            Whether to fill in `Result.trajectory`.

        Returns
        -------
        Result
            The best solution found, with the time and the evaluations that the run took.

        Raises
        ------
        InputError
            If k is out of range, or the solver cannot solve this instance.
        """

    def solve_deferred(
        self, instance: InstanceT, k: int, seed: int, history: bool, trajectory: bool
    ) -> Callable[[], Result]:
        """Make one run as `solve` does, and return a function that gives its result.

        A run pushes Python's own code out of the CPU's caches. So a solver with very short runs saves time if it leaves
        the building of results to these functions, which a sweep calls in a row after several runs.
        """
        result = self.solve(instance, k, seed, history, trajectory)
        return lambda: result

    @abstractmethod
    def prepare(self, instance: InstanceT, k: int) -> None:
        """Do the work that should not count towards a run's time: compile or load kernels, and derive their inputs."""

    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """Return the solver's name under the key "solver", and all settings that decide its results.

        A sweep hashes this dict for its seeds and for the keys of its store.
        """

    @abstractmethod
    def version(self) -> str:
        """Return a text that changes whenever the same settings and seed would give another result."""

    def problem_routines(self) -> Collection[str]:
        """Return the names of the problem's routines that a run calls, as keys of `SubsetInstance.revisions`."""
        return ()

    def version_on(self, instance: InstanceT) -> str:
        """Return the version of the runs on this instance, which also covers the problem's code that they call.

        It is `version` until one of those routines is revised. Then "2" becomes "2.1", "2.2" and so on. Revisions only
        rise, so their sum never repeats.
        """
        revision = sum(instance.revisions.get(name, 0) for name in self.problem_routines())
        if revision == 0:
            return self.version()
        own_version, plus, plugin_versions = self.version().partition("+")
        return f"{own_version}.{revision}{plus}{plugin_versions}"

    def check(self, instance: InstanceT, k: int) -> None:
        """Raise InputError if the solver cannot make a run on this instance with this k."""
        if self.only_for not in (None, instance.problem):
            raise InputError(
                f"The solver {self.settings()['solver']} is only for {self.only_for}, and not for {instance.problem}. "
                "Use ga, memetic, greedy, a baseline, or a solver or program of yours."
            )
        instance.check_k(k)

    def aiming_at(self, target: float | None) -> Self:
        """Return a copy whose runs end as soon as they reach this objective.

        A target belongs to an instance and k, so it is not one of the solver's settings.
        """
        solver = copy.copy(self)
        object.__setattr__(solver, "target", target)
        return solver

    @cached_property
    def time_limit_seconds(self) -> float | None:
        """The time limit that applies to a run, which may be the solver's default, or None if there is no limit."""
        return self.settings().get("time_limit")

    def expected_seconds(self, instance: InstanceT, k: int) -> float:
        """Guess the CPU time of one run. A sweep uses the guess to size its first batches."""
        return 1.0

    def diversity(self, instance: InstanceT, k: int, seed: int, result: Result) -> np.ndarray | None:
        """Return rows of generation and diversity for the run that gave `result`, or None without a population."""
        return None

    def compile(self, instance: InstanceT, k: int) -> None:
        """Fill the kernel cache before a sweep's workers start. This must not run any user code."""
        self.prepare(instance, k)

    def compiled_steps(self, instance: InstanceT, k: int) -> list[Any]:
        """Return the `StepVariant` of each GA step that a run needs, so that a sweep can compile them in parallel."""
        return []

    def kernel_variant(self, instance: InstanceT, k: int) -> Hashable:
        """Return a key that is equal for runs that need the same compiled code."""
        return type(self)

    @property
    def has_user_code(self) -> bool:
        """Whether the solver runs user code, which a sweep keeps in a separate process."""
        return False

    @property
    def is_for_coverage(self) -> bool:
        """Whether the solver solves coverage and no other problem. It is kept for scripts that predate `only_for`."""
        return self.only_for == "coverage"

    def plugins(self) -> Mapping[str, Any]:
        """Return the `Plugin` of each user's function that the solver calls, by config group."""
        return {}

    def plugin_roles(self) -> list[str]:
        """Return the config groups in which the solver has user code. For an external program, that is "solver"."""
        roles = list(self.plugins())
        if not roles and self.has_user_code:
            return ["solver"]
        return roles

    def sources(self) -> dict[str, str]:
        """Return the text of each Python file of the solver's plug-ins, by file name."""
        return {name: text for plugin in self.plugins().values() for name, text in plugin.sources().items()}

    def functions(self) -> list[Any]:
        """Load the solver's plug-ins, and return their functions."""
        return [plugin.load() for plugin in self.plugins().values()]


def clock_for(instance: SubsetInstance, limit: float | None = None, has_user_code: bool = False) -> Clock:
    """Start a run's clock. If the solver or the instance has user code, it counts other threads and processes too."""
    return UserCodeClock(limit) if has_user_code or instance.has_user_code else Clock(limit)


def as_sorted_columns(columns: Any) -> tuple[int, ...]:
    """Convert column indices to the form of `Result.columns`, an ascending tuple of Python integers."""
    return tuple(sorted(np.asarray(columns).tolist()))


def fill_up_to_k(columns: np.ndarray, k: int) -> np.ndarray:
    """Return exactly k columns: those given, followed by the lowest indices that are not among them."""
    unused = np.setdiff1d(np.arange(k), columns)
    return np.append(columns, unused)[:k]


def fingerprint_of(*facts: Any) -> str:
    """Return a short hash of the arguments. It starts with a letter, so that no spreadsheet reads it as a number."""
    return "f" + hashlib.sha256(repr(facts).encode()).hexdigest()[:15]


def recount(instance: SubsetInstance, k: int, columns: tuple[int, ...], claimed: float | None) -> float:
    """Check a solver's answer, and return its true objective.

    Raise InvalidAnswer unless it has k different columns of the instance, and their objective is the `claimed` one.
    None claims nothing. A user's objective is computed twice, and must give the same value both times.
    """
    distinct_count = len(set(columns))
    if len(columns) != k or distinct_count != k:
        raise InvalidAnswer(f"it chose {len(columns)} columns, {distinct_count} different, where k is {k}")
    if min(columns) < 0 or max(columns) >= instance.n_columns:
        raise InvalidAnswer(f"it chose a column outside 0 to {instance.n_columns - 1}")
    objective = instance.objective(columns)
    if instance.has_user_code:
        check_objective_repeats(instance, columns, objective, instance.objective(columns), is_same_call=True)
    if claimed is not None and not objectives_agree(instance, columns, claimed, objective):
        verb = instance.objective_verb
        advice = f". {_MUST_REPEAT_ADVICE}" if instance.has_user_code else ""
        raise InvalidAnswer(f"it claimed an objective of {claimed}, but its columns {verb} {objective}{advice}")
    return objective


def check_objective_repeats(
    instance: SubsetInstance, columns: tuple[int, ...], first: float, second: float, is_same_call: bool = False
) -> None:
    """Raise InvalidAnswer if two evaluations of these columns differ by more than `objectives_agree` allows."""
    if not objectives_agree(instance, columns, first, second, is_same_call):
        raise InvalidAnswer(
            f"the same columns of {instance.name} gave {first} and then {second}. {_MUST_REPEAT_ADVICE}"
        )
