"""A run of the GA from Python."""

import threading
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from solvers.base import (
    INCREMENTS,
    WHOLE,
    Clock,
    Result,
    as_columns,
)
from solvers.errors import InputError
from solvers.ga.diversity import diversity_of
from solvers.ga.engine import Engine
from solvers.ga.fitness import evaluation_step
from solvers.ga.parts import ROLES
from solvers.ga.plugins.operators import PluginSteps
from solvers.ga.settings import GeneticSettings, IncompatibleOperators
from solvers.ga.state import (
    BEST,
    BLOCK,
    BUDGET,
    EVALUATIONS,
    FAULT,
    HISTORY_POINTS,
    MOST_OPTIONS,
    NO_BUDGET,
    State,
    item_types,
)
from solvers.ga.steps import Setup, Variant
from solvers.instance import Instance
from solvers.plugin.warm_up import without_warm_up
from solvers.trajectory import Recorder, Trail

__all__ = ["GeneticAlgorithm", "IncompatibleOperators"]
VERSION = "2"
_MOST_GENES = 200_000_000
_WORK_A_CALL = 100_000_000  # some milliseconds, after which Python sees Ctrl-C
_SECONDS_A_WORK = 1.5e-10
_latest = threading.local()  # the engine of this thread's last run


@dataclass(frozen=True)
class GeneticAlgorithm(GeneticSettings):
    """Stops at whichever limit comes first. With `generations=None` it starts afresh whenever it has converged."""

    def version(self) -> str:
        return "+".join([VERSION, *(plugin.version for plugin in self._plugins.values())])

    def check(self, instance: Instance, k: int) -> None:
        super().check(instance, k)
        if self.population * max(k, instance.n_columns // 16 if self._as_bits else 0) > _MOST_GENES:
            raise InputError(
                f"A population of {self.population:,} at k = {k:,} holds more than {_MOST_GENES:,} genes. "
                "Lower population, or use local_search."
            )
        if self.crossover == "matched" and k * k > _MOST_GENES:
            raise InputError(f"crossover=matched needs too much memory at k = {k:,}. Use another crossover.")

    def expected_seconds(self, instance: Instance, k: int) -> float:
        generations = min(self._last_generation, 2 * (self.evaluations or NO_BUDGET) // self.population)
        seconds = 1e-4 + (generations + 1) * self._work_a_generation(instance, k) * _SECONDS_A_WORK
        is_slow = self._plugins or self.reads_matrix
        return min(300 * seconds if is_slow else seconds, self.time_limit or seconds * 300)

    def engine(self, instance: Instance, k: int) -> Engine:
        parts, options = self._parts, np.zeros((len(ROLES), MOST_OPTIONS))
        for stage, role in enumerate(ROLES):
            values = [value for key, value in self._option_values.items() if key.startswith(f"{role}.")]
            options[stage, : len(values)] = values

        setup = Setup(
            k=int(k),
            n_rows=instance.n_rows,
            n_columns=instance.n_columns,
            is_binary=self.encoding == "binary",
            as_bits=self._as_bits,
            is_sorted=self.encoding == "binary" or self.sort_genes,
            crossover=parts["crossover"],
            is_conservative=self.repair == "conservative",
            changes_children=self._changes_children,
        )
        return Engine(
            instance,
            parts,
            setup,
            int(self.population),
            mutation=float(self.mutation),
            twins_breed_true=int(self._has_twins),
            restarts=int((self.generations is None or bool(self.stagnation)) and not self.mutation),
            stagnation=int(self.stagnation or 0),
            options=options,
        )

    def _reused_engine(self, instance: Instance, k: int) -> Engine:
        """A plug-in may fail halfway through a step, or run a GA itself, so its runs get memory of their own."""
        if self._plugins:
            return self.engine(instance, k)
        solver, known, size = getattr(_latest, "run", (None, None, None))
        if solver is not self or known is not instance or size != k:
            _latest.engine, _latest.run = self.engine(instance, k), (self, instance, k)
        return _latest.engine

    def prepare(self, instance: Instance, k: int) -> None:
        if self._plugins:
            replace(self, population=4, generations=2, time_limit=None).solve(instance, k)
        else:
            self._reused_engine(instance, k).link({})

    def compile(self, instance: Instance, k: int) -> None:
        """Nothing but its `compiled_steps`, which are compiled side by side."""

    def compiled_steps(self, instance: Instance, k: int) -> list[Variant]:
        return replace(self, population=2).engine(instance, k).variants

    def kernel_variant(self, instance: Instance, k: int) -> Hashable:
        names = tuple(part and part.name for part in self._parts.values())
        shape = -(-k // BLOCK), item_types(instance), evaluation_step(instance), self._has_twins
        return names, self.encoding, self.sort_genes, self.storage, shape

    def solve(
        self, instance: Instance, k: int, seed: int = 0, history: bool = False, trajectory: bool = False
    ) -> Result:
        self.check(instance, k)
        if self._plugins:
            return without_warm_up(lambda: self._solve(instance, k, seed, history, trajectory), self.time_limit)
        return self._solve(instance, k, seed, history, trajectory)

    def _start(self, engine: Engine, instance: Instance, seed: int, *limits: Any) -> PluginSteps | None:
        plugins = self._plugins
        own = PluginSteps(plugins, instance, engine.state, self.encoding == "binary", seed) if plugins else None
        engine.link(own.addresses if own else {})
        engine.start(seed, *limits)
        return own

    def _solve(self, instance: Instance, k: int, seed: int, history: bool, trajectory: bool) -> Result:
        clock, engine, budget = (
            Clock(self.time_limit),
            self._reused_engine(instance, k),
            int(self.evaluations or NO_BUDGET),
        )
        state, recorder = engine.state, Recorder(trajectory, Trail(engine.state.trail, engine.state.trail_notes))
        interval = _interval(self.generations) if history and self.generations is not None else 0
        own = self._start(
            engine, instance, seed, budget, interval, clock.start + self.time_limit if self.time_limit else 0
        )
        computed, has_converged = self._run(instance, engine, own, clock, recorder)
        columns = as_columns(state.best[:k])
        objective = instance.from_units(state.tally[BEST]) if instance.units.exact else instance.coverage(columns)
        elsewhere = own.seconds_elsewhere() if own else 0
        seconds, points = clock.elapsed + elsewhere, recorder.finish(instance, clock, objective)
        if points is not None and (elsewhere or points[-1, 1] > seconds):  # the kernels' clock excuses nothing
            points[:, 1] = np.minimum(points[:, 1] * seconds / (seconds - elsewhere), seconds)
        # Once all are alike, a copy answers every evaluation that the algorithm still asks for.
        spent = int(state.tally[EVALUATIONS])
        skipped = min(self._last_generation - computed, -(-(budget - spent) // state.brood)) if has_converged else 0
        curves = None
        if interval and spent >= self.population:
            curves = _history(state, interval, computed + skipped, computed, instance.units.per_weight)
        return Result(
            objective,
            columns,
            seconds,
            min(spent + skipped * state.brood, budget),
            history=curves,
            trajectory=points,
            counting=INCREMENTS if engine.reads_matrix or (own and own.saw_the_matrix) else WHOLE,
            generations=computed + skipped,
        )

    def _run(
        self, instance: Instance, engine: Engine, own: PluginSteps | None, clock: Clock, recorder: Recorder
    ) -> tuple[int, bool]:
        """How many generations were computed, and whether the run ended early because all individuals are alike."""
        tally, last = engine.state.tally, self._last_generation
        stride = max(1, _WORK_A_CALL // self._work_a_generation(instance, engine.state.k))
        if engine.reads_matrix or (own and not (own.all_in_place and self.time_limit is None)):
            stride = 1
        elif self.time_limit is not None:
            stride = max(1, stride // 80)
        done = 0
        while True:
            done = engine.evolve(stop := min(done + stride, last))
            recorder.collect()
            if own:
                own.raise_fault()
            if tally[FAULT] or tally[EVALUATIONS] >= tally[BUDGET] or done == last:
                return done, False
            if done < stop and not engine.state.restarts:
                return done, True
            if self.time_limit and clock.left <= (own.seconds_elsewhere() if own else 0):
                return done, False

    def diversity(self, instance: Instance, k: int, seed: int, result: Result) -> np.ndarray:
        """Rows of generation and diversity. The run is made again for this, so that measuring never enters its time."""
        engine, budget, points = self._reused_engine(instance, k), int(self.evaluations or NO_BUDGET), list[Any]()
        if result.evaluations < self.population:
            return np.zeros((0, 2))
        for generation in range(0, result.generations + 1, _interval(result.generations)):
            if len(points) < 2:  # the loop makes the first population whenever it starts at generation 0
                own = self._start(engine, instance, seed, budget)
            has_converged = engine.evolve(generation) < generation and engine.state.tally[EVALUATIONS] < budget
            if own:
                own.raise_fault()
            points.append((generation, 0.0 if has_converged else diversity_of(engine.state, self._as_bits)))
        return np.array(points, float)

    def _work_a_generation(self, instance: Instance, k: int) -> int:
        a_gene = min(instance.bitset_words, 240 + 24 * instance.n_entries // instance.n_columns)
        string = instance.n_columns // 16 if self._as_bits else 0
        return int(self.population * (k * (4 + a_gene // 4) + 16 + string))


def _interval(generations: int) -> int:
    return max(1, -(-generations // HISTORY_POINTS))


def _history(state: State, interval: int, generations: int, computed: int, units_per_weight: float) -> np.ndarray:
    points = state.history[: generations // interval + 1]
    points[computed // interval + 1 :] = state.fitness[0]  # converged: all are alike from here on
    return np.concatenate([np.arange(len(points))[:, None] * interval, points / units_per_weight], axis=1)
