"""The most that can be covered within k and a budget, true to the exact costs.

A solver sees costs that may be rounded down, so its answer may overspend. Every affordable answer then lacks one of
that answer's sets, and the search branches on which. Only near-ties with the budget make it do so.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from harness.answer.solver_runner import SolverRunner
from harness.answer.subproblem import Remainder, within
from solvers.base import Clock
from solvers.problems.coverage.incumbent import Budget, CoverageCase, Incumbent

_LEAST_SECONDS = 0.01


class SearchResult(NamedTuple):
    columns: np.ndarray  # of the remainder
    bound: Fraction  # on the weight that the remainder's sets can add

    @classmethod
    def of(cls, incumbent: Incumbent) -> "SearchResult":
        instance = incumbent.case.instance
        if incumbent.bound <= incumbent.value:
            return cls(incumbent.columns, weight_added(incumbent.case, incumbent.columns))
        everything = weight_added(incumbent.case, np.arange(instance.n_columns))
        bound = min(everything, incumbent.bound / Fraction(instance.units.per_weight))
        return cls(incumbent.columns, max(bound, weight_added(incumbent.case, incumbent.columns)))


def weight_added(problem: CoverageCase, columns: np.ndarray) -> Fraction:
    return problem.instance.exact_weight_of(problem.instance.covered(columns))


def most_within(
    rest: Remainder,
    problem: CoverageCase,
    is_affordable: Callable[[list[int]], bool],
    attempts: SolverRunner,
    progress: Callable[[Incumbent], str],
    start: np.ndarray | None = None,
    seconds: float | None = None,
    needed: Fraction | None = None,
) -> SearchResult:
    """`start` is an affordable answer to do no worse than. With `needed`, any answer that adds so much will do."""
    clock, best = Clock(seconds or attempts.seconds), np.zeros(0, np.int64) if start is None else start
    enough = None if needed is None else math.ceil(needed * Fraction(problem.instance.units.per_weight))
    closed: list[Fraction] = []  # the bounds of the branches that are done
    waiting: dict[frozenset[int], Fraction] = {}  # the others, by the sets that they leave out
    left_out: frozenset[int] = frozenset()
    while True:
        columns, bound = SearchResult.of(attempts.solve(_without(problem, left_out), progress, start, seconds, enough))
        if not is_affordable(rest.outward(columns)):
            columns = rest.without_idle(columns)
        if is_affordable(rest.outward(columns)):
            closed.append(bound)
        else:
            waiting |= {left_out | {column}: bound for column in columns.tolist()}
        while not is_affordable(rest.outward(columns)):
            columns = rest.without_least_missed(columns, None)
        best = max(columns, best, key=lambda one: weight_added(problem, one))
        reached = weight_added(problem, best)
        hopeful = [
            key for key, most in waiting.items() if most > reached and (needed is None or most >= needed > reached)
        ]
        if not hopeful or clock.left <= 0 or attempts.interrupted:
            return SearchResult(best, max([reached, *closed, *waiting.values()]))
        del waiting[left_out := hopeful[-1]]
        start, seconds = None, max(clock.left, _LEAST_SECONDS)


def _without(problem: CoverageCase, columns: frozenset[int]) -> CoverageCase:
    if not columns:
        return problem
    costs, limit = problem.budget or (np.zeros(problem.instance.n_columns, np.int64), 0)
    costs = costs.copy()
    costs[list(columns)] = limit + 1
    return within(problem.instance, problem.k, Budget(costs, limit))
