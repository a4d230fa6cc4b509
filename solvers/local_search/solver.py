"""The local search's settings, and a run of it from Python."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from solvers.base import Clock, Result, Solver, as_columns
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
_WORK_A_TURN = 2_000_000  # a millisecond or two; counted, not timed, so that `steps` repeats
_BOUND_SHARE = 0.1  # of the time limit
_BOUND_WORK = 3e7  # where there is no time limit

Search = tuple[CoverState, Callable[[int, int, int], None]]


@dataclass(frozen=True)
class LocalSearch(Solver):
    """Stops at whichever limit comes first, or when the upper bound is met. With neither, after 2 s."""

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
    def _seconds(self) -> float | None:
        if self.time_limit is None:
            return DEFAULT_SECONDS if self.steps is None else None
        return float(self.time_limit)

    def settings(self) -> dict[str, Any]:
        limits = {"time_limit": self._seconds, "steps": self.steps}
        return {"solver": "local_search"} | {name: limit for name, limit in limits.items() if limit is not None}

    def version(self) -> str:
        return VERSION

    def expected_seconds(self, instance: Instance, k: int) -> float:
        return min(self._seconds or math.inf, math.inf if self.steps is None else 0.03 + 1e-5 * self.steps)

    def prepare(self, instance: Instance, k: int) -> None:
        start, _ = instance.greedy(k)
        upper_bound(instance, k, start, 0, Clock())
        for _, search in _searches(instance, start, 0, TrajectoryRecorder(False)):
            search(0, 0, 0)

    def kernel_variant(self, instance: Instance, k: int) -> Hashable:
        return type(self), k * instance.n_columns <= MAX_SWAPS and score_type(instance)

    def solve(
        self, instance: Instance, k: int, seed: int = 0, history: bool = False, trajectory: bool = False
    ) -> Result:
        self.check(instance, k)
        clock = Clock(self._seconds)
        columns, steps = instance.greedy(k)[0], 0
        recorder = TrajectoryRecorder(trajectory)
        recorder.add(0, units_covered(instance, columns))
        if self._seconds is None:
            bound = upper_bound(instance, k, columns, _BOUND_WORK, clock)
        else:
            bound = upper_bound(instance, k, columns, 1e18, Clock(_BOUND_SHARE * self._seconds))
        if k == 1 and instance.units.exact:  # greedy has tried every column
            bound = units_covered(instance, columns)
        goal = math.ceil(min(bound, instance.scale.target_fitness(self.target)))
        if goal > units_covered(instance, columns) and clock.left > 0:
            columns, steps = self._take_turns(_searches(instance, columns, seed, recorder), goal, clock, recorder)
        limit, optimal = bound_as_objective(instance, bound, columns)
        objective, seconds = instance.coverage(columns), clock.elapsed
        points = recorder.finish(instance.scale, clock, objective, seconds)
        return Result(objective, as_columns(columns), seconds, steps, limit, optimal, trajectory=points)

    def _take_turns(
        self, searches: list[Search], bound: int, clock: Clock, recorder: TrajectoryRecorder
    ) -> tuple[np.ndarray, int]:
        steps_left = all_steps = 2**62 if self.steps is None else int(self.steps)
        best, reached = searches[0][0].best.copy(), 0
        while steps_left and reached < bound and clock.left > 0:
            cover, search = min(searches, key=lambda pair: pair[0].counters[WORK])
            steps_before = int(cover.counters[STEPS])
            search(steps_before + steps_left, int(cover.counters[WORK]) + _WORK_A_TURN, bound)
            recorder.collect(all_steps - steps_left - steps_before)
            steps_left -= int(cover.counters[STEPS]) - steps_before
            if cover.counters[BEST] > reached:
                best, reached = cover.best.copy(), cover.counters[BEST]
        return best, all_steps - steps_left


def _searches(instance: Instance, start: np.ndarray, seed: int, recorder: TrajectoryRecorder) -> list[Search]:
    searches: list[Search] = []
    if len(start) * instance.n_columns <= MAX_SWAPS:
        cover = new_cover_state(instance, start, 2 * seed, recorder.trajectory_buffer)
        searches.append((cover, partial(search_tabu, start_tabu(instance, cover))))
    cover = new_cover_state(instance, start, 2 * seed + 1, recorder.trajectory_buffer)
    return [*searches, (cover, partial(search_row_weighting, start_row_weighting(instance, cover)))]
