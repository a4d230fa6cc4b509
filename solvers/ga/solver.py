"""The GA's settings, and a run of it from Python."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from solvers.base import WHOLE, Clock, Result, Solver, as_columns, check_budget, check_time_limit, limit_settings
from solvers.errors import InputError, check_choice, check_flag, check_whole
from solvers.ga import state as codes
from solvers.ga.loop import evolve
from solvers.ga.operators import OwnParts, breeds_true
from solvers.ga.state import EVALUATIONS, HISTORY_POINTS, NO_BUDGET, ROLES, Recipe, State, allocate, state_types
from solvers.instance import Instance
from solvers.plugin.function import Plugin
from solvers.plugin.warm_up import without_warm_up
from solvers.trajectory import Recorder

VERSION = "2"
ENCODINGS = ("binary", "integer")
STORAGES = ("positions", "bits")
REPAIRS = ("random", "conservative")
ENSEMBLES = ("onepoint_twopoint", "onepoint_uniform", "twopoint_uniform", "onepoint_twopoint_uniform")
_KINDS = {"uniform": codes.UNIFORM, "onepoint": codes.ONE_POINT, "twopoint": codes.TWO_POINT, "aligned": codes.ALIGNED}
CROSSOVERS = (*_KINDS, *ENSEMBLES)
BUILT_IN = {
    "selection": ("random", "tournament"),
    "crossover": CROSSOVERS,
    "repair": REPAIRS,
    "mutator": ("swap",),
    "replacement": ("worst_half", "elitist"),
}
_MOST_GENES = 200_000_000
_WORK_A_CALL = 100_000_000  # some milliseconds, after which Python sees Ctrl-C


class IncompatibleOperators(InputError):
    """Operators that are each valid, but not together."""


@dataclass(frozen=True)
class GeneticAlgorithm(Solver):
    """Stops at whichever limit comes first. With `generations=None` it starts afresh whenever it has converged."""

    encoding: str = "binary"
    crossover: str | Plugin = "uniform"
    repair: str | Plugin = "random"
    population: int = 400
    generations: int | None = 300
    mutation: float = 0.0  # the chance that a child is mutated
    sort_genes: bool = True  # of the integer encoding
    time_limit: float | None = None
    evaluations: int | None = None
    selection: str | Plugin = "random"
    replacement: str | Plugin = "worst_half"
    mutator: str | Plugin = "swap"
    tournament_size: int = 2
    storage: str = "positions"  # of the binary encoding

    def __post_init__(self) -> None:
        check_choice("encoding", self.encoding, ENCODINGS)
        check_choice("encoding.storage", self.storage, STORAGES)
        for role in BUILT_IN.keys() - self._plugins.keys():
            check_choice(role, getattr(self, role), BUILT_IN[role])
        check_whole("population", self.population, 2, 10**7)
        check_whole("selection.size", self.tournament_size, 1, 10**7)
        check_flag("encoding.sort_genes", self.sort_genes)
        check_time_limit(self.time_limit)
        check_budget(self.evaluations)
        if self.generations is not None:
            check_whole("generations", self.generations, 0, 10**11)
        elif self.time_limit is None and self.evaluations is None:
            raise InputError("generations=null runs until a budget is spent. Add evaluations= or time_limit=.")
        if type(self.mutation) not in (int, float) or not 0 <= self.mutation <= 1:
            raise InputError(f"mutation must be a chance from 0 to 1, not {self.mutation!r}.")
        self._check_combination()

    def _check_combination(self) -> None:
        if self.crossover == "aligned" and self.encoding == "binary":
            raise IncompatibleOperators("crossover=aligned needs encoding=integer: bit strings are aligned already.")
        if "mutator" in self._plugins and not self.mutation:
            raise IncompatibleOperators("A mutator is never called at mutation=0. Give its chance, as in mutation=0.1.")
        if self._encoding_code == codes.BITS and self._plugins.keys() & {"crossover", "repair", "mutator"}:
            raise IncompatibleOperators(
                "encoding.storage=bits has only the built-in operators. Use positions for yours."
            )

    @property
    def _plugins(self) -> dict[str, Plugin]:
        return {role: getattr(self, role) for role in ROLES if isinstance(getattr(self, role), Plugin)}

    @property
    def is_own(self) -> bool:
        return bool(self._plugins)

    @property
    def _encoding_code(self) -> int:
        if self.encoding == "binary":
            return codes.BITS if self.storage == "bits" else codes.BINARY
        return codes.INTEGER if self.sort_genes else codes.UNSORTED_INTEGER

    def settings(self) -> dict[str, Any]:
        """The paper's selection, replacement, mutator and our usual storage go without saying."""
        settings: dict[str, Any] = {
            "solver": "ga",
            "encoding": self.encoding,
            "population": int(self.population),
            "generations": None if self.generations is None else int(self.generations),
            "mutation": float(self.mutation),
        }
        for role in ("crossover", "repair", "selection", "replacement", "mutator"):
            if isinstance(operator := getattr(self, role), Plugin):
                settings |= operator.settings(role)
            elif role in ("crossover", "repair") or operator != BUILT_IN[role][0]:
                settings[role] = operator
        if self.selection == "tournament":
            settings["selection.size"] = int(self.tournament_size)
        if self.encoding == "integer":
            settings["sort_genes"] = self.sort_genes
        elif self.storage == "bits":
            settings["storage"] = "bits"
        return settings | limit_settings(self.time_limit, self.evaluations)

    def version(self) -> str:
        return "+".join([VERSION, *(plugin.version for plugin in self._plugins.values())])

    def check(self, instance: Instance, k: int) -> None:
        super().check(instance, k)
        genes = instance.n_columns // 16 if self._encoding_code == codes.BITS else 0
        if self.population * max(k, genes) > _MOST_GENES:
            raise InputError(
                f"A population of {self.population:,} at k = {k:,} holds more than {_MOST_GENES:,} genes. "
                "Lower population, or use local_search."
            )

    def expected_seconds(self, instance: Instance, k: int) -> float:
        generations = min(self._last_generation, 2 * (self.evaluations or NO_BUDGET) // self.population)
        seconds = 1e-4 + (generations + 1) * self._work_a_generation(instance, k) * 1.5e-10
        return min(seconds * (300 if self._plugins else 1), self.time_limit or seconds * 300)

    def prepare(self, instance: Instance, k: int) -> None:
        if self._plugins:
            replace(self, population=4, generations=2, time_limit=None).solve(instance, k)
        else:
            self.compile(instance, k)

    def compile(self, instance: Instance, k: int) -> None:
        evolve(allocate(instance, k, 4, self.recipe(), 0), 0, 0)

    def kernel_variant(self, instance: Instance, k: int) -> Hashable:
        kinds = state_types(instance, k, self.recipe())
        return kinds, kinds[0] is codes.PlainState and -(-k // codes.BLOCK)

    def solve(
        self, instance: Instance, k: int, seed: int = 0, history: bool = False, trajectory: bool = False
    ) -> Result:
        self.check(instance, k)
        if self._plugins:
            return without_warm_up(lambda: self._solve(instance, k, seed, history, trajectory), self.time_limit)
        return self._solve(instance, k, seed, history, trajectory)

    def _solve(self, instance: Instance, k: int, seed: int, history: bool, trajectory: bool) -> Result:
        clock, recorder = Clock(self.time_limit), Recorder(trajectory)
        state = allocate(instance, k, self.population, self.recipe(history), seed, recorder.trail)
        own = OwnParts(self._plugins, instance, state, seed) if self._plugins else None
        simulated, settled = self._run(instance, state, own, clock, recorder)
        columns = as_columns(state.best[:k])
        objective = instance.from_units(state.tally[codes.BEST]) if instance.units.exact else instance.coverage(columns)
        elsewhere = own.seconds_elsewhere() if own else 0
        seconds, points = clock.elapsed + elsewhere, recorder.finish(instance, clock, objective)
        if points is not None and elsewhere:
            points[:, 1] *= seconds / (seconds - elsewhere)
        # Once all are alike, a copy answers every evaluation that the algorithm still asks for.
        half, spent = self.population // 2, int(state.tally[EVALUATIONS])
        skipped = min(self._last_generation - simulated, -(-(state.recipe.budget - spent) // half)) if settled else 0
        evaluations = min(spent + skipped * half, state.recipe.budget)
        curves = None
        if state.recipe.history_interval and spent >= self.population:
            curves = _history(state, simulated + skipped, simulated, instance.units.per_weight)
        counting = own.counting if own else WHOLE
        return Result(objective, columns, seconds, evaluations, history=curves, trajectory=points, counting=counting)

    def _run(
        self, instance: Instance, state: State, own: OwnParts | None, clock: Clock, recorder: Recorder
    ) -> tuple[int, bool]:
        """How many generations were computed, and whether the run ended by itself before its last."""
        stride = max(1, _WORK_A_CALL // self._work_a_generation(instance, state.k))
        if own and not (own.all_in_place and self.time_limit is None):
            stride = 1
        elif self.time_limit is not None:
            stride = max(1, stride // 80)
        done = 0
        while True:
            stop = min(done + stride, self._last_generation)
            done = own.evolve(done, stop) if own else evolve(state, done, stop)
            recorder.collect()
            if done < stop and not (state.recipe.restarts and state.tally[EVALUATIONS] < state.recipe.budget):
                return done, True
            if done == self._last_generation or (
                self.time_limit and clock.left <= (own.seconds_elsewhere() if own else 0)
            ):
                return done, False

    @property
    def _last_generation(self) -> int:
        return 10**15 if self.generations is None else int(self.generations)

    def _work_a_generation(self, instance: Instance, k: int) -> int:
        a_gene = min(instance.bitset_words, 240 + 24 * instance.n_entries // instance.n_columns)
        string = instance.n_columns // 16 if self._encoding_code == codes.BITS else 0
        return int(self.population * (k * (4 + a_gene // 4) + 16 + string))

    def recipe(self, history: bool = False) -> Recipe:
        members = [] if isinstance(self.crossover, Plugin) else self.crossover.split("_")
        only_cuts = bool(members) and "uniform" not in members
        keeps_history = history and self.generations is not None
        return Recipe(
            encoding=self._encoding_code,
            crossovers=sum(_KINDS[member] << 2 * i for i, member in enumerate(members)),
            ensemble_size=len(members),
            keeps_order=self._encoding_code == codes.INTEGER or (self._encoding_code == codes.BINARY and only_cuts),
            conservative=self.repair == "conservative",
            mutation=float(self.mutation),
            tournament=int(self.tournament_size) if self.selection == "tournament" else 0,
            elitist=self.replacement == "elitist",
            twins_breed_true=not self.mutation
            and (not isinstance(self.crossover, Plugin) or breeds_true(self.crossover)),
            has_own_parts=self.is_own,
            restarts=self.generations is None and not self.mutation,
            budget=int(self.evaluations or NO_BUDGET),
            history_interval=max(1, -(-self._last_generation // HISTORY_POINTS)) if keeps_history else 0,
        )


def _history(state: State, generations: int, simulated: int, units_per_weight: float) -> np.ndarray:
    interval = state.recipe.history_interval
    points = state.history[: generations // interval + 1]
    points[simulated // interval + 1 :] = state.fitness[0]  # converged: all are alike from here on
    return np.concatenate([np.arange(len(points))[:, None] * interval, points / units_per_weight], axis=1)
