"""The GA's settings, and a run of it from Python."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from solvers.base import Clock, Result, Solver, as_columns, check_time_limit
from solvers.errors import InputError, check_choice, check_flag, check_whole
from solvers.ga import state as codes
from solvers.ga.custom import CustomLoop
from solvers.ga.loop import evolve
from solvers.ga.state import HISTORY_POINTS, Recipe, State, allocate, gene_type
from solvers.instance import Instance
from solvers.own.plugin import Plugin

VERSION = "1"
ENCODINGS = ("binary", "integer")
REPAIRS = ("random", "conservative")
ENSEMBLES = ("onepoint_twopoint", "onepoint_uniform", "twopoint_uniform", "onepoint_twopoint_uniform")
_KINDS = {"uniform": codes.UNIFORM, "onepoint": codes.ONE_POINT, "twopoint": codes.TWO_POINT, "aligned": codes.ALIGNED}
CROSSOVERS = (*_KINDS, *ENSEMBLES)
_MOST_GENES = 200_000_000
_WORK_A_CALL = 20_000_000  # some milliseconds, after which Python checks the clock and sees Ctrl-C


class IncompatibleOperators(InputError):
    """Operators that are each valid, but not together."""


@dataclass(frozen=True)
class GeneticAlgorithm(Solver):
    encoding: str = "binary"
    crossover: str | Plugin = "uniform"
    repair: str | Plugin = "random"
    population: int = 400
    generations: int = 300
    mutation: float = 0.0  # the chance that a child has one gene swapped
    sort_genes: bool = True  # of the integer encoding
    time_limit: float | None = None

    def __post_init__(self) -> None:
        check_choice("encoding", self.encoding, ENCODINGS)
        if not isinstance(self.crossover, Plugin):
            check_choice("crossover", self.crossover, CROSSOVERS)
        if not isinstance(self.repair, Plugin):
            check_choice("repair", self.repair, REPAIRS)
        check_whole("population", self.population, 2, 10**7)
        check_whole("generations", self.generations, 0, 10**11)
        check_flag("encoding.sort_genes", self.sort_genes)
        check_time_limit(self.time_limit)
        if type(self.mutation) not in (int, float) or not 0 <= self.mutation <= 1:
            raise InputError(f"mutation must be a chance from 0 to 1, not {self.mutation!r}.")
        if self.crossover == "aligned" and self.encoding == "binary":
            raise IncompatibleOperators("crossover=aligned needs encoding=integer: bit strings are aligned already.")

    @property
    def _plugins(self) -> list[Plugin]:
        return [operator for operator in (self.crossover, self.repair) if isinstance(operator, Plugin)]

    def settings(self) -> dict[str, Any]:
        settings: dict[str, Any] = {
            "solver": "ga",
            "encoding": self.encoding,
            "population": int(self.population),
            "generations": int(self.generations),
            "mutation": float(self.mutation),
        }
        for role, operator in (("crossover", self.crossover), ("repair", self.repair)):
            settings |= operator.settings(role) if isinstance(operator, Plugin) else {role: operator}
        if self.encoding == "integer":
            settings["sort_genes"] = self.sort_genes
        if self.time_limit is not None:
            settings["time_limit"] = float(self.time_limit)
        return settings

    def version(self) -> str:
        return "+".join([VERSION, *(plugin.version for plugin in self._plugins)])

    def check(self, instance: Instance, k: int) -> None:
        super().check(instance, k)
        if self.population * k > _MOST_GENES:
            raise InputError(
                f"A population of {self.population:,} at k = {k:,} holds more than {_MOST_GENES:,} genes. "
                "Lower population, or use local_search."
            )

    def expected_seconds(self, instance: Instance, k: int) -> float:
        seconds = 1e-4 + (self.generations + 1) * self._work_a_generation(instance, k) * 2e-10
        return min(seconds * (300 if self._plugins else 1), self.time_limit or seconds * 300)

    def prepare(self, instance: Instance, k: int) -> None:
        replace(self, population=4, generations=2, time_limit=None).solve(instance, k)

    def compile(self, instance: Instance, k: int) -> None:
        state = allocate(instance, k, 4, GeneticAlgorithm().recipe(), 0)
        evolve(state, 0, 0)
        if self._plugins:
            CustomLoop("uniform", "random", 0).evolve(state, 0, 1)

    def kernel_variant(self, instance: Instance, k: int) -> Hashable:
        return type(self), gene_type(instance), bool(self._plugins)

    def solve(self, instance: Instance, k: int, seed: int = 0, history: bool = False) -> Result:
        self.check(instance, k)
        clock = Clock(self.time_limit)
        state = allocate(instance, k, self.population, self.recipe(history), seed)
        generations, simulated = self._run(instance, state, seed, clock)
        best = state.fitness.argmax()
        columns = as_columns(state.genes[best, :k])
        objective = instance.from_units(state.fitness[best]) if instance.units.exact else instance.coverage(columns)
        seconds = clock.elapsed
        evaluations = self.population + generations * (self.population // 2)
        points = _history(state, generations, simulated, instance.units.per_weight) if history else None
        return Result(objective, columns, seconds, evaluations, history=points)

    def _run(self, instance: Instance, state: State, seed: int, clock: Clock) -> tuple[int, int]:
        """How many generations passed, and how many of those were computed before convergence."""
        advance = partial(evolve, state)
        stride = max(1, _WORK_A_CALL // self._work_a_generation(instance, state.k))
        if self._plugins:
            advance, stride = partial(CustomLoop(self.crossover, self.repair, seed).evolve, state), 1
        elif self.time_limit is not None:
            stride = max(1, stride // 16)
        done = 0
        while True:
            stop = min(done + stride, self.generations)
            done = advance(done, stop)
            if done < stop or done == self.generations:
                return self.generations, done
            if clock.left <= 0:
                return done, done

    def _work_a_generation(self, instance: Instance, k: int) -> int:
        a_gene = min(instance.bitset_words, 240 + 24 * instance.n_entries // instance.n_columns)
        return int(self.population * (k * (4 + a_gene // 4) + 16))

    def recipe(self, history: bool = False) -> Recipe:
        members = [] if isinstance(self.crossover, Plugin) else self.crossover.split("_")
        integer = codes.INTEGER if self.sort_genes else codes.UNSORTED_INTEGER
        return Recipe(
            encoding=codes.BINARY if self.encoding == "binary" else integer,
            crossovers=sum(_KINDS[member] << 2 * i for i, member in enumerate(members)),
            ensemble_size=len(members),
            conservative=self.repair == "conservative",
            mutation=float(self.mutation),
            twins_breed_true=not self.mutation and not isinstance(self.crossover, Plugin),
            shared_loci_inherited=not isinstance(self.crossover, Plugin),
            history_interval=max(1, -(-int(self.generations) // HISTORY_POINTS)) if history else 0,
        )


def _history(state: State, generations: int, simulated: int, units_per_weight: float) -> np.ndarray:
    interval = state.recipe.history_interval
    points = state.history[: generations // interval + 1]
    points[simulated // interval + 1 :] = state.fitness[0]  # converged: all are alike from here on
    return np.concatenate([np.arange(len(points))[:, None] * interval, points / units_per_weight], axis=1)
