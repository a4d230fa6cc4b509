"""Find the fewest sets, or the cheapest, that cover a target share of the weight.

Solvers can only maximise coverage within a limit. The search is therefore a series of solves, each of which asks
whether a certain size is enough. It starts from a greedy answer, and has three phases:

1. Bounding rules out small sizes with quick upper bounds on the coverage, and runs no solver.
2. Bisection tries sizes between the largest that failed and the best answer, with a short solve for each.
3. Descent spends the remaining time on the next size below the best answer, until a solve fails.
"""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from harness.answer.formatting import format_amount, format_percent
from harness.answer.question import Question
from harness.answer.search import MIN_SOLVE_SECONDS, maximise_coverage
from harness.answer.solver_runner import SolverRunner
from harness.answer.subproblem import Subproblem
from harness.system.console import counted, join_names
from solvers.base import Clock
from solvers.errors import InputError
from solvers.greedy import greedy_solution
from solvers.problems.coverage.amounts import to_int_or_float
from solvers.problems.coverage.bounds import floor_bound, lagrangian_relaxation, simple_bound
from solvers.problems.coverage.incumbent import Budget, CoverageCase

# The shares of the time limit at which the phases end:
_BOUNDING_END = 0.1
_BISECTION_END = 0.4
_DESCENT_END = 0.92

_TIME_SHARE_PER_BISECTION_STEP = 1 / 25
_MAX_BOUNDING_STEPS = 40
_MAX_ITERATIONS_PER_BOUND = 300
_MAX_SHRINKING_STEPS = 50  # in making a start for a smaller size from the best answer
_MAX_GREEDY_COST = 2**30  # the greedy start scales the costs to integers up to this
_UNLIMITED_BUDGET = 2**61


class TargetSearch:
    """One search for the smallest choice of sets that reaches a question's target.

    The size of a choice is its exact cost, or its number of sets if there are no costs. The private members work on
    the `Subproblem`, so their columns, sizes and weights leave out the kept sets.

    The constructor raises InputError if even all allowed sets together miss the target.
    """

    def __init__(self, question: Question, runner: SolverRunner) -> None:
        """Check that the target can be reached, and take a greedy answer as the best choice so far."""
        self._question = question
        self._runner = runner
        self._clock = Clock(runner.seconds)
        self._subproblem = Subproblem(question, ignore_weights=question.target == 1)
        self._instance = self._subproblem.instance
        self._max_sets = self._subproblem.remaining_k(question.k_values[0])
        self._check_target_is_coverable()
        self._needed_weight = self._weight_still_needed()
        self._needed_units = math.ceil(self._needed_weight * Fraction(self._instance.units.per_weight))
        self._size_step = self._common_size_step()
        self._min_size = Fraction()  # it is proven that no smaller size reaches the target
        self._best = self._greedy_answer()  # the smallest choice so far that reaches the target

    @property
    def lower_bound(self) -> Fraction:
        """A size, including the kept sets, below which no choice reaches the target."""
        return self._question.size_of(self._question.keep) + min(self._min_size, self._best_size)

    @property
    def seconds_left(self) -> float:
        """What remains of the time limit, but always enough for a brief solve."""
        return max(self._clock.left, MIN_SOLVE_SECONDS)

    def run(self) -> list[int]:
        """Return the smallest choice found, as columns of the original instance, including the kept sets.

        Raise InputError if no choice was found that reaches the target within k and the budget.
        """
        has_costs = self._question.costs is not None
        if has_costs and len(self._best) > self._max_sets:
            self._find_answer_within_k()
        self._rule_out_small_sizes()
        self._bisect()
        self._descend()
        max_size = self._subproblem.remaining_budget() if has_costs else Fraction(self._max_sets)
        if max_size is not None and self._best_size > max_size:
            raise self._out_of_reach_error(is_proven=self._min_size > max_size)
        return self._subproblem.to_original(self._best)

    # Setting up

    def _check_target_is_coverable(self) -> None:
        """Raise InputError if all sets that are not excluded together miss the target."""
        question = self._question
        original = question.instance
        allowed = self._subproblem.to_original(np.arange(len(self._subproblem.free_columns)))
        if question.reaches_target(allowed):
            return
        max_share = question.weight_covered_by(allowed) / question.total_weight
        uncoverable = original.names_of_rows(np.flatnonzero(~original.covered(allowed) & (original.units.weights > 0)))
        subject = "All the sets that are not excluded" if question.exclude else "All the sets"
        raise InputError(
            f"{subject} together cover only {format_percent(min(float(max_share), 0.9999))}, as none covers "
            f"{counted(len(uncoverable), 'element')}: {join_names(uncoverable, 5)}. "
            f"The highest target is {math.floor(10_000 * max_share) / 100:g}%."
        )

    def _weight_still_needed(self) -> Fraction:
        """Return the weight that the free sets must cover. It is 0 or less if the kept sets reach the target."""
        question = self._question
        if question.target == 1:  # the subproblem then counts elements, and all that can be covered must be
            is_coverable = self._instance.covered(range(self._instance.n_columns))
            return Fraction(int(is_coverable.sum()))
        return (question.target or 0) * question.total_weight - question.weight_covered_by(question.keep)

    def _common_size_step(self) -> Fraction:
        """Return the largest amount of which every size is a multiple."""
        costs = self._question.costs
        if costs is None:
            return Fraction(1)
        divisor = math.gcd(*costs.numerators[self._subproblem.free_columns])
        return Fraction(divisor or 1, costs.denominator)

    def _greedy_answer(self) -> np.ndarray:
        """Return a greedy choice that reaches the target and has no redundant set. It may exceed k and the budget."""
        if self._needed_weight <= 0:
            return np.zeros(0, np.int64)
        order = self._greedy_order()
        low, high = 0, len(order)  # bisect for the shortest start of the order that reaches the target
        while low < high:
            middle = (low + high) // 2
            if self._reaches_target(order[:middle]):
                high = middle
            else:
                low = middle + 1
        return self._subproblem.drop_redundant(order[:high].astype(np.int64))

    def _greedy_order(self) -> np.ndarray:
        """Return columns in the order in which the greedy algorithm picks them, enough to cover all that can be."""
        instance = self._instance
        costs = self._question.costs
        count = min(instance.n_columns, instance.n_rows)
        if costs is None:
            return instance.greedy(count)[0]
        numerators = costs.numerators[self._subproblem.free_columns]
        max_numerator = numerators.max() or 1
        scaled_costs = -(-numerators * _MAX_GREEDY_COST // max_numerator)  # the two minus signs round up
        return greedy_solution(CoverageCase(instance, count, Budget(scaled_costs.astype(np.int64), _UNLIMITED_BUDGET)))

    # The phases

    def _find_answer_within_k(self) -> None:
        """Replace a best answer that has more than k sets by one that has not, at any cost, or raise InputError."""
        cost_of_all_sets = self._size_of(np.arange(len(self._subproblem.free_columns)))
        if not self._try_size(cost_of_all_sets, self._clock.limit / 2):
            raise self._out_of_reach_error(is_proven=self._min_size > cost_of_all_sets)

    def _rule_out_small_sizes(self) -> None:
        """Raise `_min_size` by bisecting on the sizes whose upper bound on coverage misses the target."""
        high = self._best_size
        multipliers = None  # each Lagrangian relaxation starts from those of the one before
        for _ in range(_MAX_BOUNDING_STEPS):
            if not _is_worth_bisecting(self._min_size, high):
                break
            size = self._size_between(self._min_size, high - self._size_step, Fraction(1, 2))
            problem = self._problem_of_size(size)
            bound = simple_bound(self._instance, problem.k, []) if problem.k else 0
            if bound >= self._needed_units and self._should_continue(_BOUNDING_END):
                aim = int(min(self._needed_units - 1, 0.98 * self._needed_units))  # a bound this low rules the size out
                clock = Clock(_BOUNDING_END * self._clock.limit / 5)
                relaxation = lagrangian_relaxation(problem, aim, _MAX_ITERATIONS_PER_BOUND, clock, multipliers)
                bound = floor_bound(relaxation.bound)
                multipliers = relaxation.multipliers
            if bound < self._needed_units:
                self._min_size = size + self._size_step
            else:
                high = size

    def _bisect(self) -> None:
        """Improve the best answer with short solves, each for a size between the largest failure and the best."""
        step = self._size_step
        failed_size = self._min_size - step
        while self._should_continue(_BISECTION_END) and _is_worth_bisecting(failed_size + 2 * step, self._best_size):
            size = self._size_between(failed_size, self._best_size, Fraction(2, 3))
            if self._try_size(size, _TIME_SHARE_PER_BISECTION_STEP * self._clock.limit):
                failed_size = max(failed_size, self._min_size - step)
            else:
                failed_size = size

    def _descend(self) -> None:
        """Try the next size below the best answer with all of the phase's remaining time, until that fails."""
        while self._should_continue(_DESCENT_END):
            size = self._best_size - self._size_step
            seconds = _DESCENT_END * self._clock.limit - self._clock.elapsed
            if not self._try_size(size, seconds):
                break

    def _should_continue(self, phase_end: float) -> bool:
        """Return whether a smaller answer may exist, the phase has time left, and the user has not pressed Ctrl-C."""
        return (
            self._min_size < self._best_size
            and self._clock.elapsed < phase_end * self._clock.limit
            and not self._runner.interrupted
        )

    # Trying one size

    def _try_size(self, size: Fraction, seconds: float) -> bool:
        """Solve within this size, and return whether the target was reached.

        An answer that reaches it becomes the best one. A proof that none can raises `_min_size`.
        """
        problem = self._problem_of_size(size)
        size_with_kept_sets = size + self._question.size_of(self._question.keep)

        def fits_size(original_columns: list[int]) -> bool:
            """Return whether this complete choice, which includes the kept sets, is within the size being tried."""
            return self._question.size_of(original_columns) <= size_with_kept_sets

        start = self._shrink_best_to_fit(problem, fits_size)
        columns, bound = maximise_coverage(
            self._subproblem,
            problem,
            fits_size,
            self._runner,
            lambda _: self._describe_progress(),
            start,
            seconds,
            self._needed_weight,
        )
        if self._reaches_target(columns):
            self._best = self._subproblem.drop_redundant(columns)
            return True
        if bound < self._needed_weight:
            self._min_size = max(self._min_size, size + self._size_step)
        return False

    def _shrink_best_to_fit(self, problem: CoverageCase, fits_size: Callable[[list[int]], bool]) -> np.ndarray:
        """Return a start for a smaller problem: the best answer less its least useful sets, or none if too many go."""
        columns = self._best
        costs = problem.budget.costs if problem.budget else None
        for _ in range(_MAX_SHRINKING_STEPS):
            if problem.allows(columns) and fits_size(self._subproblem.to_original(columns)):
                return columns
            columns = self._subproblem.drop_least_useful(columns, costs)
        return columns[:0]

    def _problem_of_size(self, size: Fraction) -> CoverageCase:
        """Return the problem of covering the most with `size` free sets, or at a cost of `size` if there are costs."""
        if self._question.costs is None:
            return CoverageCase(self._instance, int(size))
        return self._subproblem.problem_with_budget(self._question.k_values[0], size)

    def _reaches_target(self, columns: np.ndarray) -> bool:
        """Return whether these columns cover the weight that the target needs beyond what the kept sets cover."""
        return self._instance.exact_weight_of(self._instance.covered(columns)) >= self._needed_weight

    def _size_of(self, columns: np.ndarray) -> Fraction:
        """Return the cost of these columns, or their number if there are no costs. The kept sets do not count."""
        question = self._question
        return question.size_of(self._subproblem.to_original(columns)) - question.size_of(question.keep)

    @property
    def _best_size(self) -> Fraction:
        """The cost, or the number of sets, of the smallest choice so far that reaches the target."""
        return self._size_of(self._best)

    def _size_between(self, low: Fraction, high: Fraction, share: Fraction) -> Fraction:
        """Return the size that lies this share of the way from `low` to `high`, rounded down to a full size step."""
        return (low + share * (high - low)) // self._size_step * self._size_step

    # Messages

    def _describe_progress(self) -> str:
        """Return a sentence with the size of the best answer and the lower bound, both including the kept sets."""
        size = self._question.size_of(self._subproblem.to_original(self._best))
        best = (
            counted(int(size), "set")
            if self._question.costs is None
            else f"a cost of {format_amount(to_int_or_float(size))}"
        )
        return (
            f"{best} will do, and no less than {format_amount(to_int_or_float(self.lower_bound))} can reach the target."
        )

    def _out_of_reach_error(self, is_proven: bool) -> InputError:
        """Return the error for a target that was missed within k and the budget. It says what would reach it."""
        question = self._question
        columns = self._subproblem.to_original(self._best)
        limits = []
        if question.k_values[0] is not None:
            limits.append(f"k = {question.k_values[0]}")
        if question.budget is not None:
            limits.append(f"a budget of {format_amount(to_int_or_float(question.budget))}")
        verdict = "No choice reaches" if is_proven else "No choice was found that reaches"
        percentage = float(100 * (question.target or 0))
        sufficient = counted(len(columns), "set")
        if question.costs is not None:
            sufficient += f" that cost {format_amount(to_int_or_float(question.cost_of(columns)))}"
        return InputError(
            f"{verdict} {percentage:g}% with {' and '.join(limits)}. It can be done with {sufficient}. "
            "Allow that much, or drop the target to see the most that can be covered within your limits."
        )


def _is_worth_bisecting(low: Fraction, high: Fraction) -> bool:
    """Return whether two sizes differ by more than a millionth.

    Computed costs have so small a common step that bisecting down to that step would hardly end.
    """
    return high - low > high / 10**6
