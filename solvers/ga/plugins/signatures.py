"""Works out the extra arguments of a user's operator, which follow the arguments that its role prescribes.

An extra argument is either an option or a fact about the run, which the operator asks for by naming a parameter after
it. Compiled code cannot pass a dict as keywords, so all are passed by position. For each call, the caller builds one
tuple of all facts followed by the values of the options, and `argument_picker` takes the operator's arguments from it.
"""

import inspect
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any, NamedTuple

import numba

from solvers.errors import InvalidAnswer
from solvers.usercode.plugin import Plugin

# The number of arguments that each role prescribes, for an ordinary operator and for one marked with @in_place
_FIXED_ARGUMENT_COUNTS = {
    "initializer": 3,
    "improver": 2,
    "crossover": 3,
    "repair": 6,
    "mutator": 2,
    "selection": 3,
    "replacement": 3,
}
_FIXED_ARGUMENT_COUNTS_IN_PLACE = {"initializer": 2, "improver": 2, "crossover": 4, "repair": 5, "mutator": 2}


class OperatorFacts(NamedTuple):
    """The facts that an operator can ask for. The field names are the public names of those parameters."""

    instance: Any
    parent_fitness: tuple[float, float]
    binary: bool
    n_columns: int
    k: int
    generation: int
    state: Any  # the dict that a run's plug-ins share, or 0 for compiled code


class ExtraArguments(NamedTuple):
    """Says where each extra argument of an operator comes from."""

    indices: tuple[int, ...]  # the index of each argument, in the tuple of all facts followed by `option_values`
    option_values: tuple[Any, ...]

    @property
    def asks_for_instance(self) -> bool:
        """Whether the operator takes the instance as one of its extra arguments."""
        return OperatorFacts._fields.index("instance") in self.indices

    @property
    def asks_for_parent_fitness(self) -> bool:
        """Whether the operator takes the fitness of a child's parents as one of its extra arguments."""
        return OperatorFacts._fields.index("parent_fitness") in self.indices


def find_extra_arguments(role: str, plugin: Plugin) -> ExtraArguments:
    """Match each extra parameter of a plug-in to an option, its default value or a fact, in that order of preference.

    Raises `InvalidAnswer` if a parameter matches none of these, or if an option matches no parameter.
    """
    function = plugin.load()
    parameters = _extra_parameters(role, plugin.name, function)
    unknown_options = set(plugin.options) - {parameter.name for parameter in parameters}
    if unknown_options:
        raise InvalidAnswer(f"{plugin.function_name} has no parameter '{min(unknown_options)}'")

    is_compiled = _is_in_place(function) or hasattr(function, "py_func")
    indices: list[int] = []
    option_values: list[Any] = []
    for parameter in parameters:
        if parameter.name in plugin.options or parameter.default is not parameter.empty:
            indices.append(len(OperatorFacts._fields) + len(option_values))
            option_values.append(plugin.options.get(parameter.name, parameter.default))
        elif parameter.name == "state" and is_compiled:
            raise InvalidAnswer(
                f"{plugin.function_name} is compiled, so it cannot take the dict `state`. Use plain Python"
            )
        elif parameter.name in OperatorFacts._fields:
            indices.append(OperatorFacts._fields.index(parameter.name))
        else:
            raise unknown_parameter_error(plugin, parameter.name, OperatorFacts._fields)
    return ExtraArguments(tuple(indices), tuple(option_values))


def unknown_parameter_error(plugin: Plugin, name: str, available_names: Iterable[str]) -> InvalidAnswer:
    """Return the error for a parameter that is no option, has no default, and is not among `available_names`."""
    return InvalidAnswer(
        f"nothing gives {plugin.function_name} its parameter '{name}'. "
        f"Give it a value in the YAML file, or use one of these names: {', '.join(available_names)}"
    )


def parameters_of(function: Any) -> list[inspect.Parameter]:
    """Return the parameters of a function, even if numba or `in_place` has wrapped it."""
    return list(inspect.signature(getattr(function, "py_func", function)).parameters.values())


def is_positional(parameter: inspect.Parameter) -> bool:
    """Return whether a parameter takes one value by position, unlike *args, **kwargs and keyword-only ones."""
    return parameter.kind in (parameter.POSITIONAL_ONLY, parameter.POSITIONAL_OR_KEYWORD)


def _is_in_place(function: Any) -> bool:
    """Return whether a function is marked with `@in_place`, which gives it the attribute `copies_twins`."""
    return hasattr(function, "copies_twins")


def _extra_parameters(role: str, plugin_name: str, function: Any) -> list[inspect.Parameter]:
    """Return the positional parameters of an operator that follow those that its role prescribes."""
    if not _is_in_place(function):
        fixed_count = _FIXED_ARGUMENT_COUNTS[role]
    elif role in _FIXED_ARGUMENT_COUNTS_IN_PLACE:
        fixed_count = _FIXED_ARGUMENT_COUNTS_IN_PLACE[role]
    else:
        raise InvalidAnswer(f"{plugin_name} is a {role}, and a {role} cannot work in place. Remove @in_place")
    return [parameter for parameter in parameters_of(function)[fixed_count:] if is_positional(parameter)]


@cache
def argument_picker(indices: tuple[int, ...], compiled: bool) -> Callable[[Any], tuple[Any, ...]]:
    """Return a function that takes a tuple and returns the tuple of its items at these indices.

    With `compiled`, it is a numba function. numba can index a tuple of mixed types only by a constant, so that
    function is built recursively, one index at a time.
    """
    if not compiled:
        return lambda values: tuple(values[index] for index in indices)
    if not indices:
        return numba.njit(lambda values: (), forceinline=True)
    first_index = indices[0]
    pick_rest = argument_picker(indices[1:], True)

    def pick(values: Any) -> Any:
        """Return a tuple of the item of `values` at the first index, followed by the items at the other indices."""
        return (values[first_index],) + pick_rest(values)  # noqa: RUF005 (numba needs the concatenation)

    return numba.njit(pick, forceinline=True)
