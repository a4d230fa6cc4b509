"""The GA's settings, and a run of it from Python."""

import threading
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from solvers.base import (
    INCREMENTS,
    WHOLE,
    Clock,
    Result,
    Solver,
    as_columns,
    check_budget,
    check_time_limit,
    limit_settings,
)
from solvers.errors import InputError, check_choice, check_flag, check_whole
from solvers.ga.diversity import diversity_of
from solvers.ga.engine import Engine
from solvers.ga.fitness import evaluation_step
from solvers.ga.parts import DEFAULTS, ENCODINGS, OPTIONS, PARTS, ROLES, STORAGES, Part
from solvers.ga.plugins.operators import PluginSteps, breeds_true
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
from solvers.plugin.function import Plugin
from solvers.plugin.warm_up import without_warm_up
from solvers.trajectory import Recorder, Trail

VERSION = "2"
_MOST_GENES = 200_000_000
_WORK_A_CALL = 100_000_000  # some milliseconds, after which Python sees Ctrl-C
_SECONDS_A_WORK = 1.5e-10
_ON_CHROMOSOMES = {"initializer", "crossover", "repair", "mutator", "improver"}
_ALWAYS_NAMED = "crossover", "repair"  # in the settings; the other roles go without saying at their defaults
_latest = threading.local()  # the engine of this thread's last run


class IncompatibleOperators(InputError):
    """Operators that are each valid, but not together."""


@dataclass(frozen=True)
class GeneticAlgorithm(Solver):
    """Stops at whichever limit comes first. With `generations=None` it starts afresh whenever it has converged."""

    encoding: str = "binary"
    crossover: str | Plugin = DEFAULTS["crossover"]
    repair: str | Plugin = DEFAULTS["repair"]
    population: int = 400
    generations: int | None = 300
    mutation: float = 0.0  # the chance that a child is mutated
    sort_genes: bool = True  # of the integer encoding
    time_limit: float | None = None
    evaluations: int | None = None
    selection: str | Plugin = DEFAULTS["selection"]
    replacement: str | Plugin = DEFAULTS["replacement"]
    mutator: str | Plugin = DEFAULTS["mutator"]
    tournament_size: int = 2
    storage: str = "positions"  # of the binary encoding
    initializer: str | Plugin = DEFAULTS["initializer"]
    improver: str | Plugin = DEFAULTS["improver"]
    stagnation: int | None = None  # start afresh after so many generations without a better individual
    options: Mapping[str, float] = field(default_factory=dict, hash=False)  # of the parts, as {"crossover.points": 5}
    name: str = "ga"

    def __post_init__(self) -> None:
        check_choice("encoding", self.encoding, ENCODINGS)
        check_choice("encoding.storage", self.storage, STORAGES)
        for role in ROLES:
            if role not in self._plugins:
                check_choice(role, getattr(self, role), PARTS[role])
        check_whole("population", self.population, 2, 10**7)
        check_whole("selection.size", self.tournament_size, 1, 10**7)
        check_flag("encoding.sort_genes", self.sort_genes)
        check_time_limit(self.time_limit)
        check_budget(self.evaluations)
        if self.stagnation is not None:
            check_whole("stagnation", self.stagnation, 1)
        if self.generations is not None:
            check_whole("generations", self.generations, 0, 10**11)
        elif self.time_limit is None and self.evaluations is None:
            raise InputError("generations=null runs until a budget is spent. Add evaluations= or time_limit=.")
        if type(self.mutation) not in (int, float) or not 0 <= self.mutation <= 1:
            raise InputError(f"mutation must be a chance from 0 to 1, not {self.mutation!r}.")
        for key, value in self.options.items():
            check_choice("option of these parts", key, self._option_values)
            OPTIONS[key].check(key, value)
        self._check_combination()

    def _check_combination(self) -> None:
        for role, part in self._parts.items():
            if part and part.integer_only and self.encoding == "binary":
                raise IncompatibleOperators(
                    f"{role}={part.name} needs encoding=integer: bit strings are aligned already."
                )
            if self._as_bits and part and not part.takes_bits:
                raise IncompatibleOperators(f"{role}={part.name} needs encoding.storage=positions, not bits.")
        if "mutator" in self._plugins and not self.mutation:
            raise IncompatibleOperators("A mutator is never called at mutation=0. Give its chance, as in mutation=0.1.")
        if self._as_bits and self._plugins.keys() & _ON_CHROMOSOMES:
            raise IncompatibleOperators(
                "encoding.storage=bits has only the built-in operators. Use positions for yours."
            )

    @cached_property
    def _plugins(self) -> dict[str, Plugin]:
        return {role: getattr(self, role) for role in ROLES if isinstance(getattr(self, role), Plugin)}

    @cached_property
    def _parts(self) -> dict[str, Part | None]:
        """None for a plug-in."""
        roles = (role for role in ROLES if role != "mutator" or self.mutation)
        return {role: PARTS[role][name] if isinstance(name := getattr(self, role), str) else None for role in roles}

    @cached_property
    def _option_values(self) -> dict[str, float]:
        given = {"selection.size": self.tournament_size, **self.options}
        keys = (f"{role}.{name}" for role, part in self._parts.items() if part for name in part.options)
        return {key: given.get(key, OPTIONS[key].default) for key in keys}

    @property
    def _changes_children(self) -> bool:
        return bool(self.mutation) or self.improver != "none"

    @property
    def _has_twins(self) -> bool:
        """Whether two identical parents are sure to have their own copy for a child."""
        return not self._changes_children and (not isinstance(self.crossover, Plugin) or breeds_true(self.crossover))

    @property
    def _as_bits(self) -> bool:
        return self.encoding == "binary" and self.storage == "bits"

    @property
    def is_own(self) -> bool:
        return bool(self._plugins)

    @property
    def reads_matrix(self) -> bool:
        return any(part.reads_matrix for part in self._parts.values() if part)

    @property
    def most_evaluations(self) -> int:
        """What `generations` allows, without restarts."""
        return int(self.population + self._last_generation * (self.population // 2))

    def settings(self) -> dict[str, Any]:
        settings: dict[str, Any] = {
            "solver": self.name,
            "encoding": self.encoding,
            "population": int(self.population),
            "generations": None if self.generations is None else int(self.generations),
            "mutation": float(self.mutation),
        }
        for role in (*_ALWAYS_NAMED, *ROLES):
            if isinstance(operator := getattr(self, role), Plugin):
                settings |= operator.settings(role)
            elif role in _ALWAYS_NAMED or operator != DEFAULTS[role]:
                settings[role] = operator
        settings |= {key: type(OPTIONS[key].default)(value) for key, value in self._option_values.items()}
        if self.stagnation:
            settings["stagnation"] = int(self.stagnation)
        if self.encoding == "integer":
            settings["sort_genes"] = self.sort_genes
        elif self.storage == "bits":
            settings["storage"] = "bits"
        return settings | limit_settings(self.time_limit, self.evaluations)

    def plugin_roles(self) -> list[str]:
        return list(self._plugins)

    def sources(self) -> dict[str, str]:
        return {name: text for plugin in self._plugins.values() for name, text in plugin.sources().items()}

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

    @property
    def _last_generation(self) -> int:
        return 10**15 if self.generations is None else int(self.generations)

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
