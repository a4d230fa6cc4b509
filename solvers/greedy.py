"""Greedy: add the column that gains the most, k times."""

import heapq
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from solvers.base import INCREMENTS, WHOLE, Result, Solver, as_columns, clock_for
from solvers.problems.base import SubsetInstance
from solvers.problems.coverage.incumbent import Problem
from solvers.usercode.warm_up import without_warm_up

VERSION = "1"


@dataclass(frozen=True)
class Greedy(Solver):
    deterministic: ClassVar[bool] = True

    def settings(self) -> dict[str, Any]:
        return {"solver": "greedy"}

    def version(self) -> str:
        return VERSION

    def expected_seconds(self, instance: SubsetInstance, k: int) -> float:
        return 1e-4 + 5e-9 * instance.size

    def prepare(self, instance: SubsetInstance, k: int) -> None:
        if instance.has_user_code:
            instance.evaluator()
        else:
            instance.objective(instance.greedy(1)[0])

    def compile(self, instance: SubsetInstance, k: int) -> None:
        if not instance.has_user_code:
            self.prepare(instance, k)

    def solve(
        self, instance: SubsetInstance, k: int, seed: int = 0, history: bool = False, trajectory: bool = False
    ) -> Result:
        self.check(instance, k)
        return without_warm_up(lambda: self._solve(instance, k, trajectory), None)

    def _solve(self, instance: SubsetInstance, k: int, trajectory: bool) -> Result:
        clock = clock_for(instance)
        columns, evaluations = instance.greedy(k)
        objective, seconds = instance.objective(columns), clock.elapsed
        points = np.array([[evaluations, seconds, objective]]) if trajectory else None
        return Result(
            objective,
            as_columns(columns),
            seconds,
            evaluations,
            trajectory=points,
            counting=WHOLE if instance.has_user_code else INCREMENTS,
        )


def greedy_within(problem: Problem) -> np.ndarray:
    """Under a budget, the better of going by gain for cost and by gain alone, among the columns that still fit."""
    instance = problem.instance
    if problem.budget is None:
        return instance.greedy(problem.k)[0]
    by_cost, by_gain = (_spend(problem, *problem.budget, power) for power in (1, 0))
    return max(by_cost, by_gain, key=instance.coverage)


def _spend(problem: Problem, costs: np.ndarray, money: int, power: int) -> np.ndarray:
    instance, left = problem.instance, problem.instance.units.weights.copy()
    chosen: list[int] = []
    prices = np.maximum(costs, 1e-9) ** power
    queue = sorted(zip((-(left @ instance.to_sparse()) / prices).tolist(), range(len(costs)), strict=True))
    while queue and len(chosen) < problem.k:
        promised, column = heapq.heappop(queue)
        worth = -left[instance.rows_of(column)].sum() / prices[column] if costs[column] <= money else 0
        if worth and worth <= promised:
            chosen.append(column)
            left[instance.rows_of(column)], money = 0, money - int(costs[column])
        elif worth:
            heapq.heappush(queue, (worth, column))
    return np.array(chosen, np.int64)
