"""The default solver: reduce, search, bound, and try for a proof where one looks near.

It works in rounds of growing length, so an easy problem ends early whatever the limit, and more time adds to
what less would have found.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

from solvers.base import check_time_limit
from solvers.exact.contract import Settler
from solvers.exact.highs import run_highs
from solvers.exact.opening import Opening, open_with
from solvers.exact.solver import suits_highs
from solvers.problem import Standing

VERSION = "1"
DEFAULT_SECONDS = 2.0
_TURNS_A_SECOND = 600
_HIGHS_ENTRIES = 12_000  # for each second of a round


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
            length = end - standing.clock.elapsed
            if end > DEFAULT_SECONDS * 8 and standing.goes_on():
                opening.bound_by_prices(4000, 0.04 * length)
            _prove_while_hopeful(opening, end, length)
            is_small = opening.core.instance.n_entries < _HIGHS_ENTRIES * length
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
    standing, team, start = opening.standing, opening.team, opening.standing.clock.elapsed
    if not standing.goes_on(end):
        return
    share = 0.95 if team.annealed > team.searched else 0.15 if team.annealed == team.searched else 0.05
    seconds = share * (end - start)
    team.anneal(seconds * _TURNS_A_SECOND, lambda _: (standing.clock.elapsed - start) / seconds)
    while standing.goes_on(end) and team.take_turn():
        pass
