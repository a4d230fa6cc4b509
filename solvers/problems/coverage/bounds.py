"""Upper bounds on the optimum of a coverage case, in the instance's integer units.

The main bound is Lagrangian. Give each row a multiplier from 0 to its weight, and call the sum of the multipliers of a
column's rows its profit. No k columns cover more than the weight above the multipliers plus the k largest profits. Any
multipliers give a valid bound, and the best give the bound of the linear relaxation. Multipliers on just the rows that
a solution leaves uncovered give the submodular bound. Under a budget each column pays a penalty for each unit of its
cost, and the bound gains the same penalty on the whole budget.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from solvers.compiled.jit import kernel
from solvers.problems.coverage.greedy import weight_of_column
from solvers.problems.coverage.incumbent import Budget, CoverageCase, units_of_rows
from solvers.problems.coverage.instance import Instance, Lists
from solvers.runtime.clock import Clock

ROUNDING_MARGIN = 1e-10  # the share added to a bound computed in floats; far above the error of their sums
MIN_COST = 1e-9  # stands in for a cost of 0 in a ratio
_MAX_ITERATIONS = 600  # subgradient iterations of `upper_bound`
_PENALTY_BISECTIONS = 16
# The direction of a step is a moving average of the subgradients, which damps their zigzag.
_OLD_DIRECTION_SHARE = 0.9
_SUBGRADIENT_SHARE = 0.1


class Relaxation(NamedTuple):
    """The solution of the Lagrangian relaxation for one choice of multipliers."""

    bound: float
    multipliers: np.ndarray  # one for each row
    most_profitable: np.ndarray  # the columns that the relaxation chooses
    losses: np.ndarray  # for each column, by how much the bound falls if that column must be chosen

    def could_beat(self, value: int) -> np.ndarray:
        """Return a mask of the columns that could be part of a solution with more than `value` units."""
        return self.bound * (1 + ROUNDING_MARGIN) - self.losses >= value + 1


def units_covered(instance: Instance, columns: Iterable[int]) -> int:
    """Return the weight, in units, of the rows that the columns cover."""
    return units_of_rows(instance, instance.covered(columns))


def column_weights(instance: Instance, weights: np.ndarray) -> np.ndarray:
    """Return, for each column, the sum of `weights` over the rows that the column covers."""
    sums = np.zeros(instance.n_columns, weights.dtype)
    _column_profits(instance.columns, weights, sums)
    return sums


def simple_bound(instance: Instance, k: int, solution: Iterable[int]) -> int:
    """Return a quick upper bound, in units, on what any k columns cover.

    The bound is the lowest of three: what all columns cover together, the sum of the k heaviest columns, and the value
    of `solution` plus the k largest gains that single columns would add to it.
    """
    weights = _coverable_weights(instance)
    covered = instance.covered(solution)
    if not weights[~covered].any():
        return units_of_rows(instance, covered)
    heaviest = _sum_of_heaviest_columns(instance, weights, k)
    largest_gains = _sum_of_heaviest_columns(instance, weights * ~covered, k)
    return min(int(weights.sum()), heaviest, int(weights[covered].sum()) + largest_gains)


def upper_bound(instance: Instance, k: int, solution: Iterable[int], work: float, clock: Clock) -> int:
    """Return the lower of the simple and the Lagrangian upper bound, in units, given a good `solution`.

    The Lagrangian bound reads about `work` entries of the matrix in all, and stops early if the clock runs out.
    """
    solution = list(solution)
    bound = simple_bound(instance, k, solution)
    known_value = units_covered(instance, solution)
    iterations = min(_MAX_ITERATIONS, int(work // work_per_iteration(instance)))
    if bound > known_value and iterations and clock.left > 0:
        relaxation = lagrangian_relaxation(CoverageCase(instance, k), known_value, iterations, clock)
        bound = min(bound, floor_bound(relaxation.bound))
    return max(bound, known_value)


def work_per_iteration(instance: Instance) -> int:
    """Estimate the cost of one subgradient iteration, as a number of matrix entries read."""
    return instance.n_entries + 10 * (instance.n_rows + instance.n_columns)


def lagrangian_relaxation(
    case: CoverageCase, known_value: int, iterations: int, clock: Clock, start: np.ndarray | None = None
) -> Relaxation:
    """Optimise the multipliers by subgradient steps, and return the relaxation with the lowest bound.

    The steps aim at `known_value`, the units that some solution reaches. They end early if the bound falls to that
    value or the clock runs out. `start` holds the first multipliers, which by default are half of each row's weight.
    """
    weights = _coverable_weights(case.instance)
    best = latest = _relax(case, weights, weights / 2 if start is None else start)
    direction = np.zeros(case.instance.n_rows)
    step_scale = 1.0
    stalled_steps = 0
    patience = max(15, iterations // 40)  # the steps without a lower bound after which the step size is halved
    for _ in range(iterations - 1):
        if floor_bound(best.bound) <= known_value or clock.left <= 0:
            break
        subgradient = case.instance.times_covered(latest.most_profitable) - 1
        direction = _OLD_DIRECTION_SHARE * direction + _SUBGRADIENT_SHARE * subgradient
        stuck_at_zero = (latest.multipliers <= 0) & (direction > 0)
        stuck_at_weight = (latest.multipliers >= weights) & (direction < 0)
        direction[stuck_at_zero | stuck_at_weight] = 0
        squared_length = float((direction * direction * weights).sum())
        if squared_length == 0:
            break
        step_size = 0.1 * step_scale * (latest.bound - known_value) / squared_length
        multipliers = np.clip(latest.multipliers - step_size * direction * weights, 0, weights)
        latest = _relax(case, weights, multipliers)
        if latest.bound < best.bound:
            best = latest
            stalled_steps = 0
        else:
            stalled_steps += 1
        if stalled_steps == patience:
            step_scale /= 2
            stalled_steps = 0
    return best


def bound_as_objective(instance: Instance, bound: int, columns: Iterable[int]) -> tuple[float, bool]:
    """Convert a bound from units to the user's weights. Return it, and whether it proves the columns optimal."""
    columns = list(columns)
    objective = instance.coverage(columns)
    if bound <= units_covered(instance, columns):
        return objective, True
    coverable_weight = instance.weight_of(_coverable_weights(instance) > 0)
    return max(objective, min(instance.from_units(bound), coverable_weight)), False


def floor_bound(bound: float) -> int:
    """Round a bound computed in floats down to an integer, after adding a margin for rounding errors."""
    return math.floor(bound * (1 + ROUNDING_MARGIN))


def _coverable_weights(instance: Instance) -> np.ndarray:
    """Return each row's weight in units, or 0 for a row that no column covers."""
    is_coverable = np.bincount(instance.columns.items, minlength=instance.n_rows) > 0
    return instance.units.weights * is_coverable


def _sum_of_heaviest_columns(instance: Instance, weights: np.ndarray, k: int) -> int:
    """Return the sum of the k largest column weights, where a column weighs as much as the rows that it covers."""
    heaviest = np.partition(column_weights(instance, weights), -k)[-k:]
    return sum(heaviest.tolist())  # Python's integers cannot overflow


def _relax(case: CoverageCase, weights: np.ndarray, multipliers: np.ndarray) -> Relaxation:
    """Solve the Lagrangian relaxation for fixed multipliers."""
    profits = column_weights(case.instance, multipliers)
    bound = float((weights - multipliers).sum())
    if case.budget:
        penalty = _budget_penalty(profits, case.k, case.budget)
        profits = profits - penalty * case.budget.costs
        bound += penalty * case.budget.limit
    most_profitable, cutoff = _most_profitable(profits, case.k)
    bound += float(profits[most_profitable].sum())
    return Relaxation(bound, multipliers, most_profitable, losses=np.maximum(cutoff - profits, 0))


def _most_profitable(profits: np.ndarray, k: int) -> tuple[np.ndarray, float]:
    """Return the up to k columns with the largest positive profits, and the k-th largest profit (at least 0).

    Ties go to the first columns. `np.argpartition` is of no use here, since its choice among ties depends on the CPU.
    """
    cutoff = max(0.0, np.partition(profits, -k)[-k])
    columns = np.flatnonzero(profits > cutoff)
    if cutoff > 0:
        columns = np.concatenate([columns, np.flatnonzero(profits == cutoff)[:k]])
    return columns[:k], cutoff


def _budget_penalty(profits: np.ndarray, k: int, budget: Budget) -> float:
    """Return about the lowest penalty per unit of cost at which the k most profitable columns fit the budget."""
    costs, limit = budget
    ratios = profits / np.maximum(costs, MIN_COST)
    order = np.argsort(-ratios, kind="stable")
    n_affordable = int(np.searchsorted(costs[order].cumsum(), limit, "right"))
    high = float(ratios[order[n_affordable]]) if n_affordable < len(order) else 0.0
    if n_affordable <= k:
        return high
    # The limit of k columns binds too, so a lower penalty may be enough.
    low = 0.0
    for _ in range(_PENALTY_BISECTIONS):
        middle = (low + high) / 2
        columns = _most_profitable(profits - middle * costs, k)[0]
        if costs[columns].sum() <= limit:
            high = middle
        else:
            low = middle
    return high


@kernel
def _column_profits(columns: Lists, multipliers: np.ndarray, profits: np.ndarray) -> None:
    """Fill `profits` with the sum of `multipliers` over each column's rows."""
    for column in range(len(profits)):
        profits[column] = weight_of_column(columns, column, multipliers)
