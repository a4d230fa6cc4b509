"""The default solver, which reduces a case, searches, bounds, and tries for a proof where one looks near.

After the presolve it works in rounds of growing length, so an easy case ends early whatever the time limit, and more
time adds to what less would have found. A deadline in this module is a reading of `incumbent.clock.elapsed`.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from solvers.base import Clock
from solvers.exact.bounding_solver import BoundingSolver
from solvers.exact.highs import run_highs
from solvers.exact.presolve import PresolvedCase, presolve
from solvers.problems.coverage.incumbent import Incumbent
from solvers.problems.coverage.reduction import restrict_to_columns
from solvers.runtime.settings import TIME_LIMIT

VERSION = "1"
DEFAULT_SECONDS = 2.0  # the default time limit, and the length of the first round

_ROUND_GROWTH = 6  # from one deadline to the next, so that all earlier rounds together cost little beside the last
_LONG_ROUND_SECONDS = 8 * DEFAULT_SECONDS  # in rounds that end later, a finer Lagrangian bound repays its time
_FINE_BOUND_ITERATIONS = 4000
_HIGHS_ENTRIES = 24_000  # the largest core that HiGHS gets in a first round; grows with the root of a round's length
_PROOF_TURNS_PER_SEARCH_TURN = 6  # the searches go on during a proof, since a better incumbent shortens it
_TURNS_PER_SECOND = 600  # of the portfolio, roughly
_MIN_SECONDS_PER_SLOT = 0.003  # an annealing run with less time for each of its k columns is not worth repeating
_FIRST_POOL_SIZE = 4  # the annealing runs whose columns HiGHS recombines; more if it finishes, fewer if not

# Shares of a round, or of what is left of it
_BOUND_SHARE = 0.04  # a bound improves the claim but never the solution, so it gets little
_PROOF_SHARE = 0.8  # a proof that is expected to end within this may go on; estimates run low
_HIGHS_SHARE = 0.55  # the rest is for the searches, in case HiGHS finds nothing
_POLISH_SHARE = 0.03  # for the other searches, after annealing has taken the round
_TIED_ANNEALING_SHARE = 0.15  # for another annealing run, if annealing is level with the other searches
_LOSING_ANNEALING_SHARE = 0.05  # the same if annealing is behind them
_LAST_RUN_SHARE = 0.85  # for the last annealing run; the rest recombines it with the earlier runs


@dataclass(frozen=True)
class Auto(BoundingSolver):
    """Find the best coverage solution that the time allows, together with an upper bound.

    This is the default solver of `harness.solve`. It starts from the greedy solution and shrinks the instance. Then it
    works in rounds of growing length. Each round tightens the upper bound, tries for a proof of optimality if one looks
    near, and runs several local searches. It stops early if it proves its solution optimal.

    The rounds follow the clock, so the same seed can give different solutions.

    Parameters
    ----------
    time_limit
        The CPU seconds that one run may take. The default, None, means 2 seconds.

    Raises
    ------
    InputError
        If `time_limit` is not a positive number.

    Examples
    --------
    >>> from harness import Instance
    >>> from solvers.auto import Auto
    >>> instance = Instance.from_sets([[1, 2, 3, 4], [1, 2, 5], [3, 4, 6]])
    >>> result = Auto(time_limit=10).solve(instance, k=2)
    >>> result.columns, result.objective, result.optimal
    ((1, 2), 6, True)
    """

    time_limit: float | None = TIME_LIMIT.as_field()

    default_seconds: ClassVar[float] = DEFAULT_SECONDS

    def settings(self) -> dict[str, Any]:
        """Return the name "auto" under the key "solver", and the time limit with its default filled in.

        A sweep hashes this dict for its seeds and for the keys of its store.
        """
        return {"solver": "auto", "time_limit": self.seconds}

    def version(self) -> str:
        """Return a version text that changes whenever the same settings and seed would give another result."""
        return VERSION

    def optimise(self, incumbent: Incumbent, seed: int) -> None:
        """Presolve, and then bound, prove and search in rounds until the case is solved or the time is up."""
        presolved = presolve(incumbent, seed)
        if presolved is None:
            return
        clock = incumbent.clock
        highs_has_finished = False
        for deadline in _round_deadlines(clock.limit):
            round_seconds = max(0, deadline - clock.elapsed)
            if deadline > _LONG_ROUND_SECONDS and incumbent.should_continue():
                presolved.bound_and_restart_proof(_FINE_BOUND_ITERATIONS, _BOUND_SHARE * round_seconds)
            _prove_while_promising(presolved, deadline, round_seconds)
            max_entries = _HIGHS_ENTRIES * math.sqrt(round_seconds / DEFAULT_SECONDS)
            is_for_highs = presolved.suits_highs and presolved.core.instance.n_entries < max_entries
            if incumbent.should_continue(deadline) and is_for_highs and not highs_has_finished:
                highs_has_finished = run_highs(presolved.core, incumbent, _HIGHS_SHARE * (deadline - clock.elapsed))
            _search_until(presolved, deadline)
            if not incumbent.should_continue():
                return


def _round_deadlines(time_limit: float) -> Iterator[float]:
    """Yield the time at which each round ends. The last round ends at the time limit."""
    deadline = DEFAULT_SECONDS
    while _ROUND_GROWTH / 2 * deadline < time_limit:  # else the last round would be too short to add anything
        yield deadline
        deadline *= _ROUND_GROWTH
    yield time_limit


def _prove_while_promising(presolved: PresolvedCase, deadline: float, round_seconds: float) -> None:
    """Run the branch and bound for as long as it is expected to finish before the deadline.

    It gets a small share of the round in any event, since each of its stages tightens the upper bound.
    """
    incumbent = presolved.incumbent
    descent = presolved.descent
    if descent is None:
        return
    trial_end = incumbent.clock.elapsed + _BOUND_SHARE * round_seconds
    seconds_allowed = _PROOF_SHARE * (deadline - trial_end)
    turn = 0
    while incumbent.should_continue(deadline):
        seconds_needed = descent.estimate_seconds_to_finish()
        if incumbent.clock.elapsed > trial_end and (seconds_needed is None or seconds_needed > seconds_allowed):
            return
        descent.take_turn()
        turn += 1
        if turn % _PROOF_TURNS_PER_SEARCH_TURN == 0:
            presolved.portfolio.take_turn()


def _search_until(presolved: PresolvedCase, deadline: float) -> None:
    """Run the local searches until the deadline. Annealing gets nearly all the time if it leads, and else a little."""
    incumbent = presolved.incumbent
    portfolio = presolved.portfolio
    seconds_left = deadline - incumbent.clock.elapsed
    annealing_lead = portfolio.best_of_annealing - portfolio.best_of_members
    if annealing_lead > 0:
        _anneal_and_recombine(presolved, deadline - _POLISH_SHARE * seconds_left)
    elif incumbent.should_continue(deadline):
        share = _TIED_ANNEALING_SHARE if annealing_lead == 0 else _LOSING_ANNEALING_SHARE
        _anneal_for(presolved, share * seconds_left)
    while incumbent.should_continue(deadline):
        has_searched = portfolio.take_turn()
        if not has_searched:
            break


def _anneal_for(presolved: PresolvedCase, seconds: float) -> np.ndarray:
    """Make one annealing run that takes this many seconds, and return its best columns in the original case."""
    clock = Clock()
    return presolved.portfolio.anneal(seconds * _TURNS_PER_SECOND, progress=lambda: clock.elapsed / seconds)


def _anneal_and_recombine(presolved: PresolvedCase, deadline: float) -> None:
    """Repeat annealing runs until the deadline, and let HiGHS choose the best among the columns of the latest runs.

    Different runs get different regions of an instance right, and their columns make a case small enough for HiGHS.
    """
    incumbent = presolved.incumbent
    clock = incumbent.clock
    total_seconds = max(deadline - clock.elapsed, 0)
    seconds_per_run = max(math.sqrt(total_seconds) / 4, _MIN_SECONDS_PER_SLOT * presolved.reduced.k)
    solutions: list[np.ndarray] = []
    pool_size = _FIRST_POOL_SIZE
    while incumbent.should_continue(deadline):
        seconds_left = deadline - clock.elapsed
        is_last_run = seconds_left < 2 * seconds_per_run
        if not is_last_run:
            run_seconds = seconds_per_run
        elif solutions:
            run_seconds = seconds_left * _LAST_RUN_SHARE
        else:
            run_seconds = seconds_left  # a single run leaves nothing to recombine
        solutions.append(_anneal_for(presolved, run_seconds))
        if len(solutions) > 1 and incumbent.should_continue(deadline):
            pooled_columns = np.unique(np.concatenate([incumbent.columns, *solutions[-pool_size:]]))
            pool = restrict_to_columns(incumbent.case, pooled_columns)
            highs_seconds = min(seconds_per_run / 3, deadline - clock.elapsed)
            has_finished = run_highs(pool, incumbent, highs_seconds, use_bound=False)
            pool_size = min(pool_size + 1, len(solutions) + 1) if has_finished else max(1, pool_size * 2 // 3)
        if is_last_run:
            return
