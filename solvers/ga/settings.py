"""The declarations of the GA's settings. docs/contributing/architecture.md says how to add one.

A new int, float or bool setting needs its declaration here and its default in conf/config.yaml. Any compiled step can
then read it as `state.settings.NAME`. If its default is None, the declaration must give its `kind`.

The order of the fields is that of the constructor's positional arguments, so a new setting goes at the end. This module
must not import numba, because `--help` reads it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from solvers.errors import check_boolean, check_choice, check_integer, check_probability
from solvers.ga.parts import DEFAULTS, ENCODINGS, OPTIONS, STORAGES
from solvers.runtime.settings import EVALUATIONS, TIME_LIMIT, integer_from, setting

Operator = Any  # the name of a built-in part, or a user's `Plugin`


def _operator(role: str, position: int, **details: Any) -> Any:
    """Declare the setting that chooses the operator for a role. Its choices and their help are in `parts.py`."""
    return setting(DEFAULTS[role], position=position, **details)


def _one_of(choices: tuple[str, ...]) -> Callable[[str, Any], None]:
    """Return a check that accepts only these values."""
    return lambda key, value: check_choice(key.removesuffix(".name"), value, choices)


def _check_generations(key: str, value: Any) -> None:
    """Raise InputError unless the limit on generations is None or an integer from 0 to 10**11."""
    if value is not None:
        check_integer(key, value, 0, 10**11)


@dataclass(frozen=True)
class GeneticSettings:
    """All that a user can set about the GA. The docstring of `GeneticAlgorithm` describes each field for users."""

    encoding: str = setting(
        "binary",
        _one_of(ENCODINGS),
        help="binary is a string of n bits, and integer a list of k column numbers",
        config_key="encoding.name",
        position=10,
        is_always_recorded=True,
    )
    crossover: Operator = _operator("crossover", 80, is_always_recorded=True)
    repair: Operator = _operator("repair", 100, is_always_recorded=True)
    population: int = setting(
        400,
        integer_from(2, 10**7),
        help="the number of individuals",
        position=40,
        is_effort=True,
        is_always_recorded=True,
    )
    generations: int | None = setting(
        300,
        _check_generations,
        help="null uses all of time_limit or evaluations, and restarts whenever the population converges",
        position=900,
        is_effort=True,
        is_always_recorded=True,
    )
    mutation: float = setting(
        0.0,
        check_probability,
        long_title="mutation chance",
        help="the probability that a child is mutated; the paper has no mutation",
        position=110,
        is_always_recorded=True,
    )
    sort_genes: bool = setting(
        True,
        check_boolean,
        title="sorted genes",
        help="false keeps the genes of the integer encoding in the order in which they were drawn",
        config_key="encoding.sort_genes",
        position=30,
        is_always_recorded=True,
        only_for_encoding="integer",
    )
    time_limit: float | None = TIME_LIMIT.as_field()
    evaluations: int | None = EVALUATIONS.as_field()
    selection: Operator = _operator("selection", 70)
    replacement: Operator = _operator("replacement", 140)
    mutator: Operator = _operator("mutator", 120)
    tournament_size: int = int(OPTIONS["selection.size"].default)  # another way to give that option in Python
    storage: str = setting(
        "positions",
        _one_of(STORAGES),
        help="positions stores the positions of a bit string's ones, and bits stores all n bits",
        config_key="encoding.storage",
        position=20,
        only_for_encoding="binary",
    )
    initializer: Operator = _operator("initializer", 60)
    improver: Operator = _operator("improver", 130)
    stagnation: int | None = setting(
        None,
        integer_from(1),
        long_title="restart after stagnation",
        help="restart after this many generations without a better individual",
        kind=int,
        position=160,
    )
    options: Mapping[str, float] = field(default_factory=dict, hash=False)  # of the parts, as {"crossover.points": 5}
    name: str = "ga"  # "memetic" is the same algorithm with other settings
    offspring: int | None = setting(
        None,
        integer_from(1, 10**7),
        long_title="children per generation",
        help="the number of children in a generation; null is half the population, and 1 is a steady-state GA",
        kind=int,
        position=50,
        effective_default=lambda others: others.get("population", 0) // 2,
    )
    crossover_rate: float = setting(
        1.0,
        check_probability,
        title="crossover rate",
        help="the probability that a child is made by crossover, and is not a copy of its first parent",
        position=90,
    )
    controller: Operator = _operator("controller", 150)
