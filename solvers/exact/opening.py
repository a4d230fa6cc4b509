"""What `auto` and `exact` both do first: reduce, search a little, bound, and set up a proof.

Its steps are counted and not timed, so an answer that it proves repeats exactly.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from solvers.base import Clock
from solvers.bounds import best_prices, iteration_work, rounded, simple_bound
from solvers.exact.descent import Descent
from solvers.exact.tree import fits
from solvers.greedy import greedy_within
from solvers.local_search.team import Team
from solvers.problem import Problem, Standing
from solvers.reduction import restricted, without_dominated

_REDUCING_WORK = 5e7  # for each second of the time limit, as are the next
_REDUCED_ENTRIES = 1.5e6
_PRICING_SHARE = 0.08
_TURNS = 16
_PRICED_GAP = 0.1  # prices pay inside the tree only where the relaxation lies within this of the best answer


@dataclass
class Opening:
    standing: Standing
    problem: Problem  # reduced
    team: Team
    core: Problem  # without the columns that prices rule out
    prices: np.ndarray | None = None
    descent: Descent | None = None
    relaxed_gap: float = 1.0

    def bound_by_prices(self, iterations: int, seconds: float) -> None:
        """And set up the proof afresh, on what they leave."""
        standing, problem = self.standing, self.problem
        relaxation = best_prices(problem, standing.to_beat, iterations, Clock(seconds), self.prices)
        standing.tighten(rounded(relaxation.bound))
        self.prices, useful = relaxation.prices, relaxation.could_beat(standing.to_beat)
        is_tight = relaxation.bound < 0.998 * problem.instance.units.weights.sum()
        self.relaxed_gap = relaxation.bound / max(1, standing.to_beat) - 1
        if not standing.goes_on():
            return
        prices = self.prices
        if useful.mean() < 0.7:
            self.core = restricted(problem, np.flatnonzero(useful))
            prices = best_prices(self.core, standing.to_beat, iterations // 2, Clock(seconds / 2)).prices
        if fits(self.core):
            priced = self.relaxed_gap < _PRICED_GAP and (is_tight or problem.instance.weights is not None)
            self.descent = Descent(self.core, standing, prices if priced else None)


def open_with(standing: Standing, seed: int) -> Opening | None:
    """None if that settles the question, or uses up the time."""
    problem, seconds = standing.problem, min(standing.clock.limit, 60)
    standing.offer(greedy_within(problem))
    standing.tighten(simple_bound(problem.instance, problem.k, standing.columns))
    if not standing.goes_on():
        return None
    if problem.instance.n_entries < _REDUCED_ENTRIES * seconds:
        problem = without_dominated(problem, _REDUCING_WORK * seconds, standing.columns)
    if fits(problem) and iteration_work(problem.instance) < 2e6:
        quick = Descent(problem, standing, None)
        for turn in itertools.count():
            if not (standing.goes_on() and (turn < 2 or quick.is_tiny)):
                break
            quick.take_turn()
    if not standing.goes_on():
        return None
    opening = Opening(standing, problem, Team(problem, standing, seed), problem)
    for _ in range(_TURNS):
        if standing.goes_on(seconds / 4):
            opening.team.take_turn()
    if standing.goes_on():
        opening.team.anneal(_TURNS)
    if standing.goes_on():
        opening.bound_by_prices(600, _PRICING_SHARE * seconds)
    return opening if standing.goes_on() else None
