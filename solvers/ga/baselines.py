"""The two baselines that a GA must beat at equal evaluations: random search and the (1+1) EA."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from solvers.base import INCREMENTS, WHOLE, Clock, Result, Solver, as_sorted_columns, clock_for
from solvers.compiled.rng import seeded_state
from solvers.ga.solver import GeneticAlgorithm
from solvers.ga.state import NO_BUDGET
from solvers.ga.steps import StepVariant
from solvers.problems.base import ResumeSearch, SubsetInstance
from solvers.runtime.settings import EVALUATIONS, TIME_LIMIT, limit_settings
from solvers.runtime.trajectory import TrajectoryRecorder

VERSION = "1"
PAPERS_EVALUATIONS = 60_400  # a population of 400, and 300 generations of 200 children

# Rough times, for `expected_seconds`
_SETUP_SECONDS = 1e-4
_SECONDS_PER_EVALUATION = 1e-7
_SECONDS_PER_USER_EVALUATION = 1e-5


@dataclass(frozen=True)
class _Baseline(Solver):
    """What the two baselines share: their limits, and the loop that keeps to them."""

    time_limit: float | None = TIME_LIMIT.as_field()
    evaluations: int | None = EVALUATIONS.as_field()
    name: ClassVar[str]

    @property
    def _budget(self) -> int | None:
        """The limit on evaluations. It is the paper's if neither limit is set, and None with only a time limit."""
        if self.evaluations:
            return self.evaluations
        return None if self.time_limit else PAPERS_EVALUATIONS

    def settings(self) -> dict[str, Any]:
        """Return the baseline's name under the key "solver", and the limits on time and evaluations that apply.

        A sweep hashes this dict for its seeds and for the keys of its store.
        """
        return {"solver": self.name} | limit_settings(self.time_limit, self._budget)

    def version(self) -> str:
        """Return a version text that changes whenever the same settings and seed would give another result."""
        return VERSION

    def expected_seconds(self, instance: SubsetInstance, k: int) -> float:
        """Guess the CPU time of one run from its limits. A sweep uses the guess to size its first batches."""
        seconds_per_evaluation = _SECONDS_PER_USER_EVALUATION if instance.has_user_code else _SECONDS_PER_EVALUATION
        seconds = _SETUP_SECONDS + seconds_per_evaluation * (self._budget or math.inf)
        return min(self.time_limit or math.inf, seconds)

    def prepare(self, instance: SubsetInstance, k: int) -> None:
        """Compile or load the kernels and derive their inputs, by making a run of two evaluations.

        That work then does not count towards the time of a later run.
        """
        type(self)(evaluations=2).solve(instance, k)

    def compile(self, instance: SubsetInstance, k: int) -> None:
        """Fill the kernel cache before a sweep's workers start, unless that would run a user's objective."""
        if not instance.has_user_code:
            self.prepare(instance, k)

    def _run_search(
        self,
        instance: SubsetInstance,
        resume: ResumeSearch,
        clock: Clock,
        recorder: TrajectoryRecorder,
        counting: str = WHOLE,
    ) -> Result:
        """Resume a search until a limit or the target is reached, and return its result. It runs at least once."""
        budget = self._budget or NO_BUDGET
        evaluations = 0
        while True:
            evaluations_before = evaluations
            columns, evaluations = resume(budget)
            recorder.collect()
            has_reached_target = evaluations <= evaluations_before  # only then does a call add no evaluation
            if has_reached_target or evaluations >= budget or clock.left <= 0:
                break
        seconds = clock.elapsed
        objective = instance.objective(columns)
        points = recorder.finish(instance.scale, clock, objective, seconds)
        return Result(objective, as_sorted_columns(columns), seconds, evaluations, trajectory=points, counting=counting)


class RandomSearch(_Baseline):
    """Random search, which draws k columns uniformly for each evaluation and keeps the best draw.

    A run ends at whichever limit comes first. With neither limit it makes 60,400 evaluations, as the paper's GA does.
    The method `solve` makes a run and returns a `Result`.

    Parameters
    ----------
    time_limit : float, optional
        The CPU seconds that a run may take.
    evaluations : int, optional
        The number of solutions that a run may evaluate.

    Examples
    --------
    >>> from harness import Instance
    >>> from solvers.ga.baselines import RandomSearch
    >>> sites = Instance.from_sets({"Mill": [1, 2, 3], "Dock": [3, 4], "Park": [3, 5, 6, 7]})
    >>> result = RandomSearch(evaluations=100).solve(sites, k=2, seed=1)
    >>> result.objective, result.columns, result.evaluations
    (6, (0, 2), 100)
    """

    name = "random_search"
    _SAMPLER = GeneticAlgorithm("integer", population=200, sort_genes=False)  # only its first population is ever drawn

    def problem_routines(self) -> set[str]:
        """Return the names of the problem's routines that the GA which draws the samples calls."""
        return self._SAMPLER.problem_routines()

    def kernel_variant(self, instance: SubsetInstance, k: int) -> Hashable:
        """Return a key that is equal for runs that need the same compiled code in the GA that draws the samples."""
        return type(self), self._SAMPLER.kernel_variant(instance, k)

    def compiled_steps(self, instance: SubsetInstance, k: int) -> list[StepVariant]:
        """Return the `StepVariant` of each GA step that draws samples, so that a sweep can compile them in parallel."""
        return self._SAMPLER.compiled_steps(instance, k)

    def solve(
        self, instance: SubsetInstance, k: int, seed: int = 0, history: bool = False, trajectory: bool = False
    ) -> Result:
        self.check(instance, k)
        clock = clock_for(instance, self.time_limit)
        engine = self._SAMPLER.engine(instance, k)
        recorder = TrajectoryRecorder(trajectory, engine.trajectory_buffer)
        engine.link({})
        engine.start(seed, self._budget or NO_BUDGET, target=self.target)

        def draw_population(budget: int) -> tuple[np.ndarray, int]:
            """Evaluate one more random population, and return the best columns and the evaluations so far."""
            engine.state.counters.deadline = clock.thread_deadline
            engine.evolve(0)  # the engine keeps to the budget by itself
            return engine.state.best_genes[:k], int(engine.state.counters.evaluations)

        return self._run_search(instance, draw_population, clock, recorder)


class OnePlusOne(_Baseline):
    """The (1+1) evolutionary algorithm, which improves a single solution by random swaps.

    It starts from k random columns. Each step swaps a random chosen column for a random other one, and keeps the
    result unless it is worse. A run ends at whichever limit comes first. With neither limit it makes 60,400
    evaluations, as the paper's GA does. The method `solve` makes a run and returns a `Result`.

    Parameters
    ----------
    time_limit : float, optional
        The CPU seconds that a run may take.
    evaluations : int, optional
        The number of solutions that a run may evaluate, including the first.

    Examples
    --------
    >>> from harness import Instance
    >>> from solvers.ga.baselines import OnePlusOne
    >>> sites = Instance.from_sets({"Mill": [1, 2, 3], "Dock": [3, 4], "Park": [3, 5, 6, 7]})
    >>> result = OnePlusOne(evaluations=100).solve(sites, k=2, seed=1)
    >>> result.objective, result.columns, result.evaluations
    (6, (0, 2), 100)
    """

    name = "one_plus_one"

    def problem_routines(self) -> set[str]:
        """Return the name of the problem's (1+1) EA, which does all the work of a run."""
        return {"one_plus_one"}

    def solve(
        self, instance: SubsetInstance, k: int, seed: int = 0, history: bool = False, trajectory: bool = False
    ) -> Result:
        self.check(instance, k)
        clock = clock_for(instance, self.time_limit)
        recorder = TrajectoryRecorder(trajectory)
        target = instance.scale.target_fitness(self.target)
        resume = instance.start_one_plus_one(k, seeded_state(seed), recorder.trajectory_buffer, target)
        if not instance.has_swap_functions:
            return self._run_search(instance, resume, clock, recorder)
        result = self._run_search(instance, resume, clock, recorder, INCREMENTS)
        resume(0)  # the trajectory's last points are sums of the user's changes, which this checks
        return result
