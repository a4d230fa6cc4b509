"""The base class of the solvers `auto` and `exact`."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from solvers.base import Clock, Result, Solver, as_sorted_columns, fill_up_to_k
from solvers.problems.base import COVERAGE
from solvers.problems.coverage.bounds import bound_as_objective
from solvers.problems.coverage.incumbent import CoverageCase, Incumbent
from solvers.problems.coverage.instance import Instance
from solvers.runtime.timing import uncounted_time

_COMPILING_RUN_SECONDS = 0.3


class BoundingSolver(Solver):
    """A coverage solver that improves a solution and an upper bound together, in an `Incumbent`.

    `harness.solve` calls `optimise` directly, which lets it pass a budget and report progress during the run.
    """

    default_seconds: ClassVar[float]  # the time limit if `time_limit` is None
    time_limit: float | None
    only_for = COVERAGE

    @abstractmethod
    def optimise(self, incumbent: Incumbent, seed: int) -> None:
        """Improve the incumbent's solution and upper bound until they meet, or the incumbent's clock runs out."""

    @property
    def seconds(self) -> float:
        """The time limit in CPU seconds, with the default filled in."""
        return float(self.default_seconds if self.time_limit is None else self.time_limit)

    def expected_seconds(self, instance: Instance, k: int) -> float:
        """Guess that a run takes its whole time limit. A sweep uses the guess to size its first batches."""
        return self.seconds

    def prepare(self, instance: Instance, k: int) -> None:
        """Do nothing. A run stops its clock while numba compiles or loads, and so loads only the kernels it uses."""

    def compile(self, instance: Instance, k: int) -> None:
        """Fill the kernel cache by making a brief run."""
        with uncounted_time.exclude_compilation():
            self.optimise(Incumbent(CoverageCase(instance, k), Clock(_COMPILING_RUN_SECONDS)), 0)

    def solve(
        self, instance: Instance, k: int, seed: int = 0, history: bool = False, trajectory: bool = False
    ) -> Result:
        """Choose k columns, stopping at a proof of optimality or at the time limit.

        Parameters
        ----------
        instance
            A coverage instance.
        k
            The number of columns to choose.
        seed
            The seed of the local searches. `Exact` ignores it.
        history
            Ignored, since the solver has no generations.
        trajectory
            Whether to record each improvement of the best solution in `Result.trajectory`.

        Returns
        -------
        Result
            The best columns found, as indices from 0, with their objective, an upper bound on the optimum, and whether
            they are proven optimal.

        Raises
        ------
        InputError
            If the instance is not a coverage instance, or k is not valid for it.
        """
        self.check(instance, k)
        incumbent = Incumbent(CoverageCase(instance, k), Clock(self.seconds))
        incumbent.target = instance.scale.target_fitness(self.target)
        with uncounted_time.exclude_compilation():
            self.optimise(incumbent, seed)
            columns = fill_up_to_k(incumbent.columns, k)
            bound, is_optimal = bound_as_objective(instance, incumbent.bound, columns)
        objective = instance.coverage(columns)
        seconds = incumbent.clock.elapsed
        points = None
        if trajectory:
            improvements = incumbent.improvements if incumbent.improvements else [(0, seconds, objective)]
            points = np.array(improvements, float)
        return Result(
            objective, as_sorted_columns(columns), seconds, incumbent.steps, bound, is_optimal, trajectory=points
        )
