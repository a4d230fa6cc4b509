"""The default solver: reduce, search, bound, and try for a proof where one looks near.

It works in rounds of growing length, so an easy problem ends early whatever the limit, and more time adds to
what less would have found.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from solvers.base import Clock
from solvers.exact.bounding_solver import BoundingSolver
from solvers.exact.highs import run_highs
from solvers.exact.presolve import Presolved, presolve
from solvers.exact.solver import suits_highs
from solvers.problems.coverage.incumbent import Incumbent
from solvers.problems.coverage.reduction import restricted
from solvers.runtime.settings import TIME_LIMIT

VERSION = "1"
DEFAULT_SECONDS = 2.0
_TURNS_A_SECOND = 600  # of the portfolio, roughly
_SECONDS_A_SLOT = 0.003  # annealing for less is not worth repeating
_FIRST_POOL = 4  # annealing runs whose columns HiGHS recombines; more if it finishes, fewer if not
_HIGHS_ENTRIES = 24_000  # in a first round; more with the square root of a round's length
_ROUND_GROWTH = 6  # so that all earlier rounds together cost little beside the last
_LONG_ROUND = 8 * DEFAULT_SECONDS  # from here on, a finer Lagrangian bound repays its time
_FINE_BOUND_STEPS = 4000
# Shares of a round, or of what is left of it
_BOUND_SHARE = 0.04  # a bound improves the claim but never the solution, so it gets little
_PROOF_SHARE = 0.8  # a proof that is expected to end within this may go on; estimates run low
_HIGHS_SHARE = 0.55  # the rest is for the searches, in case HiGHS finds nothing
_POLISH_SHARE = 0.03  # for the other searches, after annealing has taken the round
_TIED_SHARE, _BEHIND_SHARE = 0.15, 0.05  # annealing's further chance, when it is level with the others or behind
_PROOF_TURNS = 6  # for each turn of the searches, since a better incumbent shortens the proof
_LAST_RUN_SHARE = 0.85  # of annealing; the rest recombines it with the earlier runs


@dataclass(frozen=True)
class Auto(BoundingSolver):
    time_limit: float | None = TIME_LIMIT.as_field()  # None is DEFAULT_SECONDS

    default_seconds: ClassVar[float] = DEFAULT_SECONDS

    def __post_init__(self) -> None:
        TIME_LIMIT.validate(self.time_limit)

    def settings(self) -> dict[str, Any]:
        return {"solver": "auto", "time_limit": self.seconds}

    def version(self) -> str:
        return VERSION

    def optimise(self, incumbent: Incumbent, seed: int) -> None:
        if not (presolved := presolve(incumbent, seed)):
            return
        highs_has_finished = False
        for end in _round_ends(incumbent.clock.limit):
            length = max(0, end - incumbent.clock.elapsed)
            if end > _LONG_ROUND and incumbent.goes_on():
                presolved.bound_by_relaxation(_FINE_BOUND_STEPS, _BOUND_SHARE * length)
            _prove_while_hopeful(presolved, end, length)
            is_small = presolved.core.instance.n_entries < _HIGHS_ENTRIES * math.sqrt(length / DEFAULT_SECONDS)
            if incumbent.goes_on(end) and suits_highs(presolved) and is_small and not highs_has_finished:
                highs_has_finished = run_highs(
                    presolved.core, incumbent, _HIGHS_SHARE * (end - incumbent.clock.elapsed)
                )
            _search(presolved, end)
            if not incumbent.goes_on():
                return


def _round_ends(limit: float) -> Iterator[float]:
    end = DEFAULT_SECONDS
    while _ROUND_GROWTH / 2 * end < limit:  # else the last round would be too short to add anything
        yield end
        end *= _ROUND_GROWTH
    yield limit


def _prove_while_hopeful(presolved: Presolved, end: float, length: float) -> None:
    """A small share of the round in any case, since each step tightens the upper bound."""
    incumbent, descent, turn = presolved.incumbent, presolved.descent, 0
    at_least = incumbent.clock.elapsed + _BOUND_SHARE * length
    while descent and incumbent.goes_on(end):
        to_go = descent.seconds_to_go()
        if incumbent.clock.elapsed > at_least and (to_go is None or to_go > _PROOF_SHARE * (end - at_least)):
            return
        descent.take_turn()
        if (turn := turn + 1) % _PROOF_TURNS == 0:
            presolved.portfolio.take_turn()


def _search(presolved: Presolved, end: float) -> None:
    incumbent, portfolio = presolved.incumbent, presolved.portfolio
    left = end - incumbent.clock.elapsed
    if portfolio.annealed > portfolio.searched:
        _anneal_and_recombine(presolved, end - _POLISH_SHARE * left)
    elif incumbent.goes_on(end):
        _anneal_for(presolved, (_TIED_SHARE if portfolio.annealed == portfolio.searched else _BEHIND_SHARE) * left)
    while incumbent.goes_on(end) and portfolio.take_turn():
        pass


def _anneal_for(presolved: Presolved, seconds: float) -> np.ndarray:
    clock = Clock()
    return presolved.portfolio.anneal(seconds * _TURNS_A_SECOND, lambda _: clock.elapsed / seconds)


def _anneal_and_recombine(presolved: Presolved, end: float) -> None:
    """Runs get different regions right. Their columns together make a problem small enough for HiGHS."""
    incumbent, problem = presolved.incumbent, presolved.problem
    left = end - incumbent.clock.elapsed
    a_run = max(math.sqrt(max(left, 0)) / 4, _SECONDS_A_SLOT * problem.k)
    found: list[np.ndarray] = []
    pooled = _FIRST_POOL
    while incumbent.goes_on(end):
        left = end - incumbent.clock.elapsed
        is_last = left < 2 * a_run
        found.append(_anneal_for(presolved, left * (_LAST_RUN_SHARE if found else 1) if is_last else a_run))
        if len(found) > 1 and incumbent.goes_on(end):
            pool = restricted(incumbent.problem, np.unique(np.concatenate([incumbent.columns, *found[-pooled:]])))
            has_finished = run_highs(pool, incumbent, min(a_run / 3, end - incumbent.clock.elapsed), proves=False)
            pooled = min(pooled + 1, len(found) + 1) if has_finished else max(1, pooled * 2 // 3)
        if is_last:
            return
