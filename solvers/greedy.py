"""Lazy greedy: add the column that covers the most, k times. Ties go to the lowest index."""

import heapq
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from solvers.base import Clock, Result, Solver, as_columns
from solvers.compiled.jit import inlined, kernel
from solvers.instance import Instance, Lists
from solvers.problem import Problem

VERSION = "1"


@dataclass(frozen=True)
class Greedy(Solver):
    deterministic: ClassVar[bool] = True

    def settings(self) -> dict[str, Any]:
        return {"solver": "greedy"}

    def version(self) -> str:
        return VERSION

    def expected_seconds(self, instance: Instance, k: int) -> float:
        return 1e-4 + 5e-9 * instance.n_entries

    def prepare(self, instance: Instance, k: int) -> None:
        instance.coverage(greedy_columns(instance, 1)[0])

    def solve(
        self, instance: Instance, k: int, seed: int = 0, history: bool = False, trajectory: bool = False
    ) -> Result:
        self.check(instance, k)
        clock = Clock()
        columns, evaluations = greedy_columns(instance, k)
        objective, seconds = instance.coverage(columns), clock.elapsed
        points = np.array([[evaluations, seconds, objective]]) if trajectory else None
        return Result(objective, as_columns(columns), seconds, evaluations, trajectory=points)


def greedy_columns(instance: Instance, k: int) -> tuple[np.ndarray, int]:
    """The columns in the order chosen, and how many gains were computed."""
    chosen = np.zeros(k, np.int32)
    gains, heap = np.zeros(instance.n_columns, np.int64), np.arange(instance.n_columns, dtype=np.int32)
    evaluations = _choose(instance.columns, instance.units.weights.copy(), gains, heap, chosen)
    return chosen, evaluations


@inlined
def weight_of_column(columns: Lists, column: int, weights: np.ndarray) -> Any:
    total = 0
    for entry in range(columns.starts[column], columns.starts[column + 1]):
        total += weights[np.uint32(columns.items[entry])]
    return total


@inlined
def _ahead(gains: np.ndarray, column: int, other: int) -> bool:
    return gains[column] > gains[other] or (gains[column] == gains[other] and column < other)


@inlined
def _sink(heap: np.ndarray, size: int, gains: np.ndarray, place: int) -> None:
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and _ahead(gains, heap[child + 1], heap[child]):
            child += 1
        if _ahead(gains, heap[place], heap[child]):
            break
        heap[place], heap[child] = heap[child], heap[place]
        place = child


@kernel
def _choose(columns: Lists, uncovered: np.ndarray, gains: np.ndarray, heap: np.ndarray, chosen: np.ndarray) -> int:
    """Gains only fall, so a column whose gain is still what the heap says is the best."""
    size = evaluations = len(heap)
    for column in range(size):
        gains[column] = weight_of_column(columns, column, uncovered)
    for place in range(size // 2, -1, -1):
        _sink(heap, size, gains, place)
    for slot in range(len(chosen)):
        while True:
            gain = weight_of_column(columns, heap[0], uncovered)
            if gain == gains[heap[0]]:
                break
            gains[heap[0]] = gain
            _sink(heap, size, gains, 0)
            evaluations += 1
        chosen[slot] = best = heap[0]
        for entry in range(columns.starts[best], columns.starts[best + 1]):
            uncovered[columns.items[entry]] = 0
        size -= 1
        heap[0] = heap[size]
        _sink(heap, size, gains, 0)
    return evaluations


def greedy_within(problem: Problem) -> np.ndarray:
    """Under a budget, the better of going by gain for cost and by gain alone, among the columns that still fit."""
    instance = problem.instance
    if problem.budget is None:
        return greedy_columns(instance, problem.k)[0]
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
