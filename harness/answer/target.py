"""The fewest sets, or the least cost, that cover a share: a series of solves that each ask whether so much will do."""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from harness.answer.formatting import amount, percent
from harness.answer.question import Question
from harness.answer.search import most_within
from harness.answer.solver_runner import SolverRunner
from harness.answer.subproblem import Remainder, within
from harness.system.console import counted, join_names
from solvers.base import Clock
from solvers.errors import InputError
from solvers.greedy import greedy_solution
from solvers.problems.coverage.amounts import to_int_or_float
from solvers.problems.coverage.bounds import floor_bound, lagrangian_relaxation, simple_bound
from solvers.problems.coverage.incumbent import Budget, CoverageCase

_BOUNDING, _BISECTING, _DESCENDING = 0.1, 0.4, 0.92  # the shares of the time limit at which the phases end
_SLICE = 1 / 25  # of the time limit, for one step of the bisection


class TargetSearch:
    """Sizes are exact numbers of sets, or exact costs, beyond the kept sets. None below `least` will do."""

    def __init__(self, question: Question, attempts: SolverRunner) -> None:
        self._question, self._attempts, self._clock = question, attempts, Clock(attempts.seconds)
        self._rest = rest = Remainder(question, ignoring_weights=question.target == 1)
        self._instance, self._k = rest.instance, rest.room(question.ks[0])
        self._needed = self._weight_needed()
        self._enough = math.ceil(self._needed * Fraction(self._instance.units.per_weight))
        self._grain = Fraction(1)  # any two sizes differ by a multiple of it
        if (costs := question.costs) is not None:
            self._grain = Fraction(math.gcd(*costs.numerators[rest.origin]) or 1, costs.denominator)
        self.least, self._best = Fraction(), self._first_answer()

    def _weight_needed(self) -> Fraction:
        question, whole, rest = self._question, self._question.instance, self._instance
        allowed = self._rest.outward(np.arange(len(self._rest.origin)))
        if not question.is_reached_by(allowed):
            share = question.covered_by(allowed) / question.total
            missed = whole.names_of_rows(np.flatnonzero(~whole.covered(allowed) & (whole.units.weights > 0)))
            which = "All the sets that are not excluded" if question.exclude else "All the sets"
            raise InputError(
                f"{which} together cover only {percent(min(float(share), 0.9999))}, as none covers "
                f"{counted(len(missed), 'element')}: {join_names(missed, 5)}. "
                f"The highest target is {math.floor(10_000 * share) / 100:g}%."
            )
        if question.target == 1:
            return Fraction(int(rest.covered(range(rest.n_columns)).sum()))
        return (question.target or 0) * question.total - question.covered_by(question.keep)

    def _reaches(self, columns: np.ndarray) -> bool:
        return self._instance.exact_weight_of(self._instance.covered(columns)) >= self._needed

    def _first_answer(self) -> np.ndarray:
        instance, costs = self._instance, self._question.costs
        if self._needed <= 0:
            return np.zeros(0, np.int64)
        count = min(instance.n_columns, instance.n_rows)
        if costs is None:
            order = instance.greedy(count)[0]
        else:
            numerators = costs.numerators[self._rest.origin]
            ranks = (-(-numerators * 2**30 // (numerators.max() or 1))).astype(np.int64)
            order = greedy_solution(CoverageCase(instance, count, Budget(ranks, 2**61)))
        low, high = 0, len(order)
        while low < high:
            middle = (low + high) // 2
            low, high = (low, middle) if self._reaches(order[:middle]) else (middle + 1, high)
        return self._rest.without_idle(order[:high].astype(np.int64))

    def _size(self, columns: np.ndarray) -> Fraction:
        return self._question.size_of(self._rest.outward(columns)) - self._question.size_of(self._question.keep)

    def _between(self, low: Fraction, high: Fraction, share: Fraction) -> Fraction:
        return (low + share * (high - low)) // self._grain * self._grain

    def _problem(self, size: Fraction) -> CoverageCase:
        if self._question.costs is None:
            return CoverageCase(self._instance, int(size))
        costs, per_cost = self._question.costs.in_units(self._rest.origin, size)
        return within(self._instance, self._k, Budget(costs, math.floor(size * per_cost)))

    @property
    def lower_bound(self) -> Fraction:
        """With the kept sets."""
        return self._question.size_of(self._question.keep) + min(self.least, self._size(self._best))

    def _goes_on(self, share: float) -> bool:
        is_open = self.least < self._size(self._best)
        return is_open and self._clock.elapsed < share * self._clock.limit and not self._attempts.interrupted

    def _is_within(self, size: Fraction) -> Callable[[list[int]], bool]:
        most = size + self._question.size_of(self._question.keep)
        return lambda columns: self._question.size_of(columns) <= most

    def _try(self, size: Fraction, seconds: float) -> bool:
        """Whether that size will do. If it is proven not to, `least` rises."""
        problem, start, fits = self._problem(size), self._best, self._is_within(size)
        for _ in range(50):  # a smaller size starts from the best without the sets that it misses least
            if problem.allows(start) and fits(self._rest.outward(start)):
                break
            start = self._rest.without_least_missed(start, problem.budget.costs if problem.budget else None)
        else:
            start = start[:0]
        columns, bound = most_within(
            self._rest, problem, fits, self._attempts, lambda _: self._progress(), start, seconds, self._needed
        )
        if will_do := self._reaches(columns):
            self._best = self._rest.without_idle(columns)
        elif bound < self._needed:
            self.least = max(self.least, size + self._grain)
        return will_do

    def _progress(self) -> str:
        best = amount(to_int_or_float(self._question.size_of(self._rest.outward(self._best))))
        what = best if self._question.costs is None else f"a cost of {best}"
        return f"{what} will do, and no less than {amount(to_int_or_float(self.lower_bound))}."

    def _is_wide(self, low: Fraction, high: Fraction) -> bool:
        """Whether bisecting is still worth it. Computed costs have so fine a grain that it would hardly end."""
        return high - low > high / 10**6

    def _raise_least(self) -> None:
        """By bounds alone, which are quick."""
        high, multipliers = self._size(self._best), None
        for _ in range(40):
            if not self._is_wide(self.least, high):
                break
            problem = self._problem(size := self._between(self.least, high - self._grain, Fraction(1, 2)))
            bound = simple_bound(self._instance, problem.k, []) if problem.k else 0
            if bound >= self._enough and self._goes_on(_BOUNDING):
                reached = int(min(self._enough - 1, 0.98 * self._enough))
                relaxation = lagrangian_relaxation(
                    problem, reached, 300, Clock(_BOUNDING * self._clock.limit / 5), multipliers
                )
                bound, multipliers = floor_bound(relaxation.bound), relaxation.multipliers
            self.least, high = (size + self._grain, high) if bound < self._enough else (self.least, size)

    def run(self) -> list[int]:
        question, grain = self._question, self._grain
        if question.costs is not None and len(self._best) > self._k:
            ceiling = self._size(np.arange(len(self._rest.origin)))
            if not self._try(ceiling, self._clock.limit / 2):
                raise self._out_of_reach(is_proven=self.least > ceiling)
        self._raise_least()
        failed = self.least - grain
        while self._goes_on(_BISECTING) and self._is_wide(failed + 2 * grain, self._size(self._best)):
            size = self._between(failed, self._size(self._best), Fraction(2, 3))
            failed = max(failed, self.least - grain) if self._try(size, _SLICE * self._clock.limit) else size
        while self._goes_on(_DESCENDING):
            if not self._try(self._size(self._best) - grain, _DESCENDING * self._clock.limit - self._clock.elapsed):
                break
        most = Fraction(self._k) if question.costs is None else self._rest.money()
        if most is not None and self._size(self._best) > most:
            raise self._out_of_reach(is_proven=self.least > most)
        return self._rest.outward(self._best)

    @property
    def seconds_left(self) -> float:
        return max(self._clock.left, 0.01)

    def _out_of_reach(self, is_proven: bool) -> InputError:
        question, columns = self._question, self._rest.outward(self._best)
        limits = [] if question.ks[0] is None else [f"k = {question.ks[0]}"]
        if question.budget is not None:
            limits.append(f"a budget of {amount(to_int_or_float(question.budget))}")
        verdict = "No choice reaches" if is_proven else "No choice was found that reaches"
        cost = "" if question.costs is None else f" that cost {amount(to_int_or_float(question.cost_of(columns)))}"
        return InputError(
            f"{verdict} {float(100 * (question.target or 0)):g}% with {' and '.join(limits)}. It can be done with "
            f"{counted(len(columns), 'set')}{cost}. Allow that, or drop the target to see the most within it."
        )
