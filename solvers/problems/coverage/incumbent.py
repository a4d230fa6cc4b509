"""The case that `auto` and `exact` work on, and the best solution and upper bound that they have reached so far.

Values and bounds here are in *units*: the row weights scaled to integers (`Instance.units`), so that comparing a
solution with a bound involves no rounding.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvers.problems.coverage.instance import Instance
from solvers.runtime.clock import Clock


class Budget(NamedTuple):
    """The cost of each column, and the most that a solution may cost. All are integers, so that sums are exact."""

    costs: np.ndarray
    limit: int


@dataclass(frozen=True)
class CoverageCase:
    """A coverage instance with the limits on a solution: at most k columns, within the budget if there is one.

    A case may be a reduction of a larger, original case. It then has fewer columns, and measures in the same units.
    """

    instance: Instance
    k: int
    budget: Budget | None = None
    original_columns: np.ndarray | None = None  # each column's index in the original case, ascending; None if unreduced

    def to_original(self, columns: np.ndarray) -> np.ndarray:
        """Return the indices that these columns have in the original case, leaving out a search's empty slots."""
        columns = columns[columns < self.instance.n_columns]  # a search marks an empty slot with n
        return columns if self.original_columns is None else self.original_columns[columns]

    def from_original(self, columns: np.ndarray) -> np.ndarray:
        """Return the indices in this case of the original case's columns, leaving out any that were dropped."""
        if self.original_columns is None:
            return columns
        return np.flatnonzero(np.isin(self.original_columns, columns))

    def allows(self, columns: np.ndarray) -> bool:
        """Return whether the columns are a feasible solution: no more than k, and within the budget."""
        if len(columns) > self.k:
            return False
        return self.budget is None or self.budget.costs[columns].sum() <= self.budget.limit

    def budget_or_free(self) -> Budget:
        """Return the budget or, if there is none, a budget under which every column is free."""
        if self.budget is None:
            return Budget(np.zeros(self.instance.n_columns, np.int64), 0)
        return self.budget


def units_of_rows(instance: Instance, covered: np.ndarray) -> int:
    """Return the weight, in units, of the rows in the mask `covered`.

    If the instance's units are rounded up, the result is rounded down instead. A solution whose rounded-up units add up
    to no more than the result is then certain to be no better.
    """
    if instance.units.exact:
        return int(instance.units.weights[covered].sum())
    # A sum of floats is within a quarter of a unit of the exact one, since all weights together are 2**50 units.
    return max(0, math.floor(instance.weight_of(covered) * instance.units.per_weight - 0.5))


class Incumbent:
    """The best solution and the lowest upper bound found so far for a case, shared by all searches and proofs of a run.

    `clock` holds the run's time limit. With `sufficient_value`, the question is only whether a solution with that many
    units exists, so the run ends as soon as either answer is certain. `on_poll` is called with the incumbent at every
    `should_continue`, which lets a caller report progress.
    """

    def __init__(
        self,
        case: CoverageCase,
        clock: Clock,
        sufficient_value: int | None = None,
        on_poll: Callable[["Incumbent"], None] | None = None,
    ) -> None:
        """Start with an empty solution, and with the total weight of all rows as the upper bound."""
        self.case = case
        self.clock = clock
        self._sufficient_value = sufficient_value
        self._on_poll = on_poll
        # A value in units that ends the run. Unlike `sufficient_value`, it leaves solutions below it worth finding.
        self.target = math.inf
        self.columns = np.zeros(0, np.int64)  # the best solution, in ascending order
        self.objective = 0.0  # the best solution's coverage, in the user's weights
        self.value = 0  # the same coverage, in units
        self.bound = int(case.instance.units.weights.sum())  # the upper bound, in units
        self.steps = 0  # the moves of the searches plus the nodes of the proofs
        self.improvements: list[tuple[int, float, float]] = []  # the trajectory: steps, CPU seconds and objective

    @property
    def to_beat(self) -> int:
        """The value, in units, that a new solution must exceed to be of any use."""
        if self._sufficient_value is None:
            return self.value
        return max(self.value, self._sufficient_value - 1)

    @property
    def stopping_value(self) -> int:
        """The value, in units, that ends the run: the lowest of the bound, the sufficient value and the target."""
        value = min(self.bound, self.target)
        if self._sufficient_value:
            value = min(value, self._sufficient_value)
        return math.ceil(value)

    @property
    def is_solved(self) -> bool:
        """Whether the best solution is good enough to stop, or the bound shows that no useful solution is left."""
        return self.bound <= self.to_beat or self.value >= self.stopping_value

    def should_continue(self, deadline: float = math.inf) -> bool:
        """Return whether the case is unsolved, and `clock.elapsed` is below both the time limit and `deadline`."""
        if self._on_poll:
            self._on_poll(self)
        elapsed = self.clock.elapsed
        return not self.is_solved and elapsed < min(deadline, self.clock.limit)

    def offer(self, columns: np.ndarray, reduced_case: CoverageCase | None = None) -> bool:
        """Keep the columns as the best solution if they are feasible and better, and return whether they were kept.

        Pass `reduced_case` if the indices are those of a reduction of the incumbent's own case.
        """
        source = self.case if reduced_case is None else reduced_case
        columns = np.unique(source.to_original(columns))
        instance = self.case.instance
        covered = instance.covered(columns)
        objective = instance.weight_of(covered)
        if not (self.case.allows(columns) and self._is_beaten_by(covered, objective)):
            return False
        self.columns, self.objective, self.value = columns, objective, units_of_rows(instance, covered)
        self.improvements.append((self.steps, self.clock.elapsed, objective))
        return True

    def _is_beaten_by(self, covered: np.ndarray, objective: float) -> bool:
        """Return whether a solution with this mask of covered rows and this objective is strictly better."""
        instance = self.case.instance
        if instance.units.exact or not math.isclose(objective, self.objective, rel_tol=1e-14):
            return objective > self.objective
        # Floats cannot tell the two objectives apart, so compare the rows in which the solutions differ exactly.
        covered_by_best = instance.covered(self.columns)
        gained = instance.exact_weight_of(covered & ~covered_by_best)
        lost = instance.exact_weight_of(covered_by_best & ~covered)
        return gained > lost

    def tighten_bound(self, bound: float) -> None:
        """Lower the upper bound to `bound`, in units, but not below `to_beat`.

        The new bound therefore need only hold for solutions that beat `to_beat`.
        """
        self.bound = int(min(self.bound, max(bound, self.to_beat)))
