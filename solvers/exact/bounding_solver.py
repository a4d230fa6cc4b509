"""What `auto` and `exact` share as solvers: they take budgets, and say how they stand as they go."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from solvers.base import Clock, Result, Solver, as_columns, filled_up
from solvers.problems.coverage.bounds import as_objective
from solvers.problems.coverage.incumbent import Incumbent, Problem
from solvers.problems.coverage.instance import Instance
from solvers.runtime.timing import excused


class BoundingSolver(Solver):
    default_seconds: ClassVar[float]
    time_limit: float | None
    only_for = "coverage"

    @abstractmethod
    def optimise(self, incumbent: Incumbent, seed: int) -> None:
        """Improve its answer and its bound until they meet or its clock runs out."""

    @property
    def seconds(self) -> float:
        return float(self.time_limit or self.default_seconds)

    def expected_seconds(self, instance: Instance, k: int) -> float:
        return self.seconds

    def prepare(self, instance: Instance, k: int) -> None:
        """Nothing: a run stops its clock while numba compiles or loads, and so pays only for what it uses."""

    def compile(self, instance: Instance, k: int) -> None:
        with excused.compiling():
            self.optimise(Incumbent(Problem(instance, k), Clock(0.3)), 0)

    def solve(
        self, instance: Instance, k: int, seed: int = 0, history: bool = False, trajectory: bool = False
    ) -> Result:
        self.check(instance, k)
        incumbent = Incumbent(Problem(instance, k), Clock(self.seconds))
        incumbent.target = instance.scale.target_fitness(self.target)
        with excused.compiling():
            self.optimise(incumbent, seed)
            columns = filled_up(incumbent.columns, k)
            bound, optimal = as_objective(instance, incumbent.bound, columns)
        objective, seconds = instance.coverage(columns), incumbent.clock.elapsed
        points = np.array(incumbent.improvements or [(0, seconds, objective)], float) if trajectory else None
        return Result(objective, as_columns(columns), seconds, incumbent.steps, bound, optimal, trajectory=points)
