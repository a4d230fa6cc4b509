"""What the parts of `auto` and `exact` work on, and the best answer and bound that they have reached."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvers.problems.coverage.instance import Instance
from solvers.runtime.clock import Clock


class Budget(NamedTuple):
    """In whole units, so that sums are exact."""

    costs: np.ndarray
    limit: int


@dataclass(frozen=True)
class Problem:
    """Choose at most k columns, within the budget if there is one. It may stand for a larger one, in the same units."""

    instance: Instance
    k: int
    budget: Budget | None = None
    origin: np.ndarray | None = None  # the larger problem's index of each column, ascending

    def outward(self, columns: np.ndarray) -> np.ndarray:
        columns = columns[columns < self.instance.n_columns]  # a search marks an empty slot with n
        return columns if self.origin is None else self.origin[columns]

    def inward(self, columns: np.ndarray) -> np.ndarray:
        """Those that are left."""
        return columns if self.origin is None else np.flatnonzero(np.isin(self.origin, columns))

    def allows(self, columns: np.ndarray) -> bool:
        return len(columns) <= self.k and (not self.budget or self.budget.costs[columns].sum() <= self.budget.limit)


def units_of(instance: Instance, covered: np.ndarray) -> int:
    """Where units are rounded up, this is rounded down: whatever has no more units is no better."""
    if instance.units.exact:
        return int(instance.units.weights[covered].sum())
    # A sum of floats is within a quarter of a unit of the exact one, since all weights together are 2**50 units.
    return max(0, math.floor(instance.weight_of(covered) * instance.units.per_weight - 0.5))


class Incumbent:
    """`value` and `bound` are in units. With `enough`, the question is only whether so many can be reached."""

    def __init__(
        self,
        problem: Problem,
        clock: Clock,
        enough: int | None = None,
        watch: Callable[["Incumbent"], None] | None = None,
    ) -> None:
        self.problem, self.clock = problem, clock
        self.improvements: list[tuple[int, float, float]] = []
        self._enough, self._watch = enough, watch
        self.target = math.inf  # in units. Unlike `enough`, it leaves the best solution below it worth finding
        self.columns, self.objective, self.value = np.zeros(0, np.int64), 0.0, 0
        self.bound, self.steps = int(problem.instance.units.weights.sum()), 0

    @property
    def to_beat(self) -> int:
        """A solution with no more units than this is of no use."""
        return max(self.value, (self._enough or 0) - 1)

    @property
    def goal(self) -> int:
        return math.ceil(min(self.bound, self._enough or self.bound, self.target))

    @property
    def is_solved(self) -> bool:
        return self.bound <= self.to_beat or self.value >= self.goal

    def goes_on(self, until: float = math.inf) -> bool:
        """`until` is a reading of the clock."""
        if self._watch:
            self._watch(self)
        elapsed = self.clock.elapsed
        return not self.is_solved and elapsed < min(until, self.clock.limit)

    def offer(self, columns: np.ndarray, of: Problem | None = None) -> bool:
        columns, instance = np.unique((of or self.problem).outward(columns)), self.problem.instance
        covered = instance.covered(columns)
        objective = instance.weight_of(covered)
        if not (self.problem.allows(columns) and self._is_beaten_by(covered, objective)):
            return False
        self.columns, self.objective, self.value = columns, objective, units_of(instance, covered)
        self.improvements.append((self.steps, self.clock.elapsed, objective))
        return True

    def _is_beaten_by(self, covered: np.ndarray, objective: float) -> bool:
        instance = self.problem.instance
        if instance.units.exact or not math.isclose(objective, self.objective, rel_tol=1e-14):
            return objective > self.objective
        ours = instance.covered(self.columns)  # floats cannot tell these two apart
        return instance.exact_weight_of(covered & ~ours) > instance.exact_weight_of(ours & ~covered)

    def tighten(self, bound: float) -> None:
        """By a bound on all that could beat `to_beat`."""
        self.bound = int(min(self.bound, max(bound, self.to_beat)))
