"""The names of built-in solvers and parts, which a user's plug-in may share."""

from functools import cache
from typing import Any

from harness.system.resources import CONF
from solvers.ga.parts import ROLES

PLUGIN_MARK = ".plugin"  # `repair.plugin` among a run's settings says that its `repair` is not ours of that name

# A plug-in never could take these names. It may take those that came later, since it may have had them first.
_RESERVED = {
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
    return f"{name}.yaml" in _files_of(group)


def is_newly_built_in(group: str, name: Any) -> bool:
    return is_built_in(group, name) and name not in _RESERVED[group].split()


def is_plugin(settings: dict[str, Any], group: str) -> bool:
    return group in settings and (group + PLUGIN_MARK in settings or not is_built_in(group, settings[group]))


def marked(settings: dict[str, Any], plugin_groups: Any = ("solver", *ROLES)) -> dict[str, Any]:
    """With a mark on each of these plug-ins that has the name of a built-in."""
    namesakes = (group for group in plugin_groups if is_newly_built_in(group, settings.get(group)))
    return settings | {group + PLUGIN_MARK: True for group in namesakes}


@cache
def _files_of(group: str) -> set[str]:
    return {path.name for path in (CONF / group).iterdir()}
