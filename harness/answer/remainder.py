"""What is left to decide once the kept sets are in and the excluded ones out: a smaller problem of the same kind."""

import math
from fractions import Fraction

import numpy as np

from harness.answer.question import Question, exactly
from solvers.instance import Instance
from solvers.problem import Budget, Problem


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
        return None if budget is None else exactly(budget) - self.question.cost_of(self.question.keep)

    def costs_in_units(self, most: Fraction) -> tuple[np.ndarray, Fraction]:
        """Whole numbers, and how many make 1. A cost above `most` becomes just too much.

        They are exact for decimals of ordinary length, and else rounded down by under 1e-12 of `most`.
        """
        assert self.question.costs is not None
        costs, room = self.question.costs[self.origin], min(2**50, 2**62 // max(1, len(self.origin)))
        fitting = costs[costs <= float(most)]
        scales = (10**decimals for decimals in range(16) if most * 10**decimals < room)
        if scale := next((one for one in scales if (np.rint(fitting * one) / one == fitting).all()), None):
            units, per_cost = np.rint(np.minimum(costs, float(most)) * scale), Fraction(scale)
        else:
            per_cost = Fraction(2) ** math.floor(math.log2(room / (most or 1)))
            units = np.floor(np.minimum(costs, float(most)) * float(per_cost))
        return np.where(costs <= float(most), units, math.floor(most * per_cost) + 1).astype(np.int64), per_cost

    def problem(self, k: int | None) -> Problem:
        if (money := self.money()) is None or not self.origin.size:
            return Problem(self.instance, self.room(k))
        costs, per_cost = self.costs_in_units(money)
        return within(self.instance, self.room(k), Budget(costs, math.floor(money * per_cost)))


def within(instance: Instance, k: int, budget: Budget) -> Problem:
    """With k no larger than the budget allows, and without the budget if it cannot bind."""
    rising = np.sort(budget.costs)
    k = min(k, int(np.searchsorted(rising.cumsum(), budget.limit, "right")))
    return Problem(instance, k, budget if k and rising[-k:].sum() > budget.limit else None)


def without_idle(instance: Instance, columns: np.ndarray, costs: np.ndarray | None) -> np.ndarray:
    """Drop the columns that add nothing to the others, the dearest first."""
    times, kept = instance.times_covered(columns), []
    for column in columns if costs is None else columns[np.argsort(-costs[columns], kind="stable")]:
        rows = instance.rows_of(column)
        if instance.units.weights[rows[times[rows] == 1]].any():
            kept.append(column)
        else:
            times[rows] -= 1
    return np.array(kept, np.int64)
