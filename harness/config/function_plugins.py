"""Plug-ins that a script or a notebook gives as functions, in place of files."""

import inspect
import re
from collections.abc import Callable, Mapping
from typing import Any

from solvers.errors import InputError, check_choice
from solvers.ga.parts import ROLES

Plugins = Mapping[str, Mapping[str, Callable[..., Any]]]  # by group and name
NO_FILE = "<function>"  # stands for the `file` of such a plug-in
_OFFERED = "instance", "k", "rng", "time_limit", "evaluations", "name", "file", "function", "needs"


def by_group_and_name(plugins: Plugins | None) -> dict[tuple[str, str], Callable[..., Any]]:
    if not isinstance(plugins or {}, Mapping) or not all(isinstance(one, Mapping) for one in (plugins or {}).values()):
        raise InputError('plugins must have a group and a name for each function, as in {"solver": {"mine": solve}}.')
    given = {(group, name): function for group, named in (plugins or {}).items() for name, function in named.items()}
    for (group, name), function in given.items():
        if group == "problem":
            raise InputError("For a problem of your own, give instances=[SubsetProblem(...)] in place of a plug-in.")
        check_choice("group of plug-ins", group, ("solver", *ROLES))
        if not (isinstance(name, str) and re.fullmatch(r"[\w-]+", name) and callable(function)):
            raise InputError(f"The {group} {name!r} must be a function, under a name of letters, digits, _ and -.")
    return given


def node_of(function: Callable[..., Any]) -> dict[str, Any]:
    """What its YAML file would hold: each parameter with a plain default is an option."""
    defaults = {name: one.default for name, one in parameters_of(function).items() if name not in _OFFERED}
    return {"file": NO_FILE} | {name: one for name, one in defaults.items() if type(one) in (bool, int, float, str)}


def parameters_of(function: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    try:
        return inspect.signature(getattr(function, "py_func", function)).parameters
    except (TypeError, ValueError):
        return {}
