"""The GA's settings, which check themselves."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from solvers.base import (
    Solver,
    check_budget,
    check_time_limit,
    limit_settings,
)
from solvers.errors import InputError, check_boolean, check_choice, check_integer, check_probability
from solvers.ga import steady_state
from solvers.ga.parts import DEFAULTS, ENCODINGS, ON_CHROMOSOMES, OPTIONS, PARTS, ROLES, STORAGES, Part
from solvers.ga.plugins.operators import promises_to_copy_twins
from solvers.usercode.plugin import Plugin

_ALWAYS_NAMED = "crossover", "repair"  # in the settings; the other roles go without saying at their defaults


class IncompatibleOperators(InputError):
    """Operators that are each valid, but not together."""


@dataclass(frozen=True)
class GeneticSettings(Solver):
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
    offspring: int | None = None  # children a generation; None is half the population
    crossover_rate: float = 1.0  # the chance that a child is crossed, and no copy of its first parent
    controller: str | Plugin = DEFAULTS["controller"]

    def __post_init__(self) -> None:
        check_choice("encoding", self.encoding, ENCODINGS)
        check_choice("encoding.storage", self.storage, STORAGES)
        for role in ROLES:
            if role not in self._plugins:
                check_choice(role, getattr(self, role), PARTS[role])
        check_integer("population", self.population, 2, 10**7)
        check_integer("selection.size", self.tournament_size, 1, 10**7)
        check_boolean("encoding.sort_genes", self.sort_genes)
        check_time_limit(self.time_limit)
        check_budget(self.evaluations)
        if self.stagnation is not None:
            check_integer("stagnation", self.stagnation, 1)
        if self.generations is not None:
            check_integer("generations", self.generations, 0, 10**11)
        elif self.time_limit is None and self.evaluations is None:
            raise InputError("generations=null runs until a budget is spent. Add evaluations= or time_limit=.")
        if self.offspring is not None:
            check_integer("offspring", self.offspring, 1, 10**7)
        check_probability("mutation", self.mutation)
        check_probability("crossover_rate", self.crossover_rate)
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
        if self.offspring_count > self.population and self.replacement == "worst_half":
            raise IncompatibleOperators(
                f"offspring={self.offspring_count} cannot all replace some of {self.population}. "
                "Use replacement=elitist."
            )
        if "mutator" in self._plugins and not self._may_mutate:
            raise IncompatibleOperators("A mutator is never called at mutation=0. Give its chance, as in mutation=0.1.")
        if self._as_bits and self._plugins.keys() & ON_CHROMOSOMES:
            raise IncompatibleOperators(
                "encoding.storage=bits has only the built-in operators. Use positions for yours."
            )

    @cached_property
    def _plugins(self) -> dict[str, Plugin]:
        return {role: getattr(self, role) for role in ROLES if isinstance(getattr(self, role), Plugin)}

    @cached_property
    def _parts(self) -> dict[str, Part | None]:
        """None for a plug-in."""
        roles = (role for role in ROLES if role != "mutator" or self._may_mutate)
        return {role: PARTS[role][name] if isinstance(name := getattr(self, role), str) else None for role in roles}

    @cached_property
    def _option_values(self) -> dict[str, float]:
        given = {"selection.size": self.tournament_size, **self.options}
        keys = (f"{role}.{name}" for role, part in self._parts.items() if part for name in part.options)
        return {key: given.get(key, OPTIONS[key].default) for key in keys}

    @property
    def offspring_count(self) -> int:
        return int(self.offspring or self.population // 2)

    @property
    def _is_steady(self) -> bool:
        are_few = self.offspring_count <= min(
            steady_state.MAX_CHILDREN, self.population // steady_state.MIN_INDIVIDUALS_PER_CHILD
        )
        return are_few and "replacement" not in self._plugins

    @property
    def _is_controlled(self) -> bool:
        return "controller" in self._plugins

    @property
    def _may_mutate(self) -> bool:
        return bool(self.mutation) or self._is_controlled

    @property
    def _changes_children(self) -> bool:
        return self._may_mutate or self.improver != "none"

    @property
    def _has_twins(self) -> bool:
        """Whether two identical parents are sure to have their own copy for a child."""
        are_changed = self.mutation or self.improver != "none"  # a controller's mutation is checked as it runs
        return not are_changed and (not isinstance(self.crossover, Plugin) or promises_to_copy_twins(self.crossover))

    @property
    def _as_bits(self) -> bool:
        return self.encoding == "binary" and self.storage == "bits"

    @property
    def has_user_code(self) -> bool:
        return bool(self._plugins)

    @property
    def reads_matrix(self) -> bool:
        return any(part.reads_matrix for part in self._parts.values() if part)

    @property
    def most_evaluations(self) -> int:
        """What `generations` allows, without restarts."""
        return int(self.population + self._last_generation * self.offspring_count)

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
        if self.offspring_count != self.population // 2:
            settings["offspring"] = self.offspring_count
        if self.crossover_rate != 1:
            settings["crossover_rate"] = float(self.crossover_rate)
        if self.stagnation:
            settings["stagnation"] = int(self.stagnation)
        if self.encoding == "integer":
            settings["sort_genes"] = self.sort_genes
        elif self.storage == "bits":
            settings["storage"] = "bits"
        return settings | limit_settings(self.time_limit, self.evaluations)

    def plugins(self) -> dict[str, Plugin]:
        return self._plugins

    @property
    def _last_generation(self) -> int:
        return 10**15 if self.generations is None else int(self.generations)
