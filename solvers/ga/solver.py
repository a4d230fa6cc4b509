"""A run of the GA from Python."""

import contextlib
import threading
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from solvers.base import INCREMENTS, WHOLE, Clock, Result, as_columns, clock_for
from solvers.errors import InputError
from solvers.ga.configuration import GeneticConfiguration, IncompatibleOperators
from solvers.ga.diversity import population_diversity
from solvers.ga.engine import Engine
from solvers.ga.parts import ROLES
from solvers.ga.plugins.operators import PluginSteps
from solvers.ga.state import BLOCK, HISTORY_POINTS, MAX_OPTIONS_PER_PART, NO_BUDGET, State, gene_and_fitness_types
from solvers.ga.steps import Setup, StepVariant
from solvers.problems.base import SubsetInstance
from solvers.runtime.scale import Scale
from solvers.runtime.trajectory import TrajectoryBuffer, TrajectoryRecorder
from solvers.usercode.warm_up import without_warm_up

__all__ = ["GeneticAlgorithm", "IncompatibleOperators"]
VERSION = "2"
_MOST_GENES = 200_000_000
_WORK_A_CALL = 100_000_000  # some milliseconds, after which Python sees Ctrl-C
_SECONDS_A_WORK = 1.5e-10
_latest = threading.local()  # the engine of this thread's last run


@dataclass(frozen=True)
class GeneticAlgorithm(GeneticConfiguration):
    """Stops at whichever limit comes first. With `generations=None` it starts afresh whenever it has converged."""

    def version(self) -> str:
        return "+".join([VERSION, *(plugin.version for plugin in self._plugins.values())])

    def check(self, instance: SubsetInstance, k: int) -> None:
        super().check(instance, k)
        if (
            max(self.population, self.offspring_count) * max(k, instance.n_columns // 16 if self._as_bits else 0)
            > _MOST_GENES
        ):
            raise InputError(
                f"A population of {self.population:,} at k = {k:,} holds more than {_MOST_GENES:,} genes. "
                "Lower population, or use local_search."
            )
        if self.crossover == "matched" and not instance.routines().compare:
            raise InputError(
                f"crossover=matched needs to know how alike two columns are, which the objective of {instance.name} "
                "does not say. Use crossover=aligned."
            )
        if self.crossover == "matched" and k * k > _MOST_GENES:
            raise InputError(f"crossover=matched needs too much memory at k = {k:,}. Use another crossover.")

    def expected_seconds(self, instance: SubsetInstance, k: int) -> float:
        generations = min(self._last_generation, (self.evaluations or NO_BUDGET) // self.offspring_count)
        seconds = 1e-4 + (generations + 1) * self._work_a_generation(instance, k) * _SECONDS_A_WORK
        is_slow = self._plugins or self.reads_matrix or instance.has_user_code
        return min(300 * seconds if is_slow else seconds, self.time_limit or seconds * 300)

    def engine(self, instance: SubsetInstance, k: int) -> Engine:
        parts, options = self._parts, np.zeros((len(ROLES), MAX_OPTIONS_PER_PART))
        for stage, role in enumerate(ROLES):
            values = [value for key, value in self._option_values.items() if key.startswith(f"{role}.")]
            options[stage, : len(values)] = values

        setup = Setup(
            k=int(k),
            n_columns=instance.n_columns,
            is_binary=self.encoding == "binary",
            as_bits=self._as_bits,
            is_sorted=self.encoding == "binary" or self.sort_genes,
            crossover=parts["crossover"],
            has_conservative_repair=self.repair == "conservative",
            changes_children=self._changes_children,
            is_steady=self._is_steady,
            has_more_children_than_pairs=self.offspring_count > self.population // 2,
            may_skip_crossover=self.crossover_rate < 1 or self._is_controlled,
        )
        return Engine(
            instance,
            self,
            parts,
            setup,
            offspring_count=self.offspring_count,
            copies_twins=self._has_twins,
            ends_on_convergence=not self._is_controlled,
            restarts_on_convergence=self.generations is None or bool(self.stagnation),
            options=options,
        )

    def _reused_engine(self, instance: SubsetInstance, k: int) -> Engine:
        """A plug-in may fail halfway through a step, or run a GA itself, so its runs get memory of their own."""
        if self._plugins or instance.has_user_code:
            return self.engine(instance, k)
        solver, known, size = getattr(_latest, "run", (None, None, None))
        if solver is not self or known is not instance or size != k:
            _latest.engine, _latest.run = self.engine(instance, k), (self, instance, k)
        return _latest.engine

    def prepare(self, instance: SubsetInstance, k: int) -> None:
        """With plug-ins it makes a tiny run, so that their first calls fall outside any clock."""
        if not self._plugins:
            self._reused_engine(instance, k).link({})
        elif not instance.has_user_code and self._plugins.keys() != {"controller"}:
            tiny: Any = {"population": 4, "offspring": None, "generations": 2, "time_limit": None, "controller": "none"}
            with contextlib.suppress(Exception):  # a real run says what is wrong, in its own numbers
                replace(self, **tiny, mutation=self.mutation or float(self._is_controlled)).solve(instance, k)

    def compile(self, instance: SubsetInstance, k: int) -> None:
        """Nothing but its `compiled_steps`, which are compiled side by side."""

    def compiled_steps(self, instance: SubsetInstance, k: int) -> list[StepVariant]:
        return [] if instance.has_user_code else self.engine(instance, k).variants

    def kernel_variant(self, instance: SubsetInstance, k: int) -> Hashable:
        names = tuple(part and part.name for part in self._parts.values())
        pairing = self._is_steady, self.offspring_count > self.population // 2, self.crossover_rate < 1
        shape = -(-k // BLOCK), gene_and_fitness_types(instance), instance.routines(), self._has_twins, pairing
        return names, self.encoding, self.sort_genes, self.storage, shape

    def solve(
        self, instance: SubsetInstance, k: int, seed: int = 0, history: bool = False, trajectory: bool = False
    ) -> Result:
        self.check(instance, k)
        if self._plugins or instance.has_user_code:
            return without_warm_up(lambda: self._solve(instance, k, seed, history, trajectory), self.time_limit)
        return self._solve(instance, k, seed, history, trajectory)

    def _start(
        self, engine: Engine, instance: SubsetInstance, seed: int, budget: int, interval: int = 0, deadline: float = 0
    ) -> PluginSteps | None:
        plugins = self._plugins
        own = (
            PluginSteps(plugins, instance, engine.state, self.encoding == "binary", self._as_bits, seed)
            if plugins
            else None
        )
        engine.link(own.addresses if own else {})
        engine.start(seed, budget, interval, deadline, self.target)
        return own

    def _solve(self, instance: SubsetInstance, k: int, seed: int, history: bool, trajectory: bool) -> Result:
        clock, budget = clock_for(instance, self.time_limit, self.has_user_code), int(self.evaluations or NO_BUDGET)
        engine, scale = self._reused_engine(instance, k), instance.scale
        state, recorder = (
            engine.state,
            TrajectoryRecorder(
                trajectory, TrajectoryBuffer(engine.state.trajectory_buffer, engine.state.trajectory_notes)
            ),
        )
        interval = _interval(self.generations) if history and self.generations is not None else 0
        own = self._start(
            engine, instance, seed, budget, interval, clock.start + self.time_limit if self.time_limit else 0
        )
        computed, has_converged = self._run(instance, engine, own, clock, recorder)
        columns, level = as_columns(state.best_genes[:k]), engine.best_fitness
        objective, seconds = scale.objective(level) if scale.is_exact else instance.objective(columns), clock.elapsed
        # Once all are alike, a copy answers every evaluation that the algorithm still asks for.
        spent = int(state.counters.evaluations)
        skipped = (
            min(self._last_generation - computed, -(-(budget - spent) // state.offspring_count)) if has_converged else 0
        )
        spent, generations = min(spent + skipped * state.offspring_count, budget), computed + skipped
        is_populated = bool(computed) or (spent >= self.population and not (engine.uses_routines and engine.is_spent))
        ends = {
            "target": level >= state.counters.target,
            "controller": own and own.was_stopped,
            "evaluations": spent >= budget,
            "generations": generations == self.generations and is_populated,
        }
        return Result(
            objective,
            columns,
            seconds,
            spent,
            history=_history(state, interval, generations, computed, scale) if interval and is_populated else None,
            trajectory=recorder.finish(scale, clock, objective, seconds),
            counting=INCREMENTS if engine.reads_matrix or (own and own.saw_the_matrix) else WHOLE,
            generations=generations,
            stopped_by=next((name for name, is_met in ends.items() if is_met), "time_limit"),
            series=own.series if own else {},
        )

    def _run(
        self,
        instance: SubsetInstance,
        engine: Engine,
        own: PluginSteps | None,
        clock: Clock,
        recorder: TrajectoryRecorder,
    ) -> tuple[int, bool]:
        """How many generations were computed, and whether the run ended early because all individuals are alike."""
        last, stride = self._last_generation, max(1, _WORK_A_CALL // self._work_a_generation(instance, engine.state.k))
        if (
            engine.uses_routines
            or instance.has_user_code
            or (own and not (own.all_in_place and self.time_limit is None))
        ):
            stride = 1
        elif self.time_limit is not None:
            stride = max(1, stride // 80)
        done = 0
        while True:
            done = engine.evolve(stop := min(done + stride, last))
            recorder.collect()
            if own:
                own.raise_fault()
            if engine.is_spent or done == last:
                return done, False
            if done < stop and not engine.state.restarts_on_convergence:
                return done, True
            if self.time_limit and clock.left <= 0:
                return done, False

    def diversity(self, instance: SubsetInstance, k: int, seed: int, result: Result) -> np.ndarray:
        """Rows of generation and diversity. The run is made again for this, so that measuring never enters its time."""
        engine, budget, points = self._reused_engine(instance, k), int(self.evaluations or NO_BUDGET), list[Any]()
        if result.evaluations < self.population:
            return np.zeros((0, 2))
        for generation in range(0, result.generations + 1, _interval(result.generations)):
            if len(points) < 2:  # the loop makes the first population whenever it starts at generation 0
                own = self._start(engine, instance, seed, budget)
            has_converged = engine.evolve(generation) < generation and not engine.is_spent
            if own:
                own.raise_fault()
            points.append((generation, 0.0 if has_converged else population_diversity(engine.state, self._as_bits)))
        return np.array(points, float)

    def _work_a_generation(self, instance: SubsetInstance, k: int) -> int:
        string = instance.n_columns // 16 if self._as_bits else 0
        size = 8 * self.offspring_count if self._is_steady else max(self.population, 2 * self.offspring_count)
        return int(size * (k * (4 + instance.evaluation_cost_per_gene()) + 16 + string))


def _interval(generations: int) -> int:
    return max(1, -(-generations // HISTORY_POINTS))


def _history(state: State, interval: int, generations: int, computed: int, scale: Scale) -> np.ndarray:
    points = state.history[: generations // interval + 1]
    points[computed // interval + 1 :] = scale.decode(state.fitness[:1])  # converged: all are alike from here on
    return np.concatenate([np.arange(len(points))[:, None] * interval, scale.objectives(points)], axis=1)
