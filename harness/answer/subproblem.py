"""Reduce a question with kept and excluded sets to a smaller coverage problem that has neither."""

import math
from fractions import Fraction

import numpy as np

from harness.answer.question import Question
from solvers.problems.coverage.bounds import column_weights
from solvers.problems.coverage.incumbent import Budget, CoverageCase
from solvers.problems.coverage.instance import Instance


class Subproblem:
    """What is left to decide once the kept sets are chosen and the excluded sets are removed.

    Its `instance` has the free sets, which are neither kept nor excluded, and the elements that no kept set covers.
    Column i of that instance is column `free_columns[i]` of the original. Unless they say otherwise, the methods take
    and return columns of the smaller instance.

    With `ignore_weights`, elements of weight 0 are dropped and all others count 1. That suits a target of 100%.
    """

    def __init__(self, question: Question, ignore_weights: bool = False) -> None:
        self.question = question
        self.free_columns = np.setdiff1d(np.arange(question.instance.n_columns), question.keep + question.exclude)
        self.instance = self._reduced_instance(ignore_weights)

    def _reduced_instance(self, ignore_weights: bool) -> Instance:
        """Build the instance of the free sets and the elements left to cover, or return the original if it will do."""
        original = self.question.instance
        free_count = self.free_columns.size
        needs_cover = ~original.covered(self.question.keep)
        if ignore_weights:
            needs_cover &= original.units.weights > 0
        if free_count == 0 or not needs_cover.any():
            # Nothing can be gained, but an instance needs at least one row and one column.
            return Instance.from_array(np.zeros((1, max(1, free_count))))
        drops_weights = ignore_weights and original.weights is not None
        if free_count == original.n_columns and not drops_weights:
            return original
        weights = None if original.weights is None or ignore_weights else original.weights[needs_cover]
        matrix = original.to_sparse()[:, self.free_columns].tocsr()[needs_cover]
        return Instance.from_sparse(matrix, weights, original.name)

    def to_original(self, columns: np.ndarray) -> list[int]:
        """Return the complete choice as columns of the original instance: the kept sets, and then these."""
        added = self.free_columns[columns].tolist() if self.free_columns.size else []
        return self.question.keep + added

    def from_original(self, original_columns: list[int]) -> np.ndarray:
        """Convert columns of the original instance to those of the subproblem, and leave out any that are not free."""
        return np.flatnonzero(np.isin(self.free_columns, original_columns))

    def remaining_k(self, k: int | None) -> int:
        """Return how many free sets may be chosen, if k limits all sets including the kept ones. None is no limit."""
        free_count = len(self.free_columns)
        return free_count if k is None else min(free_count, k - len(self.question.keep))

    def remaining_budget(self) -> Fraction | None:
        """Return what is left of the budget after paying for the kept sets, or None if there is no budget."""
        budget = self.question.budget
        return None if budget is None else budget - self.question.cost_of(self.question.keep)

    def solver_problem(self, k: int | None) -> CoverageCase:
        """Return the problem for a solver, within the question's budget and k sets including the kept ones."""
        budget = self.remaining_budget()
        if budget is None or self.free_columns.size == 0:
            return CoverageCase(self.instance, self.remaining_k(k))
        return self.problem_with_budget(k, budget)

    def problem_with_budget(self, k: int | None, budget: Fraction) -> CoverageCase:
        """Return the problem for a solver that may spend `budget` on free sets. `k` includes the kept sets.

        Costs become integers, and may be rounded down. No affordable answer is lost that way and bounds stay valid, but
        a solver's answer may exceed the true budget.
        """
        assert self.question.costs is not None
        costs, units_per_cost = self.question.costs.in_units(self.free_columns, budget)
        return budgeted_problem(self.instance, self.remaining_k(k), Budget(costs, math.floor(budget * units_per_cost)))

    def drop_redundant(self, columns: np.ndarray) -> np.ndarray:
        """Return the columns without those that add no weight to the others. The most expensive are dropped first."""
        instance = self.instance
        costs = self.question.costs
        if costs is not None and columns.size:
            columns = columns[np.argsort(-costs.numerators[self.free_columns[columns]], kind="stable")]
        times_covered = instance.times_covered(columns)
        needed_columns = []
        for column in columns:
            rows = instance.rows_of(column)
            rows_covered_alone = rows[times_covered[rows] == 1]
            if instance.units.weights[rows_covered_alone].any():
                needed_columns.append(column)
            else:
                times_covered[rows] -= 1
        return np.array(needed_columns, np.int64)

    def drop_least_useful(self, columns: np.ndarray, costs: np.ndarray | None = None) -> np.ndarray:
        """Return the columns without the one whose removal loses the least weight, or the least per unit of `costs`."""
        instance = self.instance
        weights_covered_once = instance.units.weights * (instance.times_covered(columns) == 1)
        losses = column_weights(instance, weights_covered_once)[columns]
        if costs is not None:
            losses = losses / (costs[columns] + 1e-9)  # a cost may be 0
        return np.delete(columns, losses.argmin())


def budgeted_problem(instance: Instance, k: int, budget: Budget) -> CoverageCase:
    """Return a problem with k lowered to the most sets that the budget can buy, and no budget if any k sets fit it."""
    ascending_costs = np.sort(budget.costs)
    max_affordable_sets = int(np.searchsorted(ascending_costs.cumsum(), budget.limit, "right"))
    k = min(k, max_affordable_sets)
    can_exceed_budget = k > 0 and ascending_costs[-k:].sum() > budget.limit
    return CoverageCase(instance, k, budget if can_exceed_budget else None)
