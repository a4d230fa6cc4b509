"""Upper bounds on the optimum, in the instance's integer units.

Give each row a Lagrange multiplier from 0 to its weight. A column's profit is the sum of its rows' multipliers. No k
columns cover more than the weight above the multipliers plus the k largest profits. Any multipliers give a valid
bound, and the best give that of the linear relaxation. Multipliers on just the rows that a solution leaves uncovered
give the submodular bound. Under a budget each column pays a penalty for its cost, and the bound gains the penalty on
the whole budget.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from solvers.compiled.jit import kernel
from solvers.problems.coverage.greedy import weight_of_column
from solvers.problems.coverage.incumbent import Problem, units_of
from solvers.problems.coverage.instance import Instance, Lists
from solvers.runtime.clock import Clock

ROUNDING_MARGIN = 1e-10  # relative; far above the error of the float sums
_MOST_ITERATIONS = 600
_BISECTIONS = 16


class Relaxation(NamedTuple):
    bound: float
    multipliers: np.ndarray
    most_profitable: np.ndarray
    losses: np.ndarray  # by how much the bound falls if a column must be chosen

    def could_beat(self, value: int) -> np.ndarray:
        """For each column, whether a solution that holds it could have more units."""
        return self.bound * (1 + ROUNDING_MARGIN) - self.losses >= value + 1


def units_covered(instance: Instance, columns: Iterable[int]) -> int:
    return units_of(instance, instance.covered(columns))


def column_weights(instance: Instance, weights: np.ndarray) -> np.ndarray:
    sums = np.zeros(instance.n_columns, weights.dtype)
    _column_profits(instance.columns, weights, sums)
    return sums


def _reachable(instance: Instance) -> np.ndarray:
    return instance.units.weights * (np.bincount(instance.columns.items, minlength=instance.n_rows) > 0)


def simple_bound(instance: Instance, k: int, solution: Iterable[int]) -> int:
    """The least of what all columns cover, the k heaviest, and the solution with the k that would add most to it."""
    weights, covered = _reachable(instance), instance.covered(solution)
    if not weights[~covered].any():
        return units_of(instance, covered)
    heaviest, most_added = (
        sum(np.partition(column_weights(instance, part), -k)[-k:].tolist()) for part in (weights, weights * ~covered)
    )
    return min(int(weights.sum()), heaviest, int(weights[covered].sum()) + most_added)


def upper_bound(instance: Instance, k: int, solution: Iterable[int], work: float, clock: Clock) -> int:
    """Reads about `work` entries in all."""
    solution = list(solution)
    bound, reached = simple_bound(instance, k, solution), units_covered(instance, solution)
    iterations = min(_MOST_ITERATIONS, int(work // iteration_work(instance)))
    if bound > reached and iterations and clock.left > 0:
        bound = min(bound, rounded(best_multipliers(Problem(instance, k), reached, iterations, clock).bound))
    return max(bound, reached)


def iteration_work(instance: Instance) -> int:
    return instance.n_entries + 10 * (instance.n_rows + instance.n_columns)


def best_multipliers(
    problem: Problem, reached: int, iterations: int, clock: Clock, start: np.ndarray | None = None
) -> Relaxation:
    """By subgradient steps towards a value that a solution has reached."""
    weights, direction = _reachable(problem.instance), np.zeros(problem.instance.n_rows)
    best = latest = _relax(problem, weights, weights / 2 if start is None else start)
    pace, stalled, patience = 1.0, 0, max(15, iterations // 40)
    for _ in range(iterations - 1):
        if rounded(best.bound) <= reached or clock.left <= 0:
            break
        subgradient = problem.instance.times_covered(latest.most_profitable) - 1
        direction = 0.9 * direction + 0.1 * subgradient  # damps the zigzag
        direction[
            ((latest.multipliers <= 0) & (direction > 0)) | ((latest.multipliers >= weights) & (direction < 0))
        ] = 0
        length = float((direction * direction * weights).sum())
        if length == 0:
            break
        change = 0.1 * pace * (latest.bound - reached) / length * direction * weights
        latest = _relax(problem, weights, np.clip(latest.multipliers - change, 0, weights))
        best, stalled = (latest, 0) if latest.bound < best.bound else (best, stalled + 1)
        if stalled == patience:
            pace, stalled = pace / 2, 0
    return best


def as_objective(instance: Instance, bound: int, columns: Iterable[int]) -> tuple[float, bool]:
    """A bound in the user's weights, and whether it proves the columns optimal."""
    columns = list(columns)
    if bound <= units_covered(instance, columns):
        return instance.coverage(columns), True
    return max(
        instance.coverage(columns), min(instance.from_units(bound), instance.weight_of(_reachable(instance) > 0))
    ), False


def rounded(value: float) -> int:
    return math.floor(value * (1 + ROUNDING_MARGIN))


def _relax(problem: Problem, weights: np.ndarray, multipliers: np.ndarray) -> Relaxation:
    profits, bound, k = column_weights(problem.instance, multipliers), float((weights - multipliers).sum()), problem.k
    if problem.budget:
        penalty = _penalty(profits, k, *problem.budget)
        profits, bound = profits - penalty * problem.budget.costs, bound + penalty * problem.budget.limit
    most_profitable, cutoff = _most_profitable(profits, k)
    return Relaxation(
        bound + float(profits[most_profitable].sum()), multipliers, most_profitable, np.maximum(cutoff - profits, 0)
    )


def _most_profitable(profits: np.ndarray, k: int) -> tuple[np.ndarray, float]:
    """Up to k columns with a profit. Not by argpartition, whose choice among ties depends on the CPU."""
    cutoff = max(0.0, np.partition(profits, -k)[-k])
    level = np.flatnonzero(profits == cutoff)[: k * bool(cutoff)]
    return np.concatenate([np.flatnonzero(profits > cutoff), level])[:k], cutoff


def _penalty(profits: np.ndarray, k: int, costs: np.ndarray, limit: int) -> float:
    """About the least at which the most profitable columns fit the budget."""
    ratios = profits / np.maximum(costs, 1e-9)
    order = np.argsort(-ratios, kind="stable")
    fitting = int(np.searchsorted(costs[order].cumsum(), limit, "right"))
    low, high = 0.0, float(ratios[order[fitting]]) if fitting < len(order) else 0.0
    for _ in range(_BISECTIONS * (fitting > k)):
        middle = (low + high) / 2
        low, high = (
            (low, middle) if costs[_most_profitable(profits - middle * costs, k)[0]].sum() <= limit else (middle, high)
        )
    return high


@kernel
def _column_profits(columns: Lists, multipliers: np.ndarray, profits: np.ndarray) -> None:
    for column in range(len(profits)):
        profits[column] = weight_of_column(columns, column, multipliers)
