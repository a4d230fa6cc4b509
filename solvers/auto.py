"""The default solver: reduce, search, bound, and try for a proof where one looks near.

It works in rounds of growing length, so an easy problem ends early whatever the limit, and more time adds to
what less would have found.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from solvers.base import Clock, check_time_limit
from solvers.exact.contract import Settler
from solvers.exact.highs import run_highs
from solvers.exact.opening import Opening, open_with
from solvers.exact.solver import suits_highs
from solvers.problem import Standing
from solvers.reduction import restricted

VERSION = "1"
DEFAULT_SECONDS = 2.0
_TURNS_A_SECOND = 600
_SECONDS_A_SLOT = 0.003  # annealing for less is not worth repeating
_FIRST_POOL = 4
_HIGHS_ENTRIES = 24_000  # in a first round; more with the square root of a round's length


@dataclass(frozen=True)
class Auto(Settler):
    time_limit: float | None = None  # None is DEFAULT_SECONDS

    default_seconds: ClassVar[float] = DEFAULT_SECONDS

    def __post_init__(self) -> None:
        check_time_limit(self.time_limit)

    def settings(self) -> dict[str, Any]:
        return {"solver": "auto", "time_limit": self.seconds}

    def version(self) -> str:
        return VERSION

    def settle(self, standing: Standing, seed: int) -> None:
        if not (opening := open_with(standing, seed)):
            return
        highs_has_finished = False
        for end in _round_ends(standing.clock.limit):
            length = max(0, end - standing.clock.elapsed)
            if end > DEFAULT_SECONDS * 8 and standing.goes_on():
                opening.bound_by_prices(4000, 0.04 * length)
            _prove_while_hopeful(opening, end, length)
            is_small = opening.core.instance.n_entries < _HIGHS_ENTRIES * math.sqrt(length / DEFAULT_SECONDS)
            if standing.goes_on(end) and suits_highs(opening) and is_small and not highs_has_finished:
                highs_has_finished = run_highs(opening.core, standing, 0.55 * (end - standing.clock.elapsed))
            _search(opening, end)
            if not standing.goes_on():
                return


def _round_ends(limit: float) -> Iterator[float]:
    end = DEFAULT_SECONDS
    while 3 * end < limit:
        yield end
        end *= 6
    yield limit


def _prove_while_hopeful(opening: Opening, end: float, length: float) -> None:
    """A small share of the round in any case, since each step lowers the bound."""
    standing, descent, turn = opening.standing, opening.descent, 0
    at_least = standing.clock.elapsed + 0.04 * length
    while descent and standing.goes_on(end):
        to_go = descent.seconds_to_go()
        if standing.clock.elapsed > at_least and (to_go is None or to_go > 0.8 * (end - at_least)):
            return
        descent.take_turn()
        if (turn := turn + 1) % 6 == 0:
            opening.team.take_turn()


def _search(opening: Opening, end: float) -> None:
    standing, team = opening.standing, opening.team
    left = end - standing.clock.elapsed
    if team.annealed > team.searched:
        _anneal_and_recombine(opening, end - 0.03 * left)
    elif standing.goes_on(end):
        _anneal_for(opening, (0.15 if team.annealed == team.searched else 0.05) * left)
    while standing.goes_on(end) and team.take_turn():
        pass


def _anneal_for(opening: Opening, seconds: float) -> np.ndarray:
    clock = Clock()
    return opening.team.anneal(seconds * _TURNS_A_SECOND, lambda _: clock.elapsed / seconds)


def _anneal_and_recombine(opening: Opening, end: float) -> None:
    """Runs get different regions right. Their columns together make a problem small enough for HiGHS."""
    standing, problem = opening.standing, opening.problem
    left = end - standing.clock.elapsed
    a_run = max(math.sqrt(max(left, 0)) / 4, _SECONDS_A_SLOT * problem.k)
    found: list[np.ndarray] = []
    pooled = _FIRST_POOL
    while standing.goes_on(end):
        left = end - standing.clock.elapsed
        is_last = left < 2 * a_run
        found.append(_anneal_for(opening, left * (0.85 if found else 1) if is_last else a_run))
        if len(found) > 1 and standing.goes_on(end):
            pool = restricted(standing.problem, np.unique(np.concatenate([standing.columns, *found[-pooled:]])))
            has_finished = run_highs(pool, standing, min(a_run / 3, end - standing.clock.elapsed), proves=False)
            pooled = min(pooled + 1, len(found) + 1) if has_finished else max(1, pooled * 2 // 3)
        if is_last:
            return
