"""Upper bounds on the optimum, in the instance's integer units.

Give each row a price from 0 to its weight. No k columns cover more than the weight above the prices plus
the price of the k dearest columns. Every choice of prices gives a valid bound, and the best gives that of
the linear relaxation. Pricing just the rows that a solution leaves uncovered gives the submodular bound.
"""

import math
from collections.abc import Iterable

import numpy as np

from solvers.base import Clock
from solvers.compiled.jit import kernel
from solvers.greedy import weight_of_column
from solvers.instance import Instance, Lists

_MOST_ITERATIONS = 600
_ROUNDING_MARGIN = 1e-10  # relative; far above the error of the float sums


def units_covered(instance: Instance, columns: Iterable[int]) -> int:
    return int(instance.units.weights[instance.covered(columns)].sum())


def upper_bound(instance: Instance, k: int, solution: Iterable[int], work: float, clock: Clock) -> int:
    """Improve the submodular bound by subgradient steps, reading about `work` entries in all."""
    weights = instance.units.weights * (np.bincount(instance.columns.items, minlength=instance.n_rows) > 0)
    covered = instance.covered(solution)
    reached = int(weights[covered].sum())
    best = min(int(weights.sum()), _rounded(_relax(instance, k, weights, np.where(covered, 0.0, weights))[0]))
    prices, direction = weights / 2, np.zeros(instance.n_rows)
    pace, lowest, stalled = 1.0, math.inf, 0
    cost = instance.n_entries + 10 * (instance.n_rows + instance.n_columns)
    for _ in range(min(_MOST_ITERATIONS, int(work // cost))):
        if best <= reached or clock.left <= 0:
            break
        value, times_covered = _relax(instance, k, weights, prices)
        best = min(best, _rounded(value))
        lowest, stalled = (value, 0) if value < lowest else (lowest, stalled + 1)
        if stalled == 15:
            pace, stalled = pace / 2, 0
        direction = 0.9 * direction + 0.1 * (times_covered - 1)  # averaging damps the zigzag
        direction[((prices <= 0) & (direction > 0)) | ((prices >= weights) & (direction < 0))] = 0
        length = float((direction * direction * weights).sum())
        if length == 0:
            break
        prices = np.clip(prices - 0.1 * pace * (value - reached) / length * direction * weights, 0, weights)
    return max(best, reached)


def as_objective(instance: Instance, bound: int, columns: Iterable[int]) -> tuple[float, bool]:
    """A bound in the user's weights, and whether it proves the columns optimal."""
    columns = list(columns)
    if bound <= units_covered(instance, columns):
        return instance.coverage(columns), True
    return min(instance.from_units(bound), instance.total), False


def _rounded(value: float) -> int:
    return math.floor(value * (1 + _ROUNDING_MARGIN))


def _relax(instance: Instance, k: int, weights: np.ndarray, prices: np.ndarray) -> tuple[float, np.ndarray]:
    """The bound at these prices, and how many of the k dearest columns cover each row."""
    column_prices = np.zeros(instance.n_columns)
    _price_columns(instance.columns, prices, column_prices)
    # Not argpartition, whose choice among ties depends on the CPU.
    cutoff = np.partition(column_prices, -k)[-k]
    dearest = np.concatenate([np.flatnonzero(column_prices > cutoff), np.flatnonzero(column_prices == cutoff)])[:k]
    return float((weights - prices).sum() + column_prices[dearest].sum()), instance.times_covered(dearest)


@kernel
def _price_columns(columns: Lists, prices: np.ndarray, column_prices: np.ndarray) -> None:
    for column in range(len(column_prices)):
        column_prices[column] = weight_of_column(columns, column, prices)
