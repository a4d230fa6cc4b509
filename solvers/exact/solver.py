"""Solving with a proof: by our branch and bound, or by HiGHS where the relaxation is nearly tight."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

from solvers.exact.bounding_solver import BoundingSolver
from solvers.exact.highs import run_highs
from solvers.exact.presolve import Presolved, presolve
from solvers.problems.coverage.incumbent import Incumbent
from solvers.runtime.settings import TIME_LIMIT

VERSION = "2"
DEFAULT_SECONDS = 60.0
MOST_ENTRIES = 2_000_000  # that HiGHS is given
_HIGHS_GAP = 0.03
_TRIAL_TURNS = 60
_TURNS_A_SEARCH = 12


@dataclass(frozen=True)
class Exact(BoundingSolver):
    time_limit: float | None = TIME_LIMIT.as_field()  # None is DEFAULT_SECONDS

    deterministic: ClassVar[bool] = True
    default_seconds: ClassVar[float] = DEFAULT_SECONDS

    def __post_init__(self) -> None:
        TIME_LIMIT.validate(self.time_limit)

    def settings(self) -> dict[str, Any]:
        return {"solver": "exact", "time_limit": self.seconds}

    def version(self) -> str:
        return VERSION

    def optimise(self, incumbent: Incumbent, seed: int) -> None:
        if not (presolved := presolve(incumbent, 0)):
            return
        turn, highs_is_left = 0, suits_highs(presolved)
        while incumbent.goes_on():
            turn, descent = turn + 1, presolved.descent
            to_go = descent.seconds_to_go() if descent else math.inf
            if highs_is_left and turn >= _TRIAL_TURNS and (to_go is None or to_go > turn / 500):
                highs_is_left = False
                presolved.portfolio.anneal(_TRIAL_TURNS)
                run_highs(presolved.core, incumbent, incumbent.clock.left)
            elif descent and turn % (_TURNS_A_SEARCH if (to_go or 0) < 10 * self.seconds else 2):
                descent.take_turn()
            elif turn.bit_count() == 1 and turn >= 256:
                presolved.portfolio.anneal(turn / 32)
            elif not presolved.portfolio.take_turn():
                presolved.portfolio.anneal(turn)


def suits_highs(presolved: Presolved) -> bool:
    problem = presolved.core
    return (
        presolved.relaxed_gap < _HIGHS_GAP or problem.budget is not None
    ) and problem.instance.n_entries <= MOST_ENTRIES
