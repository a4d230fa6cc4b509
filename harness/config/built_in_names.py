"""Tell built-in solvers and parts from users' plug-ins, which may have the same name.

A plug-in cannot take one of the reserved names. It may share the name of any other built-in, because the plug-in may
have had the name before the built-in was added. The settings of such a plug-in's runs carry a mark.
"""

from collections.abc import Iterable
from functools import cache
from typing import Any

from harness.system.resources import CONF
from solvers.ga.parts import ROLES

PLUGIN_MARK = ".plugin"  # the setting `repair.plugin` says that `repair` names a plug-in, not the built-in part

# The reserved names of each group, separated by spaces.
# Do not add the name of a new built-in here: that would break users' plug-ins of the same name.
_RESERVED_NAMES = {
    "solver": "ga greedy local_search exact auto",
    "crossover": "uniform onepoint twopoint aligned onepoint_twopoint onepoint_uniform twopoint_uniform "
    "onepoint_twopoint_uniform",
    "repair": "random conservative",
    "selection": "random tournament",
    "replacement": "worst_half elitist",
    "mutator": "swap",
    "initializer": "random",
    "improver": "none",
    "controller": "none",
    "problem": "coverage median",
}


def is_built_in(group: str, name: Any) -> bool:
    """Return whether a config group has a built-in option of this name."""
    return f"{name}.yaml" in _built_in_file_names(group)


def is_reserved(group: str, name: Any) -> bool:
    """Return whether this is the name of a built-in option that no plug-in may share."""
    return is_built_in(group, name) and name in _RESERVED_NAMES[group].split()


def is_plugin(settings: dict[str, Any], group: str) -> bool:
    """Return whether a run's recorded settings name a user's plug-in for a group, such as `solver` or `repair`."""
    if group not in settings:
        return False
    return group + PLUGIN_MARK in settings or not is_built_in(group, settings[group])


def with_plugin_marks(settings: dict[str, Any], plugin_groups: Iterable[str] = ("solver", *ROLES)) -> dict[str, Any]:
    """Return a copy of a run's settings with a mark for each plug-in that shares the name of a built-in.

    `plugin_groups` lists the groups that a plug-in fills. By default, every name that is not reserved is taken to be
    a plug-in's.
    """
    marks = {}
    for group in plugin_groups:
        name = settings.get(group)
        if is_built_in(group, name) and not is_reserved(group, name):
            marks[group + PLUGIN_MARK] = True
    return settings | marks


@cache
def _built_in_file_names(group: str) -> set[str]:
    """Return the names, with their extensions, of the files in the built-in folder of this config group."""
    return {path.name for path in (CONF / group).iterdir()}
