"""The presolve with which `auto` and `exact` both start: reduce the case, search a little, bound, and set up a proof.

Its steps are counted and not timed, so an answer that it proves repeats exactly.
"""

from dataclasses import dataclass

import numpy as np

from solvers.base import Clock
from solvers.exact.descent import BoundDescent
from solvers.exact.tree import tree_fits_in_memory
from solvers.greedy import greedy_solution
from solvers.local_search.portfolio import Portfolio
from solvers.problems.coverage.bounds import floor_bound, lagrangian_relaxation, simple_bound, work_per_iteration
from solvers.problems.coverage.incumbent import CoverageCase, Incumbent
from solvers.problems.coverage.reduction import drop_dominated_columns, restrict_to_columns

# The presolve's effort grows with the time limit, up to this limit. "Per second" below means per second of the limit.
_MAX_TIME_LIMIT = 60
_REDUCTION_WORK_PER_SECOND = 5e7
_MAX_ENTRIES_REDUCED_PER_SECOND = 1.5e6
_QUICK_PROOF_TURNS = 2
_MAX_QUICK_PROOF_SIZE = 2e6  # as measured by `work_per_iteration`
_SEARCH_TURNS = 16  # for the portfolio, and as many again for annealing
_SEARCH_SHARE = 0.25  # of the time limit, after which the portfolio gets no more turns
_BOUND_ITERATIONS = 600
_BOUND_SHARE = 0.08  # of the time limit

_MAX_CORE_SHARE = 0.7  # a new core is built only if less than this share of the columns remains
_TRIVIAL_BOUND_SHARE = 0.998  # a bound above this share of the total weight says next to nothing
_MAX_PRICING_GAP = 0.1  # multipliers pay inside the tree only where the relaxation lies within this of the incumbent
_MAX_HIGHS_GAP = 0.03
_MAX_HIGHS_ENTRIES = 2_000_000


@dataclass
class PresolvedCase:
    """A case after the presolve, with the searches and the proof that are ready to go on with it."""

    incumbent: Incumbent
    reduced: CoverageCase  # without dominated columns; the searches work on this
    portfolio: Portfolio
    core: CoverageCase  # also without the columns that the Lagrangian bound rules out; the proofs work on this
    multipliers: np.ndarray | None = None  # the best so far, for the rows of `reduced`
    descent: BoundDescent | None = None  # the branch and bound, or None if its tree would be too large
    relaxation_gap: float = 1.0  # how far the Lagrangian bound lies above the incumbent, as a share of the incumbent

    @property
    def suits_highs(self) -> bool:
        """Whether HiGHS is worth trying: the core is not huge, and has a budget or a nearly tight relaxation."""
        is_promising = self.relaxation_gap < _MAX_HIGHS_GAP or self.core.budget is not None
        return is_promising and self.core.instance.n_entries <= _MAX_HIGHS_ENTRIES

    def bound_and_restart_proof(self, iterations: int, seconds: float) -> None:
        """Tighten the upper bound by the Lagrangian relaxation, and start the proof afresh on the columns it leaves.

        `iterations` and `seconds` limit the subgradient steps. A new core gets half as many again for its multipliers.
        """
        incumbent = self.incumbent
        instance = self.reduced.instance
        relaxation = lagrangian_relaxation(
            self.reduced, incumbent.to_beat, iterations, Clock(seconds), self.multipliers
        )
        incumbent.tighten_bound(floor_bound(relaxation.bound))
        self.multipliers = relaxation.multipliers
        self.relaxation_gap = relaxation.bound / max(1, incumbent.to_beat) - 1
        if not incumbent.should_continue():
            return
        core_multipliers = relaxation.multipliers
        is_useful = relaxation.could_beat(incumbent.to_beat)
        if is_useful.mean() < _MAX_CORE_SHARE:
            self.core = restrict_to_columns(self.reduced, np.flatnonzero(is_useful))
            core_relaxation = lagrangian_relaxation(self.core, incumbent.to_beat, iterations // 2, Clock(seconds / 2))
            core_multipliers = core_relaxation.multipliers
        if tree_fits_in_memory(self.core):
            is_informative = relaxation.bound < _TRIVIAL_BOUND_SHARE * instance.units.weights.sum()
            is_weighted = instance.weights is not None
            uses_pricing = self.relaxation_gap < _MAX_PRICING_GAP and (is_informative or is_weighted)
            self.descent = BoundDescent(self.core, incumbent, core_multipliers if uses_pricing else None)


def presolve(incumbent: Incumbent, seed: int) -> PresolvedCase | None:
    """Give the incumbent a good solution and a first bound, and return the reduced case to go on with.

    Return None if the presolve already solves the case, or uses up the time.
    """
    case = incumbent.case
    seconds = min(incumbent.clock.limit, _MAX_TIME_LIMIT)
    incumbent.offer(greedy_solution(case))
    incumbent.tighten_bound(simple_bound(case.instance, case.k, incumbent.columns))
    if not incumbent.should_continue():
        return None

    if case.instance.n_entries < _MAX_ENTRIES_REDUCED_PER_SECOND * seconds:
        case = drop_dominated_columns(case, _REDUCTION_WORK_PER_SECOND * seconds, protected=incumbent.columns)
    if tree_fits_in_memory(case) and work_per_iteration(case.instance) < _MAX_QUICK_PROOF_SIZE:
        _try_quick_proof(case, incumbent)
    if not incumbent.should_continue():
        return None

    portfolio = Portfolio(case, incumbent, seed)
    for _ in range(_SEARCH_TURNS):
        if incumbent.should_continue(_SEARCH_SHARE * seconds):
            portfolio.take_turn()
    if incumbent.should_continue():
        portfolio.anneal(_SEARCH_TURNS)

    presolved = PresolvedCase(incumbent, reduced=case, portfolio=portfolio, core=case)
    if incumbent.should_continue():
        presolved.bound_and_restart_proof(_BOUND_ITERATIONS, _BOUND_SHARE * seconds)
    return presolved if incumbent.should_continue() else None


def _try_quick_proof(case: CoverageCase, incumbent: Incumbent) -> None:
    """Run the branch and bound for a few turns, which solves an easy case. On a tiny case, run it to the end."""
    descent = BoundDescent(case, incumbent, multipliers=None)
    turn = 0
    while incumbent.should_continue() and (turn < _QUICK_PROOF_TURNS or descent.is_tiny):
        descent.take_turn()
        turn += 1
