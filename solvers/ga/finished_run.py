"""A run of the GA that has ended, and how its `Result` is built."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from solvers.base import INCREMENTS, WHOLE, Clock, Result, as_sorted_columns
from solvers.ga.engine import Engine
from solvers.ga.plugins.operators import PluginSteps
from solvers.ga.state import HISTORY_POINTS, Counters
from solvers.problems.base import SubsetInstance
from solvers.runtime.scale import Scale
from solvers.runtime.trajectory import TrajectoryRecorder

_FITNESS_IS_OBJECTIVE = Scale()


class FinishedRun(NamedTuple):
    """All that is needed to build a run's result, even after the engine has gone on to other runs.

    Only a trajectory must be built before the next run, since the recorder uses the engine's buffer.
    """

    instance: SubsetInstance
    engine: Engine  # only what is the same in all its runs may be read
    plugin_steps: PluginSteps | None
    clock: Clock
    recorder: TrajectoryRecorder
    budget: int  # the limit on evaluations
    last_generation: int  # the limit on generations
    seconds: float
    has_converged: bool  # the run ended early, because all its individuals were identical

    # These are copies from the engine's state.
    counters: Counters
    best_genes: np.ndarray
    history: np.ndarray | None  # None if the run keeps no history
    first_fitness: int  # the encoded fitness of the first individual

    def result(self) -> Result:
        """Build the run's result."""
        columns, objective, fitness = self._best_solution()
        generations, evaluations = self._effort()
        has_population = self._has_population(evaluations)

        if fitness >= self.counters.target:
            stopped_by = "target"
        elif self.plugin_steps and self.plugin_steps.was_stopped:
            stopped_by = "controller"
        elif evaluations >= self.budget:
            stopped_by = "evaluations"
        elif generations == self.last_generation and has_population:
            stopped_by = "generations"
        else:
            stopped_by = "time_limit"

        saw_the_matrix = self.plugin_steps is not None and self.plugin_steps.saw_the_matrix
        return Result(
            objective,
            columns,
            self.seconds,
            evaluations,
            history=self._history_rows(generations) if has_population else None,
            trajectory=self.recorder.finish(self.instance.scale, self.clock, objective, self.seconds),
            counting=INCREMENTS if self.engine.works_by_increments or saw_the_matrix else WHOLE,
            generations=generations,
            stopped_by=stopped_by,
            series=self.plugin_steps.series if self.plugin_steps else {},
        )

    def _best_solution(self) -> tuple[tuple[int, ...], float, float]:
        """Return the columns, the objective and the fitness of the best solution.

        That is the best individual, unless a user's operator has reached the target with a solution of its own.
        """
        scale = self.instance.scale
        if self.plugin_steps and self.plugin_steps.solution_at_target is not None:
            columns = as_sorted_columns(self.plugin_steps.solution_at_target)
            objective = self.instance.objective(columns)
            fitness = max(scale.fitness(objective), self.counters.target)  # the recount may miss it by rounding
            self.recorder.add(self.counters.evaluations, fitness)
            return columns, objective, fitness
        columns = as_sorted_columns(self.best_genes[: self.engine.state.k])
        fitness = scale.decode_one(self.counters.best_fitness)
        objective = scale.objective(fitness) if scale.is_exact else self.instance.objective(columns)
        return columns, objective, fitness

    def _effort(self) -> tuple[int, int]:
        """Return the generations and the evaluations that the run counts."""
        generations = self.counters.generation
        evaluations = self.counters.evaluations
        if self.has_converged:
            # Every further child would be a copy, so the remaining generations count although they were not computed.
            offspring_count = self.engine.state.offspring_count
            affordable_generations = (self.budget - evaluations + offspring_count - 1) // offspring_count
            skipped_generations = min(self.last_generation - generations, affordable_generations)
            generations += skipped_generations
            evaluations += skipped_generations * offspring_count
        return generations, min(evaluations, self.budget)

    def _has_population(self, evaluations: int) -> bool:
        """Return whether the first population was completed before a limit ended the run."""
        if self.counters.generation > 0:
            return True
        if self.plugin_steps and self.plugin_steps.solution_at_target is not None:
            return False
        may_be_cut_short = self.engine.uses_routines and self.counters.is_spent
        return evaluations >= self.engine.state.population_size and not may_be_cut_short

    def _history_rows(self, generations: int) -> np.ndarray | None:
        """Return `Result.history`. The generations that were skipped after convergence repeat the last fitness."""
        if self.history is None:
            return None
        scale = self.instance.scale
        interval = self.counters.history_interval
        points = self.history[: generations // interval + 1]
        points[self.counters.generation // interval + 1 :] = scale.decode_one(self.first_fitness)
        objectives = points if scale == _FITNESS_IS_OBJECTIVE else scale.objectives(points)
        return np.concatenate([_generation_column(len(points), interval), objectives], axis=1)


def sampling_interval(generations: int) -> int:
    """Return the generations between two points of a history, so that at most `HISTORY_POINTS` follow the first."""
    return max(1, math.ceil(generations / HISTORY_POINTS))


@lru_cache(maxsize=16)
def _generation_column(point_count: int, interval: int) -> np.ndarray:
    """Return the generations of a history's points, as a column of floats that the caller must not change."""
    return np.arange(point_count, dtype=float)[:, None] * interval
