"""Accept plug-ins that a script or a notebook passes as Python functions, in place of files."""

import inspect
import re
from collections.abc import Callable, Mapping
from typing import Any

from solvers.errors import InputError, check_choice
from solvers.ga.parts import ROLES

Plugins = Mapping[str, Mapping[str, Callable[..., Any]]]  # functions by config group, and then by name
NO_FILE = "<function>"  # the value of `file` in the config of a plug-in that is a function

# Parameters of these names are never options: the harness passes them itself, or they mean something else in YAML.
_RESERVED_PARAMETERS = "instance", "k", "rng", "time_limit", "evaluations", "name", "file", "function", "needs"


def index_plugins(plugins: Plugins | None) -> dict[tuple[str, str], Callable[..., Any]]:
    """Validate the `plugins` argument of the Python API, and return its functions by (group, name)."""
    plugins = plugins or {}
    if not isinstance(plugins, Mapping) or not all(isinstance(by_name, Mapping) for by_name in plugins.values()):
        raise InputError('plugins must have a group and a name for each function, as in {"solver": {"mine": solve}}.')
    functions = {(group, name): function for group, by_name in plugins.items() for name, function in by_name.items()}
    for (group, name), function in functions.items():
        if group == "problem":
            raise InputError("For a problem of your own, give instances=[SubsetProblem(...)] in place of a plug-in.")
        check_choice("group of plug-ins", group, ("solver", *ROLES))
        has_valid_name = isinstance(name, str) and re.fullmatch(r"[\w-]+", name)
        if not has_valid_name or not callable(function):
            raise InputError(
                f"The {group} {name!r} must be a function, and its name may have only letters, digits, _ and -."
            )
    return functions


def config_for_function(function: Callable[..., Any]) -> dict[str, Any]:
    """Return what the YAML file of a plug-in function would hold, if it had one.

    Each parameter whose default is a boolean, a number or a string becomes an option.
    """
    config: dict[str, Any] = {"file": NO_FILE}
    for name, parameter in parameters_of(function).items():
        if name not in _RESERVED_PARAMETERS and type(parameter.default) in (bool, int, float, str):
            config[name] = parameter.default
    return config


def parameters_of(function: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    """Return the parameters of a plain or numba-compiled function. The result is empty if it has no signature."""
    try:
        return inspect.signature(getattr(function, "py_func", function)).parameters
    except (TypeError, ValueError):
        return {}
