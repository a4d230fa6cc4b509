"""Find the sets that cover the most within k and a budget, with the budget checked against the exact costs.

A solver sees integer costs that may have been rounded down, so its answer may exceed the true budget. Every affordable
answer then lacks at least one of that answer's sets, and the search branches on which set to forbid. This happens only
if an answer's cost is within a rounding error of the budget. Otherwise the search is a single solve.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from harness.answer.solver_runner import SolverRunner
from harness.answer.subproblem import Subproblem, budgeted_problem
from solvers.base import Clock
from solvers.problems.coverage.incumbent import Budget, CoverageCase, Incumbent

MIN_SOLVE_SECONDS = 0.01


class SearchResult(NamedTuple):
    """The best sets that were found for a `Subproblem`, with a bound on the optimum."""

    columns: np.ndarray  # indices in the subproblem
    bound: Fraction  # no allowed choice adds more weight than this to the kept sets


def exact_bound(incumbent: Incumbent) -> Fraction:
    """Convert the incumbent's upper bound from the solver's integer units to an exact weight."""
    problem = incumbent.case
    weight_reached = _covered_weight(problem, incumbent.columns)
    if incumbent.bound <= incumbent.value:
        return weight_reached
    coverable_weight = _covered_weight(problem, np.arange(problem.instance.n_columns))
    bound = min(coverable_weight, incumbent.bound / Fraction(problem.instance.units.per_weight))
    return max(bound, weight_reached)


def maximise_coverage(
    subproblem: Subproblem,
    problem: CoverageCase,
    is_affordable: Callable[[list[int]], bool],
    runner: SolverRunner,
    describe_progress: Callable[[Incumbent], str],
    start: np.ndarray | None = None,
    seconds: float | None = None,
    needed_weight: Fraction | None = None,
) -> SearchResult:
    """Search for the affordable sets of the subproblem that cover the most weight.

    `problem` is the subproblem as solvers see it. `is_affordable` is the exact test of the budget, and takes columns of
    the original instance. The result is no worse than `start`, which must be affordable. `seconds` replaces the
    runner's time limit. With `needed_weight`, the search stops at the first answer that covers that much.
    """
    clock = Clock(seconds or runner.seconds)
    best = np.zeros(0, np.int64) if start is None else start
    needed_units = None
    if needed_weight is not None:
        needed_units = math.ceil(needed_weight * Fraction(problem.instance.units.per_weight))

    def fits_budget(columns: np.ndarray) -> bool:
        """Return whether these columns of the subproblem are affordable together with the kept sets."""
        return is_affordable(subproblem.to_original(columns))

    closed_bounds: list[Fraction] = []  # the bound of each finished branch
    open_bounds: dict[frozenset[int], Fraction] = {}  # the bound of each waiting branch, by the sets that it forbids
    forbidden: frozenset[int] = frozenset()
    while True:
        incumbent = runner.solve(_forbid_columns(problem, forbidden), describe_progress, start, seconds, needed_units)
        columns = incumbent.columns
        bound = exact_bound(incumbent)
        if not fits_budget(columns):
            columns = subproblem.drop_redundant(columns)
        if fits_budget(columns):
            closed_bounds.append(bound)
        else:
            for column in columns.tolist():
                open_bounds[forbidden | {column}] = bound
            while not fits_budget(columns):
                columns = subproblem.drop_least_useful(columns)

        best = max(columns, best, key=lambda candidate: _covered_weight(problem, candidate))
        best_weight = _covered_weight(problem, best)
        promising = [
            branch
            for branch, branch_bound in open_bounds.items()
            if _is_promising(branch_bound, best_weight, needed_weight)
        ]
        if not promising or clock.left <= 0 or runner.interrupted:
            return SearchResult(best, max([best_weight, *closed_bounds, *open_bounds.values()]))

        forbidden = promising[-1]
        del open_bounds[forbidden]
        start = None
        seconds = max(clock.left, MIN_SOLVE_SECONDS)


def _is_promising(bound: Fraction, best_weight: Fraction, needed_weight: Fraction | None) -> bool:
    """Return whether a branch with this bound could beat the best answer, or reach a needed weight that it misses."""
    if needed_weight is None:
        return bound > best_weight
    return bound >= needed_weight > best_weight


def _covered_weight(problem: CoverageCase, columns: np.ndarray) -> Fraction:
    """Return the exact total weight of the rows that at least one of these columns covers."""
    return problem.instance.exact_weight_of(problem.instance.covered(columns))


def _forbid_columns(problem: CoverageCase, columns: frozenset[int]) -> CoverageCase:
    """Return the problem with these columns priced above the budget, so that no solver can choose them."""
    if not columns:
        return problem
    costs, limit = problem.budget_or_free()
    costs = costs.copy()
    costs[list(columns)] = limit + 1
    return budgeted_problem(problem.instance, problem.k, Budget(costs, limit))
