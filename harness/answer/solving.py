"""Answering a question, in the user's own names."""

import math
from dataclasses import replace

import numpy as np

from harness.answer.attempts import Attempts
from harness.answer.question import Question, plain
from harness.answer.remainder import Remainder, without_idle
from harness.answer.solution import Solution, Solutions
from harness.answer.target import TargetSearch
from harness.answer.wording import amount
from harness.system.console import announcing_compilation
from solvers.base import Clock
from solvers.bounds import as_objective, column_weights
from solvers.greedy import greedy_columns
from solvers.instance import Instance
from solvers.problem import Standing, filled_up
from solvers.timing import excused


def answer(question: Question, attempts: Attempts) -> Solution | Solutions:
    if question.costs is not None and (question.budget is not None or question.target is not None):
        attempts.check_takes_costs()
    with announcing_compilation(attempts.notify), excused.compiling():
        if question.is_series:
            return _for_each_k(question, attempts)
        if question.only:
            return _beside_the_best(question, question.only, attempts)
        return (
            _reaching(question, attempts) if question.target else _best(Remainder(question), question.ks[0], attempts)
        )


def _best(
    rest: Remainder, k: int | None, attempts: Attempts, start: list[int] | None = None, seconds: float | None = None
) -> Solution:
    clock, question, problem = Clock(), rest.question, rest.problem(k)

    def progress(standing: Standing) -> str:
        covered, bound, _ = _measure(rest, standing)
        return f"{f'k = {k}, ' * question.is_series}{amount(covered)} covered, and at most {amount(bound)} can be."

    standing = attempts.solve(problem, progress, None if start is None else rest.inward(start), seconds)
    if question.budget is None:
        standing.columns = filled_up(standing.columns, problem.k)
    elif question.costs is not None:
        standing.columns = without_idle(rest.instance, standing.columns, question.costs[rest.origin])
    _, bound, optimal = _measure(rest, standing)
    columns = rest.outward(standing.columns)
    return _solution(question, columns, bound, optimal, len(columns) if k is None else k, attempts, clock)


def _measure(rest: Remainder, standing: Standing) -> tuple[float, float, bool]:
    """What is covered and the bound, with the kept sets; and whether the two meet."""
    whole = rest.question.instance
    covered = whole.coverage(rest.outward(standing.columns))
    bound, optimal = as_objective(rest.instance, standing.bound, standing.columns)
    if optimal or rest.instance is whole:
        return covered, covered if optimal else bound, optimal
    bound += whole.coverage(rest.question.keep)
    if whole.units.exact:
        return covered, whole.from_units(round(bound * whole.units.per_weight)), False
    return covered, max(covered, min(math.nextafter(bound, math.inf), whole.total)), False


def _for_each_k(question: Question, attempts: Attempts) -> Solutions:
    rest, solutions = Remainder(question), Solutions()
    for k in question.ks:
        start = solutions[-1].indices if solutions else None
        solutions.append(_best(rest, k, attempts, start and _with_one_more(rest, start)))
        if attempts.interrupted:
            break
    return solutions


def _with_one_more(rest: Remainder, columns: list[int]) -> list[int]:
    if rest.question.budget is not None:
        return columns
    whole = rest.question.instance
    gains = column_weights(whole, whole.units.weights * ~whole.covered(columns))[rest.origin]
    return [*columns, int(rest.origin[gains.argmax()])]


def _reaching(question: Question, attempts: Attempts) -> Solution:
    """Of the answers of the least size that was found, the one that covers most."""
    clock, search = Clock(), TargetSearch(question, attempts)
    columns = search.run()
    sized = question if question.costs is None else replace(question, budget=question.cost_of(columns))
    k = len(columns) if question.costs is None else question.ks[0]
    best = _best(Remainder(sized), k, attempts, columns, 1e-3 if attempts.interrupted else search.seconds_left)
    found = _solution(question, best.indices, best.upper_bound, search.is_proven, len(best.columns), attempts, clock)
    size = len(found.columns) if found.cost is None else found.cost
    return found.changed(lower_bound=size if search.is_proven else min(size, search.amount_of(search.least)))


def _beside_the_best(question: Question, plan: list[int], attempts: Attempts) -> Solution:
    clock, others = Clock(), replace(question, only=None)
    if question.target:
        best = _reaching(others, attempts)
        own = _best(Remainder(replace(others, budget=None)), len(plan), attempts, plan, attempts.seconds / 4)
        found = _solution(question, plan, own.upper_bound, False, len(plan), attempts, clock)
        size = len(plan) if found.cost is None else found.cost
        is_least = found.share >= float(question.target) and size <= (best.lower_bound or 0)
        return found.changed(best=best, lower_bound=best.lower_bound, optimal=is_least)
    k = question.ks[0] or (len(plan) if question.budget is None else None)
    best = _best(Remainder(others), k, attempts, plan)
    is_optimal = best.optimal and question.instance.coverage(plan) >= best.objective
    return _solution(question, plan, best.upper_bound, is_optimal, len(plan), attempts, clock).changed(best=best)


def _solution(
    question: Question, columns: list[int], bound: float, optimal: bool, k: int, attempts: Attempts, clock: Clock
) -> Solution:
    instance, seconds = question.instance, clock.elapsed
    kept = _by_contribution(instance, question.keep, [])
    ordered = kept + _by_contribution(instance, sorted(set(columns) - set(kept)), kept)
    covered, gains = np.zeros(instance.n_rows, bool), []
    for column in ordered:
        rows = instance.rows_of(column)
        new = rows[~covered[rows]]
        gains.append(instance.weight_of(new))
        covered[new] = True
    solution = Solution(
        objective=instance.weight_of(covered),
        total=instance.total,
        upper_bound=bound,
        optimal=optimal,
        columns=instance.names_of_columns(ordered),
        gains=gains,
        uncovered=instance.names_of_rows(np.flatnonzero(~covered).tolist()),
        k=k,
        solver=attempts.name,
        cpu_seconds=seconds,
        cost=None if question.costs is None else plain(question.cost_of(ordered)),
        budget=question.budget,
        target=None if question.target is None else float(question.target),
    )
    return solution.answering(question, ordered)


def _by_contribution(instance: Instance, columns: list[int], before: list[int]) -> list[int]:
    if not columns:
        return []
    chosen = Instance.from_sparse(instance.to_sparse()[:, columns], instance.units.weights * ~instance.covered(before))
    return [columns[i] for i in greedy_columns(chosen, len(columns))[0]]
