"""The two baselines that a GA must beat at equal evaluations: random search and the (1+1) EA."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from solvers.base import (
    WHOLE,
    Clock,
    Result,
    Solver,
    as_columns,
    clock_for,
)
from solvers.compiled.calls import call_on_columns
from solvers.compiled.jit import kernel
from solvers.compiled.memory import pointer
from solvers.compiled.rng import random_below, random_pair_below, seeded_state
from solvers.ga.solver import GeneticAlgorithm
from solvers.ga.state import NO_BUDGET
from solvers.ga.steps import StepVariant
from solvers.problems.base import Climber, SubsetInstance
from solvers.problems.evaluator import Evaluator
from solvers.runtime.settings import EVALUATIONS, TIME_LIMIT, limit_settings
from solvers.runtime.trajectory import TrajectoryBuffer, TrajectoryRecorder, record_improvement

VERSION = "1"
PAPERS_EVALUATIONS = 60_400  # 400 + 300 x 200
_EVALUATIONS_A_CALL = 256  # after which the clock is read


@dataclass(frozen=True)
class _Baseline(Solver):
    """With neither limit, it makes as many evaluations as the paper's GA."""

    time_limit: float | None = TIME_LIMIT.as_field()
    evaluations: int | None = EVALUATIONS.as_field()
    name: ClassVar[str]

    @property
    def _budget(self) -> int | None:
        return self.evaluations or (None if self.time_limit else PAPERS_EVALUATIONS)

    def settings(self) -> dict[str, Any]:
        return {"solver": self.name} | limit_settings(self.time_limit, self._budget)

    def version(self) -> str:
        return VERSION

    def expected_seconds(self, instance: SubsetInstance, k: int) -> float:
        return min(
            self.time_limit or np.inf, 1e-4 + (1e-5 if instance.has_user_code else 1e-7) * (self._budget or np.inf)
        )

    def prepare(self, instance: SubsetInstance, k: int) -> None:
        type(self)(evaluations=2).solve(instance, k)

    def compile(self, instance: SubsetInstance, k: int) -> None:
        if not instance.has_user_code:
            self.prepare(instance, k)

    def _search(self, instance: SubsetInstance, go_on: Climber, clock: Clock, recorder: TrajectoryRecorder) -> Result:
        """A call that adds no evaluation has reached the target."""
        budget, before, spent = self._budget or NO_BUDGET, -1, 0
        while before < spent < budget and (clock.left > 0 or not spent):
            before, (columns, spent) = spent, go_on(budget)
            recorder.collect()
        objective, seconds = instance.objective(columns), clock.elapsed
        points = recorder.finish(instance.scale, clock, objective, seconds)
        return Result(objective, as_columns(columns), seconds, spent, trajectory=points, counting=WHOLE)


class RandomSearch(_Baseline):
    """Each evaluation draws k columns uniformly. It is the GA's first population, drawn again and again."""

    name = "random_search"
    _SAMPLER = GeneticAlgorithm("integer", population=200, sort_genes=False)

    def kernel_variant(self, instance: SubsetInstance, k: int) -> Hashable:
        return type(self), self._SAMPLER.kernel_variant(instance, k)

    def compiled_steps(self, instance: SubsetInstance, k: int) -> list[StepVariant]:
        return self._SAMPLER.compiled_steps(instance, k)

    def solve(
        self, instance: SubsetInstance, k: int, seed: int = 0, history: bool = False, trajectory: bool = False
    ) -> Result:
        self.check(instance, k)
        clock, engine = clock_for(instance, self.time_limit), self._SAMPLER.engine(instance, k)
        recorder = TrajectoryRecorder(
            trajectory, TrajectoryBuffer(engine.state.trajectory_buffer, engine.state.trajectory_notes)
        )
        deadline = clock.start + self.time_limit if self.time_limit else 0
        engine.link({})
        engine.start(seed, self._budget or NO_BUDGET, 0, deadline, self.target)

        def go_on(_: int) -> tuple[np.ndarray, int]:
            engine.evolve(0)
            return engine.state.best_genes[:k], int(engine.state.counters.evaluations)

        return self._search(instance, go_on, clock, recorder)


class OnePlusOne(_Baseline):
    """From k random columns, swap a random one for a random other, and keep the result unless it is worse."""

    name = "one_plus_one"

    def solve(
        self, instance: SubsetInstance, k: int, seed: int = 0, history: bool = False, trajectory: bool = False
    ) -> Result:
        self.check(instance, k)
        clock, recorder = clock_for(instance, self.time_limit), TrajectoryRecorder(trajectory)
        how = k, seeded_state(seed), recorder.trajectory_buffer, instance.scale.target_fitness(self.target)
        go_on = instance.climber(*how) or _climber(instance.evaluator(), instance.n_columns, *how)
        return self._search(instance, go_on, clock, recorder)


def _climber(
    evaluator: Evaluator, n_columns: int, k: int, rng: np.ndarray, trajectory_buffer: TrajectoryBuffer, target: float
) -> Climber:
    """For a problem without one of its own."""
    order, progress = np.arange(n_columns), np.zeros(2)

    def go_on(budget: int) -> tuple[np.ndarray, int]:
        stop = min(int(progress[0]) + (1 if evaluator.is_slow else _EVALUATIONS_A_CALL), budget)
        _climb(evaluator.address, evaluator.frame, k, order, rng, progress, stop, trajectory_buffer, target)
        if np.isnan(progress[1]):
            evaluator.raise_fault()
        return order[:k], int(progress[0])

    return go_on


@kernel
def _climb(
    evaluator: int,
    frame: int,
    k: int,
    order: np.ndarray,
    rng_state: np.ndarray,
    progress: np.ndarray,
    stop: int,
    trajectory_buffer: TrajectoryBuffer,
    target: float,
) -> None:
    """The first k of `order` are chosen. `progress` holds the evaluations so far and the level."""
    rng, n, spent, best = pointer(rng_state), len(order), int(progress[0]), progress[1]
    if spent == 0:
        for place in range(k):
            other = place + random_below(rng, n - place)
            order[place], order[other] = order[other], order[place]
        spent, best = 1, call_on_columns(evaluator, pointer(order), k, frame)
        record_improvement(trajectory_buffer, 1, best)
    while spent < stop and best < target and k < n:
        old, new = random_pair_below(rng, k, n - k)
        order[old], order[k + new] = order[k + new], order[old]
        spent, level = spent + 1, call_on_columns(evaluator, pointer(order), k, frame)
        if level < best:
            order[old], order[k + new] = order[k + new], order[old]
        elif level != best:
            best = level
            record_improvement(trajectory_buffer, spent, best)
    progress[0], progress[1] = stop if k == n and best < target else spent, best
