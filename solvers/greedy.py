"""The greedy solver, which adds the column that gains the most, k times, and its variant for a budget."""

import heapq
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from solvers.base import INCREMENTS, WHOLE, Result, Solver, as_sorted_columns, clock_for
from solvers.problems.base import SubsetInstance
from solvers.problems.coverage.bounds import MIN_COST
from solvers.problems.coverage.incumbent import Budget, CoverageCase
from solvers.usercode.warm_up import without_warm_up

VERSION = "1"


@dataclass(frozen=True)
class Greedy(Solver):
    """Build a solution by adding the column that improves the objective most, k times.

    The solver works for every problem, and has no parameters. It uses no random numbers, so a sweep runs it only once
    for each case. For coverage, ties go to the first column, and k greedy columns cover at least 1 - 1/e (63%) of the
    optimum.

    Examples
    --------
    >>> from harness import Instance
    >>> from solvers.greedy import Greedy
    >>> instance = Instance.from_sets([[1, 2, 3, 4], [1, 2, 5], [3, 4, 6]])
    >>> result = Greedy().solve(instance, k=2)
    >>> result.columns, result.objective
    ((0, 1), 5)
    """

    deterministic: ClassVar[bool] = True

    def settings(self) -> dict[str, Any]:
        """Return only the name "greedy" under the key "solver", since the greedy solver has no settings.

        A sweep hashes this dict for its seeds and for the keys of its store.
        """
        return {"solver": "greedy"}

    def version(self) -> str:
        """Return a version text that changes whenever the same settings and seed would give another result."""
        return VERSION

    def problem_routines(self) -> set[str]:
        """Return the name of the problem's greedy search, which does all the work of a run."""
        return {"greedy"}

    def expected_seconds(self, instance: SubsetInstance, k: int) -> float:
        """Guess the CPU time of one run from the instance's size. A sweep uses the guess to size its first batches."""
        return 1e-4 + 5e-9 * instance.size

    def prepare(self, instance: SubsetInstance, k: int) -> None:
        """Compile or load the kernels by choosing one column. For a user's objective, only build its evaluator."""
        if instance.has_user_code:
            instance.evaluator()
        else:
            columns, _ = instance.greedy(1)
            instance.objective(columns)

    def compile(self, instance: SubsetInstance, k: int) -> None:
        """Fill the kernel cache, unless the objective is user code."""
        if not instance.has_user_code:
            self.prepare(instance, k)

    def solve(
        self, instance: SubsetInstance, k: int, seed: int = 0, history: bool = False, trajectory: bool = False
    ) -> Result:
        """Choose k columns greedily.

        Parameters
        ----------
        instance
            An instance of any problem.
        k
            The number of columns to choose.
        seed
            Ignored, since the solver uses no random numbers.
        history
            Ignored, since the solver has no generations.
        trajectory
            Whether to fill in `Result.trajectory`, which has a single point: the finished solution.

        Returns
        -------
        Result
            The chosen columns, as indices from 0, and their objective. It has no upper bound.

        Raises
        ------
        InputError
            If k is not valid for the instance.
        """
        self.check(instance, k)
        return without_warm_up(lambda: self._solve(instance, k, trajectory), None)

    def _solve(self, instance: SubsetInstance, k: int, trajectory: bool) -> Result:
        """Make one timed run."""
        clock = clock_for(instance)
        columns, evaluations = instance.greedy(k)
        objective = instance.objective(columns)
        seconds = clock.elapsed
        points = np.array([[evaluations, seconds, objective]]) if trajectory else None
        return Result(
            objective,
            as_sorted_columns(columns),
            seconds,
            evaluations,
            trajectory=points,
            counting=WHOLE if instance.has_user_code and not instance.has_swap_functions else INCREMENTS,
        )


def greedy_solution(case: CoverageCase) -> np.ndarray:
    """Return the greedy columns for a case, in the order in which they were chosen.

    Under a budget, return the better of two greedy runs: one by gain per cost, and one by gain alone.
    """
    instance = case.instance
    if case.budget is None:
        columns, _ = instance.greedy(case.k)
        return columns
    by_gain_per_cost = _greedy_under_budget(case, case.budget, per_cost=True)
    by_gain = _greedy_under_budget(case, case.budget, per_cost=False)
    return max(by_gain_per_cost, by_gain, key=instance.coverage)


def _greedy_under_budget(case: CoverageCase, budget: Budget, per_cost: bool) -> np.ndarray:
    """Choose up to k columns, each time the affordable one with the most gain, or gain per cost if `per_cost`.

    Gains only fall, so they are updated lazily: a column whose score is still what the heap says is the best.
    """
    instance = case.instance
    costs, budget_left = budget
    uncovered_weights = instance.units.weights.copy()
    divisors = np.maximum(costs, MIN_COST) if per_cost else np.ones(len(costs))
    # The heap's keys are negated scores, since it pops its smallest item.
    keys = -(uncovered_weights @ instance.to_sparse()) / divisors
    heap = sorted((key, column) for column, key in enumerate(keys.tolist()))
    chosen: list[int] = []
    while heap and len(chosen) < case.k:
        old_key, column = heapq.heappop(heap)
        if costs[column] > budget_left:
            continue
        rows = instance.rows_of(column)
        key = -uncovered_weights[rows].sum() / divisors[column]
        if key == 0:
            continue
        if key <= old_key:
            chosen.append(column)
            uncovered_weights[rows] = 0
            budget_left -= int(costs[column])
        else:
            heapq.heappush(heap, (key, column))
    return np.array(chosen, np.int64)
