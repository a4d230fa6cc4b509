"""What is left to decide once the kept sets are in and the excluded ones out: a smaller problem of the same kind."""

import math
from fractions import Fraction

import numpy as np

from harness.answer.question import Question
from solvers.problems.coverage.bounds import column_weights
from solvers.problems.coverage.incumbent import Budget, CoverageCase
from solvers.problems.coverage.instance import Instance


class Remainder:
    def __init__(self, question: Question, ignoring_weights: bool = False) -> None:
        whole = question.instance
        self.question = question
        self.origin = np.setdiff1d(np.arange(whole.n_columns), question.keep + question.exclude)
        is_open = ~whole.covered(question.keep) & ((whole.units.weights > 0) | (not ignoring_weights))
        self.instance = whole
        if not (self.origin.size and is_open.any()):
            self.instance = Instance.from_array(np.zeros((1, max(1, self.origin.size))))
        elif self.origin.size < whole.n_columns or (ignoring_weights and whole.weights is not None):
            weights = None if whole.weights is None or ignoring_weights else whole.weights[is_open]
            self.instance = Instance.from_sparse(
                whole.to_sparse()[:, self.origin].tocsr()[is_open], weights, whole.name
            )

    def outward(self, columns: np.ndarray) -> list[int]:
        return self.question.keep + (self.origin[columns].tolist() if self.origin.size else [])

    def inward(self, columns: list[int]) -> np.ndarray:
        return np.flatnonzero(np.isin(self.origin, columns))

    def room(self, k: int | None) -> int:
        return min(len(self.origin), len(self.origin) if k is None else k - len(self.question.keep))

    def money(self) -> Fraction | None:
        budget = self.question.budget
        return None if budget is None else budget - self.question.cost_of(self.question.keep)

    def problem(self, k: int | None, money: Fraction | None) -> CoverageCase:
        """Costs may be rounded down. Then no answer is lost and bounds hold, but an answer may overspend."""
        if money is None or self.question.costs is None or not self.origin.size:
            return CoverageCase(self.instance, self.room(k))
        costs, per_cost = self.question.costs.in_units(self.origin, money)
        return within(self.instance, self.room(k), Budget(costs, math.floor(money * per_cost)))

    def without_idle(self, columns: np.ndarray) -> np.ndarray:
        """Drop the columns that add nothing to the others, the most expensive first."""
        instance, costs = self.instance, self.question.costs
        if costs is not None and columns.size:
            columns = columns[np.argsort(-costs.numerators[self.origin[columns]], kind="stable")]
        times, kept = instance.times_covered(columns), []
        for column in columns:
            rows = instance.rows_of(column)
            if instance.units.weights[rows[times[rows] == 1]].any():
                kept.append(column)
            else:
                times[rows] -= 1
        return np.array(kept, np.int64)

    def without_least_missed(self, columns: np.ndarray, costs: np.ndarray | None) -> np.ndarray:
        """Drop the column that alone covers least for its cost."""
        instance = self.instance
        alone = column_weights(instance, instance.units.weights * (instance.times_covered(columns) == 1))[columns]
        return np.delete(columns, (alone if costs is None else alone / (costs[columns] + 1e-9)).argmin())


def within(instance: Instance, k: int, budget: Budget) -> CoverageCase:
    """With k no larger than the budget allows, and without the budget if it cannot bind."""
    rising = np.sort(budget.costs)
    k = min(k, int(np.searchsorted(rising.cumsum(), budget.limit, "right")))
    return CoverageCase(instance, k, budget if k and rising[-k:].sum() > budget.limit else None)
