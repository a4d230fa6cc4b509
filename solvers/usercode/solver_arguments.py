"""Chooses the arguments with which a user's solver is called, from the names of its parameters."""

import copy
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from solvers.errors import InvalidAnswer
from solvers.usercode.counted_instance import CountedInstance
from solvers.usercode.evaluate import Evaluate
from solvers.usercode.run_log import RunLog
from solvers.usercode.should_stop import ShouldStop

_POSITIONAL_ARGUMENTS = "instance", "k", "rng", "time_limit"  # for a function whose parameters have other names


def solver_arguments(
    function: Callable[..., Any], options: dict[str, Any], log: RunLog, rng: np.random.Generator, limits: dict[str, Any]
) -> tuple[list[Any], dict[str, Any]]:
    """Return the positional and the keyword arguments for one run of a user's solver, and tell the log what it gets.

    `limits` has the run's `time_limit` and `evaluations`, each of which may be None.
    """
    instance = log.instance
    available = limits | {
        "instance": CountedInstance(instance.read_only, log),
        "k": log.k,
        "rng": rng,
        "evaluate": Evaluate(log),
        "should_stop": ShouldStop(log),
        "n_columns": instance.n_columns,
        "sense": instance.sense,
    }
    if hasattr(instance, "data"):
        available["data"] = instance.data
    args, kwargs = _choose_arguments(function, available, options)

    if kwargs.get("data") is not None:
        kwargs["data"] = copy.deepcopy(kwargs["data"])  # the solver must not change what its answer is recounted by
        log.note_matrix_access()
    if "should_stop" in kwargs:
        log.leave_stopping_to_solver()
    return args, kwargs | options


def _choose_arguments(
    function: Callable[..., Any], available: dict[str, Any], options: dict[str, Any]
) -> tuple[list[Any], dict[str, Any]]:
    """Return those of the `available` arguments that a user's solver gets by position, and those that it gets by name.

    The function gets the arguments that it names, unless an option has the same name. It gets `_POSITIONAL_ARGUMENTS`
    first if its first four parameters are not all ordinary ones with known names. That does not hold if it names
    `evaluate`, or if it names `should_stop` and can be called by name.
    """
    positional_values = [available[name] for name in _POSITIONAL_ARGUMENTS]
    try:
        parameters = list(inspect.signature(getattr(function, "py_func", function)).parameters.values())
    except (TypeError, ValueError):  # a callable without a signature
        return positional_values, {}

    names = {parameter.name for parameter in parameters}
    names_callable = "evaluate" in names or ("should_stop" in names and "should_stop" not in options)
    known_names = available.keys() | options.keys()
    first_parameters = parameters[: len(positional_values)]
    starts_with_known_names = all(
        parameter.name in known_names and parameter.kind == parameter.POSITIONAL_OR_KEYWORD
        for parameter in first_parameters
    )
    needs_positions = len(parameters) > len(first_parameters) and any(
        parameter.name not in known_names and _is_required(parameter) for parameter in first_parameters
    )
    is_called_by_name = "evaluate" in names or starts_with_known_names or (names_callable and not needs_positions)
    args = [] if is_called_by_name else positional_values

    named_parameters = [parameter for parameter in parameters[len(args) :] if parameter.name not in options]
    if "data" not in available:
        _refuse_required_data(named_parameters if len(parameters) >= len(args) else parameters)
    kwargs = {
        parameter.name: available[parameter.name]
        for parameter in named_parameters
        if parameter.name in available and _should_pass(parameter, available[parameter.name], names_callable)
    }
    return args, kwargs


def _is_required(parameter: inspect.Parameter) -> bool:
    """Return whether a call fails unless it gives this parameter a value."""
    is_variadic = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
    return parameter.default is parameter.empty and not is_variadic


def _refuse_required_data(parameters: list[inspect.Parameter]) -> None:
    """Raise InvalidAnswer if one of the parameters is `data` and has no default. Call this if there is no data."""
    if any(parameter.name == "data" and _is_required(parameter) for parameter in parameters):
        raise InvalidAnswer(
            "it asks for `data`, which only a problem of your own has. Use `instance` for a built-in problem, or give "
            "`data` a default"
        )


def _should_pass(parameter: inspect.Parameter, value: Any, names_callable: bool) -> bool:
    """Return whether to pass the harness's `value` for this parameter, instead of leaving it at its default.

    `names_callable` says whether the function has a parameter called `evaluate` or `should_stop`.
    """
    if parameter.default is parameter.empty:
        return True
    if parameter.name == "data":
        return parameter.default is None  # any other default is the solver's own data
    if names_callable or parameter.name == "evaluations":
        return value is not None  # the default stands in for a limit that is not set
    # A solver that is written for the four positional arguments may use a name such as `sense` for its own purpose.
    return parameter.name in _POSITIONAL_ARGUMENTS
