"""Answer a `Question`: run the searches that it needs, check the result, and express it in the user's own names."""

from dataclasses import replace

import numpy as np

from harness.answer.formatting import format_amount
from harness.answer.question import Question
from harness.answer.search import exact_bound, maximise_coverage
from harness.answer.solution import Solution, Solutions
from harness.answer.solver_runner import SolverRunner
from harness.answer.subproblem import Subproblem
from harness.answer.target import TargetSearch
from harness.answer.verification import Claim, check_claim, is_optimal
from harness.system.console import announcing_compilation
from solvers.base import Clock, fill_up_to_k
from solvers.problems.coverage.amounts import to_int_or_float
from solvers.problems.coverage.bounds import column_weights
from solvers.problems.coverage.incumbent import Incumbent
from solvers.problems.coverage.instance import Instance
from solvers.runtime.timing import uncounted_time

_SECONDS_AFTER_INTERRUPT = 1e-3  # for the last solve of a target question, which supplies the upper bound


def answer_question(question: Question, runner: SolverRunner) -> Solution | Solutions:
    """Solve the question, and return a `Solution`, or for a range of k one for each value."""
    if question.costs is not None and (question.budget is not None or question.target is not None):
        runner.check_supports_costs()
    with announcing_compilation(runner.notify), uncounted_time.exclude_compilation():
        if question.is_series:
            return _solve_each_k(question, runner)
        if question.plan:
            return _score_plan(question, question.plan, runner)
        clock = Clock()
        claim = _find_best(question, question.k_values[0], runner)
        return _build_solution(question, claim, runner, clock)


def _find_best(question: Question, k: int | None, runner: SolverRunner, start: list[int] | None = None) -> Claim:
    """Find the smallest choice that reaches the target, or without a target the one that covers most.

    `k` and `start` are passed to `_cover_most`. A target question takes its k from `question`.
    """
    if question.target:
        return _reach_target(question, runner)
    return _cover_most(Subproblem(question), k, runner, start)


def _cover_most(
    subproblem: Subproblem,
    k: int | None,
    runner: SolverRunner,
    start: list[int] | None = None,
    seconds: float | None = None,
) -> Claim:
    """Find the sets that cover the most within the budget, at most k of them including the kept ones.

    The result is no worse than `start`, which holds columns of the original instance. `seconds` replaces the runner's
    time limit. Without a budget the result has exactly k sets, and with one it has no redundant set.
    """
    question = subproblem.question
    problem = subproblem.solver_problem(k)
    kept_weight = question.weight_covered_by(question.keep)

    def describe_progress(incumbent: Incumbent) -> str:
        """Return a sentence that says how much the incumbent and the kept sets cover, and gives the upper bound."""
        covered = to_int_or_float(question.weight_covered_by(subproblem.to_original(incumbent.columns)))
        upper_bound = to_int_or_float(kept_weight + exact_bound(incumbent))
        prefix = f"k = {k}, " if question.is_series else ""
        return f"{prefix}{format_amount(covered)} covered, and at most {format_amount(upper_bound)} can be."

    start_columns = None if start is None else subproblem.from_original(start)
    columns, bound = maximise_coverage(
        subproblem, problem, question.is_affordable, runner, describe_progress, start_columns, seconds
    )
    columns = fill_up_to_k(columns, problem.k) if question.budget is None else subproblem.drop_redundant(columns)
    return Claim(subproblem.to_original(columns), k, kept_weight + bound)


def _solve_each_k(question: Question, runner: SolverRunner) -> Solutions:
    """Solve for each k of a range, starting from the answer to the k before. Ctrl-C ends the list early."""
    subproblem = Subproblem(question)
    solutions = Solutions()
    for k in question.k_values:
        clock = Clock()
        start = _start_for_next_k(subproblem, solutions[-1].indices) if solutions else None
        claim = _cover_most(subproblem, k, runner, start)
        solutions.append(_build_solution(question, claim, runner, clock))
        if runner.interrupted:
            break
    return solutions


def _start_for_next_k(subproblem: Subproblem, columns: list[int]) -> list[int]:
    """Return the columns plus the free set that adds most to them. Under a budget, which it might break, add none."""
    if subproblem.question.budget is not None:
        return columns
    instance = subproblem.question.instance
    uncovered_weights = instance.units.weights * ~instance.covered(columns)
    gains = column_weights(instance, uncovered_weights)[subproblem.free_columns]
    return [*columns, int(subproblem.free_columns[gains.argmax()])]


def _reach_target(question: Question, runner: SolverRunner) -> Claim:
    """Find the fewest or cheapest sets that reach the target, and then the choice of that size that covers most."""
    search = TargetSearch(question, runner)
    columns = search.run()
    k: int | None
    if question.costs is None:
        subproblem = Subproblem(question)
        k = len(columns)
    else:
        subproblem = Subproblem(replace(question, budget=question.cost_of(columns)))
        k = question.k_values[0]
    seconds = _SECONDS_AFTER_INTERRUPT if runner.interrupted else search.seconds_left
    claim = _cover_most(subproblem, k, runner, columns, seconds)
    return claim._replace(k=question.k_values[0], lower_bound=search.lower_bound)


def _score_plan(question: Question, plan: list[int], runner: SolverRunner) -> Solution:
    """Return the user's own plan as a solution, whose `best` is the best answer to the question without the plan."""
    clock = Clock()
    open_question = replace(question, plan=None)
    k = question.k_values[0]
    if k is None and question.budget is None:
        k = len(plan)
    best_claim = _find_best(open_question, k, runner, plan)
    best = _build_solution(open_question, best_claim, runner, clock)

    upper_bound = best_claim.upper_bound
    if question.target:  # the best answer may be smaller than the plan, so its bound need not hold for the plan
        without_budget = Subproblem(replace(open_question, budget=None))
        upper_bound = _cover_most(without_budget, len(plan), runner, plan, runner.seconds / 4).upper_bound
    plan_claim = Claim(plan, len(plan), upper_bound, best_claim.lower_bound)
    return replace(_build_solution(question, plan_claim, runner, clock), best=best)


def _build_solution(question: Question, claim: Claim, runner: SolverRunner, clock: Clock) -> Solution:
    """Check the claim, and turn it into a `Solution`. `clock` has been running since the solve began."""
    cpu_seconds = clock.elapsed
    check_claim(question, claim)
    instance = question.instance
    kept = _order_by_gain(instance, question.keep, already_chosen=[])
    added = sorted(set(claim.columns) - set(kept))
    columns = kept + _order_by_gain(instance, added, already_chosen=kept)

    is_covered = np.zeros(instance.n_rows, bool)
    gains = []
    for column in columns:
        rows = instance.rows_of(column)
        new_rows = rows[~is_covered[rows]]
        gains.append(instance.weight_of(new_rows))
        is_covered[new_rows] = True

    has_integer_weights = instance.units.per_weight == 1 and instance.units.exact
    weight_type = int if has_integer_weights else float
    assumptions = instance.source.assumptions if instance.source else []
    return Solution(
        objective=weight_type(question.weight_covered_by(columns)),
        total=weight_type(question.total_weight),
        upper_bound=weight_type(claim.upper_bound),
        optimal=is_optimal(question, claim),
        columns=instance.names_of_columns(columns),
        gains=gains,
        uncovered=instance.names_of_rows(np.flatnonzero(~is_covered).tolist()),
        k=len(columns) if claim.k is None or question.target else claim.k,
        solver=runner.name,
        cpu_seconds=cpu_seconds,
        cost=None if question.costs is None else to_int_or_float(question.cost_of(columns)),
        budget=None if question.budget is None else to_int_or_float(question.budget),
        target=None if question.target is None else float(question.target),
        lower_bound=None if claim.lower_bound is None else to_int_or_float(claim.lower_bound),
        assumptions=[assumption.to_dict() for assumption in assumptions],
        question=question,
        indices=columns,
    )


def _order_by_gain(instance: Instance, columns: list[int], already_chosen: list[int]) -> list[int]:
    """Order the columns greedily: each adds the most weight to `already_chosen` and the columns before it."""
    if not columns:
        return []
    uncovered_weights = instance.units.weights * ~instance.covered(already_chosen)
    restricted = Instance.from_sparse(instance.to_sparse()[:, columns], uncovered_weights)
    greedy_order = restricted.greedy(len(columns))[0]
    return [columns[position] for position in greedy_order]
