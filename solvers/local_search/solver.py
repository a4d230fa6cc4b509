"""The solver `local_search`, in which a tabu search and a row-weighting search take turns from the greedy solution."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from solvers.base import Clock, Result, Solver, as_sorted_columns
from solvers.local_search.cover import BEST, STEPS, WORK, CoverState, new_cover_state
from solvers.local_search.row_weighting import search_row_weighting, start_row_weighting
from solvers.local_search.tabu import MAX_SWAPS, score_type, search_tabu, start_tabu
from solvers.problems.base import COVERAGE
from solvers.problems.coverage.bounds import bound_as_objective, units_covered, upper_bound
from solvers.problems.coverage.instance import Instance
from solvers.runtime.settings import TIME_LIMIT, integer_from, setting
from solvers.runtime.trajectory import TrajectoryRecorder

VERSION = "1"
DEFAULT_SECONDS = 2.0
_WORK_PER_TURN = 2_000_000  # a millisecond or two; work is counted and not timed, so that runs with `steps` repeat
_BOUND_SHARE = 0.1  # the share of a time limit that the upper bound may take
_BOUND_WORK = 3e7  # the work that the upper bound may take if there is no time limit
_UNLIMITED_WORK = 1e18
_UNLIMITED_STEPS = 2**62

# Rough times, for `expected_seconds`
_SETUP_SECONDS = 0.03
_SECONDS_PER_STEP = 1e-5


class _StartedSearch(NamedTuple):
    """One of the searches that take turns."""

    cover: CoverState
    resume: Callable[[int, int, int], None]  # takes the limits on its total steps and total work, and a target in units


@dataclass(frozen=True)
class LocalSearch(Solver):
    """A local search for coverage, which improves the greedy solution by swapping one column for another.

    A tabu search and a row-weighting search take turns with equal work. A run ends at whichever limit comes first, or
    when it meets its upper bound and so is proven optimal. With neither limit, it ends after 2 seconds. The method
    `solve` makes a run and returns a `Result`, whose ``evaluations`` is the number of swaps.

    Parameters
    ----------
    time_limit : float, optional
        The CPU seconds that a run may take.
    steps : int, optional
        The number of swaps that a run may make. If this is the only limit, a seed always gives the same result.

    Examples
    --------
    >>> from harness import Instance, solve
    >>> from solvers.local_search import LocalSearch
    >>> sites = Instance.from_sets({"Mill": [1, 2, 3], "Dock": [4, 5, 6], "Park": [2, 3, 4, 5]})
    >>> result = LocalSearch(steps=1000).solve(sites, k=2)
    >>> result.objective, result.columns, result.optimal
    (6, (0, 1), True)
    >>> solve(sites, k=2, solver=LocalSearch(steps=1000)).columns
    ['Mill', 'Dock']
    """

    time_limit: float | None = TIME_LIMIT.as_field()
    steps: int | None = setting(
        None,
        integer_from(0),
        help="stop after this many swaps; without a time_limit, runs then repeat exactly",
        kind=int,
        config_key="solver.steps",
        position=910,
        is_effort=True,
    )

    only_for = COVERAGE

    @property
    def _effective_time_limit(self) -> float | None:
        """The time limit that applies, which is the default if neither limit is set."""
        if self.time_limit is not None:
            return float(self.time_limit)
        return DEFAULT_SECONDS if self.steps is None else None

    def settings(self) -> dict[str, Any]:
        """Return the name "local_search" under the key "solver", and the limits on time and steps that apply.

        A sweep hashes this dict for its seeds and for the keys of its store.
        """
        limits = {"time_limit": self._effective_time_limit, "steps": self.steps}
        return {"solver": "local_search"} | {name: limit for name, limit in limits.items() if limit is not None}

    def version(self) -> str:
        """Return a version text that changes whenever the same settings and seed would give another result."""
        return VERSION

    def expected_seconds(self, instance: Instance, k: int) -> float:
        """Guess the CPU time of one run from its limits. A sweep uses the guess to size its first batches."""
        seconds_for_steps = math.inf if self.steps is None else _SETUP_SECONDS + _SECONDS_PER_STEP * self.steps
        return min(self._effective_time_limit or math.inf, seconds_for_steps)

    def prepare(self, instance: Instance, k: int) -> None:
        """Compile or load the kernels of greedy, the upper bound and the searches, and derive their inputs.

        That work then does not count towards a run's time.
        """
        start, _ = instance.greedy(k)
        upper_bound(instance, k, start, 0, Clock())
        for search in _start_searches(instance, start, 0, TrajectoryRecorder(False)):
            search.resume(0, 0, 0)

    def kernel_variant(self, instance: Instance, k: int) -> Hashable:
        """Return a key that is equal for runs that need the same compiled code.

        The code depends on whether the tabu search can be used, and on the type of its scores.
        """
        return type(self), score_type(instance) if _can_use_tabu(instance, k) else None

    def solve(
        self, instance: Instance, k: int, seed: int = 0, history: bool = False, trajectory: bool = False
    ) -> Result:
        self.check(instance, k)
        clock = Clock(self._effective_time_limit)
        columns, _ = instance.greedy(k)
        recorder = TrajectoryRecorder(trajectory)
        greedy_units = units_covered(instance, columns)
        recorder.add(0, greedy_units)

        bound_units = self._upper_bound(instance, k, columns, clock)
        if k == 1 and instance.units.exact:  # greedy has tried every column
            bound_units = greedy_units
        target_units = math.ceil(min(bound_units, instance.scale.target_fitness(self.target)))
        steps = 0
        if target_units > greedy_units and clock.left > 0:
            searches = _start_searches(instance, columns, seed, recorder)
            columns, steps = self._take_turns(searches, target_units, clock, recorder)

        bound, is_optimal = bound_as_objective(instance, bound_units, columns)
        objective = instance.coverage(columns)
        seconds = clock.elapsed
        points = recorder.finish(instance.scale, clock, objective, seconds)
        return Result(objective, as_sorted_columns(columns), seconds, steps, bound, is_optimal, trajectory=points)

    def _upper_bound(self, instance: Instance, k: int, solution: np.ndarray, clock: Clock) -> int:
        """Compute an upper bound in units, within a share of the time limit, or else with a fixed amount of work."""
        time_limit = self._effective_time_limit
        if time_limit is None:
            return upper_bound(instance, k, solution, _BOUND_WORK, clock)
        return upper_bound(instance, k, solution, _UNLIMITED_WORK, Clock(_BOUND_SHARE * time_limit))

    def _take_turns(
        self, searches: list[_StartedSearch], target_units: int, clock: Clock, recorder: TrajectoryRecorder
    ) -> tuple[np.ndarray, int]:
        """Give each turn to the search that has worked least, until a limit or the target is reached.

        Return the best columns found, and the number of steps that the searches made together.
        """
        max_steps = _UNLIMITED_STEPS if self.steps is None else int(self.steps)
        total_steps = 0
        best_columns = searches[0].cover.best.copy()
        best_units = 0
        while total_steps < max_steps and best_units < target_units and clock.left > 0:
            cover, resume = min(searches, key=lambda search: search.cover.counters[WORK])
            steps_of_others = total_steps - int(cover.counters[STEPS])
            resume(max_steps - steps_of_others, int(cover.counters[WORK]) + _WORK_PER_TURN, target_units)
            recorder.collect(steps_of_others)
            total_steps = steps_of_others + int(cover.counters[STEPS])
            if cover.counters[BEST] > best_units:
                best_columns = cover.best.copy()
                best_units = cover.counters[BEST]
        return best_columns, total_steps


def _can_use_tabu(instance: Instance, k: int) -> bool:
    """Return whether the swaps are few enough for the tabu search, which keeps a score for each."""
    return k * instance.n_columns <= MAX_SWAPS


def _start_searches(
    instance: Instance, start: np.ndarray, seed: int, recorder: TrajectoryRecorder
) -> list[_StartedSearch]:
    """Set up the tabu search, unless the instance is too large for it, and the row-weighting search at `start`."""
    searches = []
    if _can_use_tabu(instance, len(start)):
        cover = new_cover_state(instance, start, 2 * seed, recorder.trajectory_buffer)
        searches.append(_StartedSearch(cover, partial(search_tabu, start_tabu(instance, cover))))
    cover = new_cover_state(instance, start, 2 * seed + 1, recorder.trajectory_buffer)
    searches.append(_StartedSearch(cover, partial(search_row_weighting, start_row_weighting(instance, cover))))
    return searches
