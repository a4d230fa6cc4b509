"""What follows from the GA's settings: whether they fit together, which parts they choose, and how they are recorded.

`settings.py` declares the settings, and `solver.py` runs a GA with them.
"""

from dataclasses import dataclass, fields
from functools import cache, cached_property
from typing import Any, NamedTuple

from solvers.base import Solver
from solvers.errors import InputError, check_choice
from solvers.ga import steady_state
from solvers.ga.parts import CHROMOSOME_ROLES, OPTIONS, PARTS, ROLES, Part
from solvers.ga.plugins.operators import promises_to_copy_twins
from solvers.ga.settings import GeneticSettings
from solvers.old_paths import OldName
from solvers.runtime.settings import EVALUATIONS, TIME_LIMIT, Setting, declared_settings, limit_settings
from solvers.usercode.plugin import Plugin

_UNLIMITED_GENERATIONS = 10**15


class IncompatibleOperators(InputError):
    """The chosen operators and settings are each valid, but cannot be used together."""


@dataclass(frozen=True)
class GeneticConfiguration(GeneticSettings, Solver):
    """A checked set of the GA's settings. `GeneticAlgorithm` adds the methods that run it."""

    brood = OldName("offspring_count")

    def __post_init__(self) -> None:
        """Raise InputError if a setting or an option is invalid, if they do not fit together, or if no limit is set."""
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
        """Raise IncompatibleOperators if an operator cannot work with the encoding or with another setting."""
        for role, part in self._parts.items():
            if part is None:
                continue
            if part.integer_only and self.encoding == "binary":
                raise IncompatibleOperators(
                    f"{role}={part.name} needs encoding=integer: bit strings are aligned already."
                )
            if self._as_bits and not part.takes_bits:
                raise IncompatibleOperators(f"{role}={part.name} needs encoding.storage=positions, not bits.")
        if self.offspring_count > self.population and self.replacement == "worst_half":
            raise IncompatibleOperators(
                f"With replacement=worst_half each child replaces an individual, so offspring={self.offspring_count} "
                f"is too many for a population of {self.population}. Use replacement=elitist, or lower offspring."
            )
        if "mutator" in self._plugins and not self._may_mutate:
            raise IncompatibleOperators(
                "A mutator is never called at mutation=0. Give the probability of a mutation, as in mutation=0.1."
            )
        if self._as_bits and not CHROMOSOME_ROLES.isdisjoint(self._plugins):
            raise IncompatibleOperators(
                "encoding.storage=bits works only with the built-in operators. "
                "Use encoding.storage=positions for your own."
            )

    @cached_property
    def _plugins(self) -> dict[str, Plugin]:
        """The user's plug-ins by role. Roles that a built-in part fills are left out."""
        return {role: getattr(self, role) for role in ROLES if isinstance(getattr(self, role), Plugin)}

    @cached_property
    def _parts(self) -> dict[str, Part | None]:
        """The built-in operator of each role, or None for a plug-in. The mutator is left out if it is never called."""
        parts: dict[str, Part | None] = {}
        for role in ROLES:
            if role == "mutator" and not self._may_mutate:
                continue
            operator = getattr(self, role)
            parts[role] = PARTS[role][operator] if isinstance(operator, str) else None
        return parts

    @cached_property
    def _option_values(self) -> dict[str, float]:
        """The value of each option of the chosen built-in operators, under a key such as "crossover.points"."""
        user_values = {"selection.size": self.tournament_size, **self.options}
        values = {}
        for role, part in self._parts.items():
            if part is None:
                continue
            for name, option in part.options.items():
                key = f"{role}.{name}"
                values[key] = user_values.get(key, option.default)
        return values

    @property
    def offspring_count(self) -> int:
        """The number of children in a generation, which is half the population unless `offspring` is set."""
        return int(self.offspring or self.population // 2)

    @property
    def most_evaluations(self) -> int:
        """The number of evaluations that `generations` allows, not counting those of restarts."""
        return int(self.population + self._last_generation * self.offspring_count)

    @property
    def has_user_code(self) -> bool:
        """Whether any role of the GA is filled by a user's plug-in, which a sweep keeps in a separate process."""
        return bool(self._plugins)

    @property
    def reads_matrix(self) -> bool:
        """Whether a chosen built-in operator reads the instance's data; see `Part.reads_matrix`."""
        return any(part.reads_matrix for part in self._parts.values() if part)

    @property
    def _last_generation(self) -> int:
        """The generation after which a run ends, or a number too large to reach if `generations` is None."""
        return _UNLIMITED_GENERATIONS if self.generations is None else int(self.generations)

    @property
    def _is_steady(self) -> bool:
        """Whether children are so few that the steps of `steady_state.py` are used."""
        max_children = min(steady_state.MAX_CHILDREN, self.population // steady_state.MIN_INDIVIDUALS_PER_CHILD)
        return self.offspring_count <= max_children and "replacement" not in self._plugins

    @property
    def _has_more_children_than_pairs(self) -> bool:
        """Whether a generation has more children than the population has disjoint pairs of parents."""
        return self.offspring_count > self.population // 2

    @property
    def _has_controller(self) -> bool:
        """Whether the user has given a controller, a function that sees the run after each generation."""
        return "controller" in self._plugins

    @property
    def _may_mutate(self) -> bool:
        """Whether a child may ever be mutated. A controller can raise the probability from 0 during a run."""
        return bool(self.mutation) or self._has_controller

    @property
    def _changes_children(self) -> bool:
        """Whether a mutator or an improver may change a child after its repair."""
        return self._may_mutate or self.improver != "none"

    @property
    def _copies_twins(self) -> bool:
        """Whether the child of two identical parents is sure to be a copy of them.

        If a controller turns mutation on, the steps notice that during the run.
        """
        if self.mutation or self.improver != "none":
            return False
        return not isinstance(self.crossover, Plugin) or promises_to_copy_twins(self.crossover)

    @property
    def _as_bits(self) -> bool:
        """Whether individuals are stored as bit strings, and not as lists of columns."""
        return self.encoding == "binary" and self.storage == "bits"

    def plugins(self) -> dict[str, Plugin]:
        """Return the `Plugin` of each user's function that the GA calls, by config group, such as "crossover"."""
        return self._plugins

    def settings(self) -> dict[str, Any]:
        """Return the recorded settings. Their order decides the order of the later columns of runs.csv."""
        order = _recording_order(type(self), self.encoding)
        recorded: dict[str, Any] = {"solver": self.name}
        for declaration in order.before_options:
            recorded |= self._recorded_entries(declaration, recorded)
        for key, value in self._option_values.items():
            option_type = type(OPTIONS[key].default)
            recorded[key] = option_type(value)
        for declaration in order.after_options:
            recorded |= self._recorded_entries(declaration, recorded)
        return recorded | limit_settings(self.time_limit, self.evaluations)

    def _recorded_entries(self, declaration: Setting, recorded: dict[str, Any]) -> dict[str, Any]:
        """Return what one setting adds to those recorded so far, which is usually nothing at its default."""
        value = getattr(self, declaration.name)
        if isinstance(value, Plugin):
            return value.settings(declaration.name)
        is_default = value in (declaration.default, declaration.default_among(recorded))
        if is_default and not declaration.is_always_recorded:
            return {}
        return {declaration.key: declaration.as_recorded(value)}


class _RecordingOrder(NamedTuple):
    """The declarations that are recorded before the operators' options, and those that are recorded after them."""

    before_options: list[Setting]
    after_options: list[Setting]


@cache
def _recording_order(solver_class: type, encoding: str) -> _RecordingOrder:
    """Return the order in which the settings of this encoding are recorded, apart from the two limits.

    The paper's settings come first, in the order of the fields, and then the operators, starting with the paper's.
    The other settings follow the options, and end with those that belong to one encoding.
    """
    papers_settings, operators, other_settings = [], [], []
    for declaration in declared_settings(solver_class):
        if not declaration.applies_to(encoding) or declaration.name in (TIME_LIMIT.name, EVALUATIONS.name):
            continue
        if declaration.name in ROLES:
            operators.append(declaration)
        elif declaration.is_always_recorded and not declaration.only_for_encoding:
            papers_settings.append(declaration)
        else:
            other_settings.append(declaration)

    field_names = [field.name for field in fields(solver_class)]
    papers_settings.sort(key=lambda declaration: field_names.index(declaration.name))
    operators.sort(key=lambda declaration: not declaration.is_always_recorded)
    other_settings.sort(key=lambda declaration: bool(declaration.only_for_encoding))
    return _RecordingOrder(papers_settings + operators, other_settings)
