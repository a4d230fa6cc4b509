"""The solver `exact`, which proves optimality by branch and bound, or by HiGHS where the relaxation is nearly tight."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

from solvers.exact.bounding_solver import BoundingSolver
from solvers.exact.highs import run_highs
from solvers.exact.presolve import presolve
from solvers.local_search.portfolio import Portfolio
from solvers.problems.coverage.incumbent import Incumbent
from solvers.runtime.settings import TIME_LIMIT

VERSION = "2"
DEFAULT_SECONDS = 60.0
_TURNS_BEFORE_HIGHS = 60  # in which the branch and bound shows how long it would take
_TURNS_PER_SECOND = 500  # roughly
# One turn in so many goes to the local searches, and the others to the proof.
_SEARCH_INTERVAL = 12
_SEARCH_INTERVAL_IF_HOPELESS = 2
_HOPELESS_TIME_LIMITS = 10  # a proof that is expected to take so many times the time limit is hopeless
_FIRST_ANNEALING_TURN = 256
_ANNEALING_SHARE = 1 / 32  # the length of an annealing run, as a share of all turns so far


@dataclass(frozen=True)
class Exact(BoundingSolver):
    """Find an optimal coverage solution and prove that it is optimal, if the time allows.

    After shrinking the instance and a short local search, the solver runs a branch and bound. It turns to SciPy's HiGHS
    under a budget, or where the linear relaxation is nearly tight. The upper bound falls step by step, so a run that is
    out of time still returns its best solution and a bound, with `optimal` set to False.

    The solver ignores the seed, so a sweep runs it only once for each case.

    Parameters
    ----------
    time_limit
        The CPU seconds that one run may take. The default, None, means 60 seconds. HiGHS checks the time only between
        its steps, so a run can take a little longer.

    Raises
    ------
    InputError
        If `time_limit` is not a positive number.

    Examples
    --------
    >>> from harness import Instance
    >>> from solvers.exact import Exact
    >>> instance = Instance.from_sets([[1, 2, 3, 4], [1, 2, 5], [3, 4, 6]])
    >>> result = Exact(time_limit=600).solve(instance, k=2)
    >>> result.columns, result.objective, result.upper_bound, result.optimal
    ((1, 2), 6, 6, True)
    """

    time_limit: float | None = TIME_LIMIT.as_field()

    deterministic: ClassVar[bool] = True
    default_seconds: ClassVar[float] = DEFAULT_SECONDS

    def settings(self) -> dict[str, Any]:
        """Return the name "exact" under the key "solver", and the time limit with its default filled in.

        A sweep hashes this dict for its seeds and for the keys of its store.
        """
        return {"solver": "exact", "time_limit": self.seconds}

    def version(self) -> str:
        """Return a version text that changes whenever the same settings and seed would give another result."""
        return VERSION

    def optimise(self, incumbent: Incumbent, seed: int) -> None:
        """Presolve, and then give turns to the proof and the searches until the case is solved or the time is up.

        If the case suits HiGHS and the branch and bound looks slow, HiGHS gets all the remaining time, once.
        """
        presolved = presolve(incumbent, seed=0)
        if presolved is None:
            return
        descent = presolved.descent
        may_try_highs = presolved.suits_highs
        turn = 0
        while incumbent.should_continue():
            turn += 1
            seconds_needed = descent.estimate_seconds_to_finish() if descent else math.inf
            is_nearly_proven = seconds_needed is not None and seconds_needed <= turn / _TURNS_PER_SECOND
            is_hopeless = seconds_needed is not None and seconds_needed >= _HOPELESS_TIME_LIMITS * self.seconds
            search_interval = _SEARCH_INTERVAL_IF_HOPELESS if is_hopeless else _SEARCH_INTERVAL
            if may_try_highs and turn >= _TURNS_BEFORE_HIGHS and not is_nearly_proven:
                may_try_highs = False
                presolved.portfolio.anneal(_TURNS_BEFORE_HIGHS)
                run_highs(presolved.core, incumbent, incumbent.clock.left)
            elif descent and turn % search_interval != 0:
                descent.take_turn()
            else:
                _take_search_turn(presolved.portfolio, turn)


def _take_search_turn(portfolio: Portfolio, turn: int) -> None:
    """Give a turn to a local search. Anneal instead if `turn` is a large power of two, or no other search suits."""
    is_power_of_two = turn.bit_count() == 1
    if is_power_of_two and turn >= _FIRST_ANNEALING_TURN:
        portfolio.anneal(turn * _ANNEALING_SHARE)
        return
    has_searched = portfolio.take_turn()
    if not has_searched:
        portfolio.anneal(turn)
