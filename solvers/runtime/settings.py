"""How a solver declares a setting, and the two limits that several solvers share.

A setting is one field of a solver's dataclass:

    crossover_rate: float = setting(1.0, check_probability, title="crossover rate", help="...")

Everything else reads that declaration: the config, the check, the seeds and the store's keys, the columns of runs.csv,
the labels and captions, `tables/settings`, `--help` and `rerun`. This module must not import numba, so that `--help`
stays quick.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cache
from typing import Any

from solvers.errors import check_integer, check_positive

Check = Callable[[str, Any], None]  # takes a config key and its value, and raises InputError if the value is bad


@dataclass(frozen=True)
class Setting:
    """The declaration of one setting.

    A solver *records* its settings in the dict that `Solver.settings` returns. Seeds and the store's keys are hashed
    from that dict, so a setting is left out of it at its default. Adding a setting then changes no earlier result.
    """

    default: Any  # if this is None, None is also allowed as a value
    check: Check | None = None
    title: str = ""  # how labels and captions name it; by default, its key
    help: str = ""
    kind: type | None = None  # the type in which it is recorded; by default, that of the default
    name: str = ""  # of the field, which `declared_settings` fills in
    key: str = ""  # its name in the recorded settings and in runs.csv; by default, the field's name
    config_key: str = ""  # where a config gives it, as in "encoding.storage"; by default, the field's name
    long_title: str = ""  # how `tables/settings` names it, if that should say more than `title`
    unit: str = ""  # printed after its value
    position: int = 500  # `tables/settings` lists the settings in this order
    is_effort: bool = False  # it decides how much work a run does, so captions state it even at its default
    is_always_recorded: bool = False  # even at its default. Only the paper's own settings are
    only_for_encoding: str | None = None  # it means nothing in the other encoding
    effective_default: Callable[[Mapping[str, Any]], Any] | None = None  # what None stands for, given the others

    def as_field(self) -> Any:
        """Return a dataclass field that has this declaration."""
        return field(default=self.default, metadata={Setting: self})

    def named(self, name: str) -> "Setting":
        """Return a copy for the field of this name, in which all that follows from the name is filled in."""
        key = self.key or name
        kind = self.kind or (None if self.default is None else type(self.default))
        return replace(self, name=name, key=key, config_key=self.config_key or name, title=self.title or key, kind=kind)

    def validate(self, value: Any) -> None:
        """Raise InputError, in the config's words, if this setting cannot take the value."""
        if self.check and not (value is None and self.default is None):
            self.check(self.config_key, value)

    def applies_to(self, encoding: str | None) -> bool:
        """Return whether the setting has a meaning for a solver with this encoding."""
        return self.only_for_encoding in (None, encoding)

    def default_among(self, others: Mapping[str, Any]) -> Any:
        """Return the value that this setting has where recorded settings leave it out."""
        return self.effective_default(others) if self.effective_default else self.default

    def as_recorded(self, value: Any) -> Any:
        """Convert a value to its declared type, so that 1, 1.0 and NumPy's 1 all give the same seeds."""
        return value if value is None or self.kind is None else self.kind(value)


def setting(default: Any, check: Check | None = None, **details: Any) -> Any:
    """Declare a field of a solver's dataclass as a setting. The details are the other fields of `Setting`."""
    return Setting(default, check, **details).as_field()


def integer_from(minimum: int, maximum: int = 10**15) -> Check:
    """Return a check that accepts the integers in this range."""
    return lambda key, value: check_integer(key, value, minimum, maximum)


@cache
def declared_settings(solver_class: type) -> tuple[Setting, ...]:
    """Return the settings that a solver's dataclass declares, in the order of their positions."""
    declared = (one.metadata[Setting].named(one.name) for one in fields(solver_class) if Setting in one.metadata)
    return tuple(sorted(declared, key=lambda declaration: declaration.position))


def validate_settings(solver: Any) -> None:
    """Raise InputError if one of a solver's declared settings has a value that it cannot take."""
    for declaration in declared_settings(solver.__class__):
        declaration.validate(getattr(solver, declaration.name))


TIME_LIMIT = Setting(
    None,
    check_positive,
    title="time limit",
    help="CPU seconds per run; null is none for ga, 2 for local_search and 60 for exact",
    kind=float,
    unit="s",
    position=930,
    is_effort=True,
).named("time_limit")
EVALUATIONS = Setting(
    None,
    integer_from(1),
    title="evaluation budget",
    help="a budget of objective evaluations per run",
    kind=int,
    key="evaluation_budget",
    position=920,
    is_effort=True,
).named("evaluations")


def limit_settings(time_limit: float | None, evaluations: int | None) -> dict[str, Any]:
    """Return the limits of a run as a solver records them, without those that are not set."""
    limits = {TIME_LIMIT: time_limit, EVALUATIONS: evaluations}
    return {declaration.key: declaration.as_recorded(value) for declaration, value in limits.items() if value}
