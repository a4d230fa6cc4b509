"""What a user's operator is called with after its fixed arguments: its options, and facts that it asks for by name."""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numba

from solvers.errors import InvalidAnswer
from solvers.usercode.plugin import Plugin

_FIXED = {"initializer": 3, "improver": 2, "crossover": 3, "repair": 6, "mutator": 2, "selection": 3, "replacement": 3}
_FIXED_IN_PLACE = {"initializer": 2, "improver": 2, "crossover": 4, "repair": 5, "mutator": 2}


class Facts(NamedTuple):
    instance: Any
    parent_fitness: tuple[float, float]
    binary: bool
    n_columns: int
    k: int
    generation: int
    state: Any  # a dict, or 0 for compiled code


class Trailing(NamedTuple):
    places: tuple[int, ...]  # of each argument, in the facts followed by the values
    values: tuple[Any, ...]

    @property
    def asks_for_instance(self) -> bool:
        return 0 in self.places

    @property
    def asks_for_fitness(self) -> bool:
        return 1 in self.places


def trailing_parameters(role: str, plugin: Plugin) -> Trailing:
    """By position, since compiled code cannot pass a dict by keyword. An option or a default wins over a fact."""
    function = plugin.load()
    in_place = hasattr(function, "copies_twins")
    if in_place and role not in _FIXED_IN_PLACE:
        raise InvalidAnswer(f"{plugin.name} is a {role}, which has no form in place. Remove @in_place")
    parameters = list(inspect.signature(getattr(function, "py_func", function)).parameters.values())
    trailing = [
        one for one in parameters[(_FIXED_IN_PLACE if in_place else _FIXED)[role] :] if one.kind < one.VAR_POSITIONAL
    ]
    if unknown := set(plugin.options) - {one.name for one in trailing}:
        raise InvalidAnswer(f"{plugin.function_name} has no parameter '{min(unknown)}'")
    places: list[int] = []
    values: list[Any] = []
    for one in trailing:
        if one.name in plugin.options or one.default is not one.empty:
            places.append(len(Facts._fields) + len(values))
            values.append(plugin.options.get(one.name, one.default))
        elif one.name == "state" and (in_place or hasattr(function, "py_func")):
            raise InvalidAnswer(
                f"{plugin.function_name} is compiled, so it cannot take the dict `state`. Use plain Python"
            )
        elif one.name in Facts._fields:
            places.append(Facts._fields.index(one.name))
        else:
            raise InvalidAnswer(
                f"nothing gives {plugin.function_name} its parameter '{one.name}'. "
                f"Put it in the YAML file, or ask for {', '.join(Facts._fields)}"
            )
    return Trailing(tuple(places), tuple(values))


@cache
def picker(places: tuple[int, ...], compiled: bool) -> Callable[[Any], tuple[Any, ...]]:
    """A function that takes these places from a tuple. For numba, each must be a constant of its own."""
    if not compiled:
        return lambda given: tuple(given[place] for place in places)
    if not places:
        return numba.njit(lambda given: (), forceinline=True)
    first, rest = places[0], picker(places[1:], True)
    return numba.njit(lambda given: (given[first],) + rest(given), forceinline=True)  # noqa: RUF005 (for numba)
