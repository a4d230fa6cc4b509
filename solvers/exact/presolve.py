"""What `auto` and `exact` both do first: reduce, search a little, bound, and set up a proof.

Its steps are counted and not timed, so an answer that it proves repeats exactly.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from solvers.base import Clock
from solvers.exact.descent import Descent
from solvers.exact.tree import fits
from solvers.greedy import greedy_within
from solvers.local_search.portfolio import Portfolio
from solvers.problems.coverage.bounds import best_multipliers, iteration_work, rounded, simple_bound
from solvers.problems.coverage.incumbent import Incumbent, Problem
from solvers.problems.coverage.reduction import restricted, without_dominated

_REDUCING_WORK = 5e7  # for each second of the time limit, as are the next
_REDUCED_ENTRIES = 1.5e6
_PRICING_SHARE = 0.08
_TURNS = 16
_PRICED_GAP = 0.1  # multipliers pay inside the tree only where the relaxation lies within this of the best answer


@dataclass
class Presolved:
    incumbent: Incumbent
    problem: Problem  # reduced
    portfolio: Portfolio
    core: Problem  # without the columns that multipliers rule out
    multipliers: np.ndarray | None = None
    descent: Descent | None = None
    relaxed_gap: float = 1.0

    def bound_by_relaxation(self, iterations: int, seconds: float) -> None:
        """And set up the proof afresh, on what they leave."""
        incumbent, problem = self.incumbent, self.problem
        relaxation = best_multipliers(problem, incumbent.to_beat, iterations, Clock(seconds), self.multipliers)
        incumbent.tighten(rounded(relaxation.bound))
        self.multipliers, useful = relaxation.multipliers, relaxation.could_beat(incumbent.to_beat)
        is_tight = relaxation.bound < 0.998 * problem.instance.units.weights.sum()
        self.relaxed_gap = relaxation.bound / max(1, incumbent.to_beat) - 1
        if not incumbent.goes_on():
            return
        multipliers = self.multipliers
        if useful.mean() < 0.7:
            self.core = restricted(problem, np.flatnonzero(useful))
            multipliers = best_multipliers(
                self.core, incumbent.to_beat, iterations // 2, Clock(seconds / 2)
            ).multipliers
        if fits(self.core):
            priced = self.relaxed_gap < _PRICED_GAP and (is_tight or problem.instance.weights is not None)
            self.descent = Descent(self.core, incumbent, multipliers if priced else None)


def presolve(incumbent: Incumbent, seed: int) -> Presolved | None:
    """None if that settles the question, or uses up the time."""
    problem, seconds = incumbent.problem, min(incumbent.clock.limit, 60)
    incumbent.offer(greedy_within(problem))
    incumbent.tighten(simple_bound(problem.instance, problem.k, incumbent.columns))
    if not incumbent.goes_on():
        return None
    if problem.instance.n_entries < _REDUCED_ENTRIES * seconds:
        problem = without_dominated(problem, _REDUCING_WORK * seconds, incumbent.columns)
    if fits(problem) and iteration_work(problem.instance) < 2e6:
        quick = Descent(problem, incumbent, None)
        for turn in itertools.count():
            if not (incumbent.goes_on() and (turn < 2 or quick.is_tiny)):
                break
            quick.take_turn()
    if not incumbent.goes_on():
        return None
    presolved = Presolved(incumbent, problem, Portfolio(problem, incumbent, seed), problem)
    for _ in range(_TURNS):
        if incumbent.goes_on(seconds / 4):
            presolved.portfolio.take_turn()
    if incumbent.goes_on():
        presolved.portfolio.anneal(_TURNS)
    if incumbent.goes_on():
        presolved.bound_by_relaxation(600, _PRICING_SHARE * seconds)
    return presolved if incumbent.goes_on() else None
