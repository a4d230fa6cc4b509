"""The fewest sets, or the least cost, that cover a share: a series of solves that each ask whether so much will do."""

import math
from fractions import Fraction

import numpy as np

from harness.answer.attempts import Attempts
from harness.answer.question import Question, exactly, plain
from harness.answer.remainder import Remainder, within, without_idle
from harness.answer.wording import amount, listed, percent
from harness.system.console import counted
from solvers.base import Clock
from solvers.bounds import best_prices, column_weights, rounded, simple_bound, units_covered
from solvers.errors import InputError
from solvers.greedy import greedy_columns, greedy_within
from solvers.problem import Budget, Problem

_BOUNDING, _BISECTING, _DESCENDING = 0.1, 0.4, 0.92  # the shares of the time limit at which the phases end
_SLICE = 1 / 25


class TargetSearch:
    """Sizes are numbers of sets, or costs in whole units, beyond the kept sets. None below `least` will do."""

    def __init__(self, question: Question, attempts: Attempts) -> None:
        self._question, self._attempts, self._clock = question, attempts, Clock(attempts.seconds)
        self._rest = Remainder(question, ignoring_weights=question.target == 1)
        self._instance, self._k = self._rest.instance, self._rest.room(question.ks[0])
        self._enough = self._units_needed()
        self._costs, self._per_cost = None, Fraction(1)
        self.least, self._best = 0, self._first_answer()
        if question.costs is not None and self._best.size:
            bought = question.cost_of(self._rest.origin[self._best])
            dearest = np.sort(question.costs[self._rest.origin])[len(self._rest.origin) - self._k :]
            most = bought if len(self._best) <= self._k else max(bought, exactly(math.fsum(dearest) * (1 + 1e-9)))
            self._costs, self._per_cost = self._rest.costs_in_units(most)
            self._ceiling = math.floor(most * self._per_cost)

    def _units_needed(self) -> int:
        question, whole, rest = self._question, self._question.instance, self._instance
        allowed = whole.covered(self._rest.outward(np.arange(len(self._rest.origin))))
        per_weight, weights = Fraction(whole.units.per_weight), whole.units.weights
        needed = (question.target or 0) * int(weights.sum()) * (1 if whole.units.exact else Fraction(1 - 1e-12))
        if int(weights[allowed].sum()) < needed or (question.target == 1 and weights[~allowed].any()):
            most = math.floor(10_000 * Fraction(int(weights[allowed].sum()), int(weights.sum()))) / 100
            missed = whole.names_of_rows(np.flatnonzero(~allowed & (weights > 0)))
            which = "All the sets that are not excluded" if question.exclude else "All the sets"
            raise InputError(
                f"{which} together cover only {percent(whole.weight_of(allowed) / whole.total)}, as none covers "
                f"{counted(len(missed), 'element')}: {listed(missed)}. The highest target is {most:g}%."
            )
        if question.target == 1:
            return int(rest.covered(range(rest.n_columns)).sum())
        left = (needed - int(weights[whole.covered(question.keep)].sum())) / per_weight
        return min(math.ceil(left * Fraction(rest.units.per_weight)), units_covered(rest, range(rest.n_columns)))

    def _first_answer(self) -> np.ndarray:
        instance, costs = self._instance, self._question.costs
        if self._enough <= 0:
            return np.zeros(0, np.int64)
        count = min(instance.n_columns, instance.n_rows)
        if costs is None:
            order = greedy_columns(instance, count)[0]
        else:
            costs = costs[self._rest.origin]
            ranks = np.ceil(costs / (costs.max() or 1) * 2**30).astype(np.int64)
            order = greedy_within(Problem(instance, count, Budget(ranks, 2**61)))
        low, high = 0, len(order)
        while low < high:
            middle = (low + high) // 2
            low, high = (low, middle) if units_covered(instance, order[:middle]) >= self._enough else (middle + 1, high)
        return without_idle(instance, order[:high].astype(np.int64), costs)

    def _size(self, columns: np.ndarray) -> int:
        return len(columns) if self._costs is None else int(self._costs[columns].sum())

    def _problem(self, size: int) -> Problem:
        return (
            Problem(self._instance, size)
            if self._costs is None
            else within(self._instance, self._k, Budget(self._costs, size))
        )

    def amount_of(self, size: int) -> float:
        """With the kept sets, in the user's terms."""
        question = self._question
        kept = len(question.keep) if question.costs is None else question.cost_of(question.keep)
        return plain(kept + Fraction(size) / self._per_cost)

    def _goes_on(self, share: float) -> bool:
        is_open = self.least < self._size(self._best)
        return is_open and self._clock.elapsed < share * self._clock.limit and not self._attempts.interrupted

    def _try(self, size: int, seconds: float) -> bool:
        """Whether that size will do. If it is proven not to, `least` rises."""
        problem, start = self._problem(size), self._best
        for _ in range(50):  # a smaller size starts from the best without the sets that it misses least
            if not problem.allows(start):
                alone = column_weights(
                    self._instance, self._instance.units.weights * (self._instance.times_covered(start) == 1)
                )
                start = np.delete(
                    start, (alone[start] / (1 if self._costs is None else self._costs[start] + 1e-9)).argmin()
                )
        standing = self._attempts.solve(problem, lambda _: self._progress(), start, seconds, self._enough)
        if standing.value >= self._enough:
            self._best = without_idle(self._instance, standing.columns, self._costs)
        elif standing.bound < self._enough:
            self.least = size + 1
        return standing.value >= self._enough

    def _progress(self) -> str:
        best, least = (amount(self.amount_of(size)) for size in (self._size(self._best), self.least))
        return f"{'a cost of ' * (self._costs is not None)}{best} will do, and no less than {least}."

    def _raise_least(self) -> None:
        """By bounds alone, which are quick."""
        high, prices = self._size(self._best), None
        while self.least < high:
            problem = self._problem(size := (self.least + high - 1) // 2)
            bound = simple_bound(self._instance, problem.k, []) if problem.k else 0
            if bound >= self._enough and self._goes_on(_BOUNDING):
                reached = int(min(self._enough - 1, 0.98 * self._enough))
                relaxation = best_prices(problem, reached, 300, Clock(_BOUNDING * self._clock.limit / 5), prices)
                bound, prices = rounded(relaxation.bound), relaxation.prices
            self.least, high = (size + 1, high) if bound < self._enough else (self.least, size)

    def run(self) -> list[int]:
        fits_k = self._costs is None or len(self._best) <= self._k
        if not (fits_k or self._try(self._ceiling, self._clock.limit / 2)):
            raise self._out_of_reach(is_proven=self.least > self._ceiling)
        self._raise_least()
        failed = self.least - 1
        while self._goes_on(_BISECTING) and failed + 2 < self._size(self._best):
            size = (failed + 2 * self._size(self._best)) // 3
            failed = max(failed, self.least - 1) if self._try(size, _SLICE * self._clock.limit) else size
        while self._goes_on(_DESCENDING):
            if not self._try(self._size(self._best) - 1, _DESCENDING * self._clock.limit - self._clock.elapsed):
                break
        money = self._rest.money()
        most = self._k if self._costs is None else math.inf if money is None else money * self._per_cost
        if self._size(self._best) > most:
            raise self._out_of_reach(is_proven=self.least > most)
        return self._rest.outward(self._best)

    @property
    def is_proven(self) -> bool:
        return self.least >= self._size(self._best)

    @property
    def seconds_left(self) -> float:
        return max(self._clock.left, 0.01)

    def _out_of_reach(self, is_proven: bool) -> InputError:
        question, columns = self._question, self._rest.outward(self._best)
        limits = [f"k = {question.ks[0]}"] * (question.ks[0] is not None)
        limits += [f"a budget of {amount(question.budget or 0)}"] * (question.budget is not None)
        verdict = "No choice reaches" if is_proven else "No choice was found that reaches"
        cost = f" that cost {amount(plain(question.cost_of(columns)))}" * (question.costs is not None)
        return InputError(
            f"{verdict} {float(100 * (question.target or 0)):g}% with {' and '.join(limits)}. It can be done with "
            f"{counted(len(columns), 'set')}{cost}. Allow that, or drop the target to see the most within it."
        )
