"""Answering a question, in the user's own names."""

from dataclasses import replace

import numpy as np

from harness.answer.formatting import amount
from harness.answer.question import Question
from harness.answer.search import SearchResult, most_within
from harness.answer.solution import Solution, Solutions
from harness.answer.solver_runner import SolverRunner
from harness.answer.subproblem import Remainder
from harness.answer.target import TargetSearch
from harness.answer.verification import Claim, is_optimal
from harness.system.console import announcing_compilation
from solvers.base import Clock, filled_up
from solvers.problems.coverage.amounts import to_int_or_float
from solvers.problems.coverage.bounds import column_weights
from solvers.problems.coverage.incumbent import Incumbent
from solvers.problems.coverage.instance import Instance
from solvers.runtime.timing import uncounted_time


def answer(question: Question, attempts: SolverRunner) -> Solution | Solutions:
    if question.costs is not None and (question.budget is not None or question.target is not None):
        attempts.check_takes_costs()
    with announcing_compilation(attempts.notify), uncounted_time.exclude_compilation():
        if question.is_series:
            return _for_each_k(question, attempts)
        if question.only:
            return _beside_the_best(question, question.only, attempts)
        clock = Clock()
        return _solution(question, _best(question, question.ks[0], attempts), attempts, clock)


def _best(question: Question, k: int | None, attempts: SolverRunner, plan: list[int] | None = None) -> Claim:
    return _reaching(question, attempts) if question.target else _most(Remainder(question), k, attempts, plan)


def _most(
    rest: Remainder, k: int | None, attempts: SolverRunner, start: list[int] | None = None, seconds: float | None = None
) -> Claim:
    question, problem = rest.question, rest.problem(k, rest.money())
    kept = question.covered_by(question.keep)

    def progress(incumbent: Incumbent) -> str:
        covered, bound = question.covered_by(rest.outward(incumbent.columns)), kept + SearchResult.of(incumbent).bound
        which = f"k = {k}, " if question.is_series else ""
        return (
            f"{which}{amount(to_int_or_float(covered))} covered, and at most {amount(to_int_or_float(bound))} can be."
        )

    first = None if start is None else rest.inward(start)
    columns, bound = most_within(rest, problem, question.is_affordable, attempts, progress, first, seconds)
    columns = filled_up(columns, problem.k) if question.budget is None else rest.without_idle(columns)
    return Claim(rest.outward(columns), k, kept + bound)


def _for_each_k(question: Question, attempts: SolverRunner) -> Solutions:
    rest, solutions = Remainder(question), Solutions()
    for k in question.ks:
        clock, start = Clock(), _with_one_more(rest, solutions[-1].indices) if solutions else None
        solutions.append(_solution(question, _most(rest, k, attempts, start), attempts, clock))
        if attempts.interrupted:
            break
    return solutions


def _with_one_more(rest: Remainder, columns: list[int]) -> list[int]:
    if rest.question.budget is not None:
        return columns
    whole = rest.question.instance
    gains = column_weights(whole, whole.units.weights * ~whole.covered(columns))[rest.origin]
    return [*columns, int(rest.origin[gains.argmax()])]


def _reaching(question: Question, attempts: SolverRunner) -> Claim:
    """Of the answers of the least size that was found, the one that covers most."""
    search = TargetSearch(question, attempts)
    columns = search.run()
    sized = question if question.costs is None else replace(question, budget=question.cost_of(columns))
    k = len(columns) if question.costs is None else question.ks[0]
    best = _most(Remainder(sized), k, attempts, columns, 1e-3 if attempts.interrupted else search.seconds_left)
    return best._replace(k=question.ks[0], lower_bound=search.lower_bound)


def _beside_the_best(question: Question, plan: list[int], attempts: SolverRunner) -> Solution:
    clock, others = Clock(), replace(question, only=None)
    k = question.ks[0] or (len(plan) if question.budget is None else None)
    claim = of_its_size = _best(others, k, attempts, plan)
    best = _solution(others, claim, attempts, clock)
    if question.target:
        of_its_size = _most(Remainder(replace(others, budget=None)), len(plan), attempts, plan, attempts.seconds / 4)
    own = Claim(plan, len(plan), of_its_size.upper_bound, claim.lower_bound)
    return replace(_solution(question, own, attempts, clock), best=best)


def _solution(question: Question, claim: Claim, attempts: SolverRunner, clock: Clock) -> Solution:
    instance, seconds, optimal = question.instance, clock.elapsed, is_optimal(question, claim)
    kept = _by_contribution(instance, question.keep, [])
    ordered = kept + _by_contribution(instance, sorted(set(claim.columns) - set(kept)), kept)
    covered, gains = np.zeros(instance.n_rows, bool), []
    for column in ordered:
        rows = instance.rows_of(column)
        new = rows[~covered[rows]]
        gains.append(instance.weight_of(new))
        covered[new] = True
    as_weight = int if instance.units.per_weight == 1 and instance.units.exact else float
    return Solution(
        objective=as_weight(question.covered_by(ordered)),
        total=as_weight(question.total),
        upper_bound=as_weight(claim.upper_bound),
        optimal=optimal,
        columns=instance.names_of_columns(ordered),
        gains=gains,
        uncovered=instance.names_of_rows(np.flatnonzero(~covered).tolist()),
        k=len(ordered) if claim.k is None or question.target else claim.k,
        solver=attempts.name,
        cpu_seconds=seconds,
        cost=None if question.costs is None else to_int_or_float(question.cost_of(ordered)),
        budget=None if question.budget is None else to_int_or_float(question.budget),
        target=None if question.target is None else float(question.target),
        lower_bound=None if claim.lower_bound is None else to_int_or_float(claim.lower_bound),
        assumptions=[one.to_dict() for one in instance.source.assumptions] if instance.source else [],
        question=question,
        indices=ordered,
    )


def _by_contribution(instance: Instance, columns: list[int], before: list[int]) -> list[int]:
    if not columns:
        return []
    chosen = Instance.from_sparse(instance.to_sparse()[:, columns], instance.units.weights * ~instance.covered(before))
    return [columns[i] for i in chosen.greedy(len(columns))[0]]
