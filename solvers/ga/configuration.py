"""What follows from the GA's settings: whether they fit together, which parts they choose, and their record."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from solvers.base import Solver
from solvers.errors import InputError, check_choice
from solvers.ga import steady_state
from solvers.ga.parts import ON_CHROMOSOMES, OPTIONS, PARTS, ROLES, Part
from solvers.ga.plugins.operators import promises_to_copy_twins
from solvers.ga.settings import GeneticSettings
from solvers.runtime.settings import EVALUATIONS, TIME_LIMIT, Setting, declared_settings, limit_settings
from solvers.usercode.plugin import Plugin


class IncompatibleOperators(InputError):
    """Operators that are each valid, but not together."""


@dataclass(frozen=True)
class GeneticConfiguration(GeneticSettings, Solver):
    """A checked set of settings. `GeneticAlgorithm` adds the means to run it."""

    def __post_init__(self) -> None:
        super().__post_init__()
        for role in ROLES:
            if role not in self._plugins:
                check_choice(role, getattr(self, role), PARTS[role])
        OPTIONS["selection.size"].check("selection.size", self.tournament_size)
        if self.generations is None and self.time_limit is None and self.evaluations is None:
            raise InputError("generations=null runs until a budget is spent. Add evaluations= or time_limit=.")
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
        """Return the recorded settings. Their order decides the order of the later columns of runs.csv."""
        declared = [one for one in declared_settings(type(self)) if one.applies_to(self.encoding)]
        operators = [one for one in declared if one.name in ROLES]
        limits = TIME_LIMIT.name, EVALUATIONS.name
        values = [one for one in declared if one.name not in (*ROLES, *limits)]
        papers_values = [one for one in values if one.is_always_recorded and not one.only_for_encoding]
        papers_values.sort(key=lambda one: list(self.__dataclass_fields__).index(one.name))
        later_values = [one for one in values if one not in papers_values]

        recorded: dict[str, Any] = {"solver": self.name}
        for declaration in papers_values + sorted(operators, key=lambda one: not one.is_always_recorded):
            recorded |= self._record(declaration, recorded)
        recorded |= {key: type(OPTIONS[key].default)(value) for key, value in self._option_values.items()}
        for declaration in sorted(later_values, key=lambda one: bool(one.only_for_encoding)):
            recorded |= self._record(declaration, recorded)
        return recorded | limit_settings(self.time_limit, self.evaluations)

    def _record(self, declaration: Setting, others: dict[str, Any]) -> dict[str, Any]:
        """Return what one setting adds to the recorded settings, which is usually nothing at its default."""
        value = getattr(self, declaration.name)
        if isinstance(value, Plugin):
            return value.settings(declaration.name)
        is_default = value in (declaration.default, declaration.default_among(others))
        if is_default and not declaration.is_always_recorded:
            return {}
        return {declaration.key: declaration.as_recorded(value)}

    def plugins(self) -> dict[str, Plugin]:
        return self._plugins

    @property
    def _last_generation(self) -> int:
        return 10**15 if self.generations is None else int(self.generations)
