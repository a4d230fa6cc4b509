"""Make the resolved config for one combination of a sweep's values.

Composing is slow, so Hydra composes only once for each choice of config groups. The values of plain keys are set here,
on a copy of the composed config.
"""

import re
from datetime import datetime
from pathlib import Path
from typing import Any

from harness.config.axes import DELETED, Axis
from harness.config.composer import Composer, Config
from harness.config.function_plugins import parameters_of
from harness.config.hydra_keys import apply_hydra_keys, check_hydra_sections, section_error
from harness.config.interpolation import resolve_interpolations
from harness.instances.shorthand import Shorthand, expand_shorthand
from solvers.errors import InputError

Combination = list[tuple[Axis, Any]]  # each axis of a block, with one of its values


def compose_combination(composer: Composer, combination: Combination) -> tuple[Config, set[str]]:
    """Return the config for a combination, not yet resolved, and the plain keys of the combination that applied to it.

    A key that the config lacks is skipped. In a sweep over several solvers, `solver.steps` applies to only some.
    """
    choices = _group_choices(composer, combination)
    shorthand = None
    if "instances" in choices and choices["instances"] not in composer.options["instances"]:
        shorthand = _expand_instances(choices["instances"], composer, combination)
        choices["instances"] = shorthand.option
    config = _copy_plain_data(composer.compose(choices))
    if shorthand:
        config["instances"][shorthand.key] = shorthand.value
    applied_keys = set()
    for axis, value in combination:
        if axis.key in composer.options:
            continue
        was_applied = _apply_value(config, axis, value, composer)
        if was_applied:
            applied_keys.add(axis.key)
    config["hydra"]["given"] = sorted({*applied_keys, *choices})
    del config["matrix"]
    return config, applied_keys


def _expand_instances(value: Any, composer: Composer, combination: Combination) -> Shorthand:
    """Return what a value such as that of `instances=scp41` stands for. Refuse it if another override would undo it."""
    shorthand = expand_shorthand(value, composer.options["instances"])
    key = f"instances.{shorthand.key}"
    if any(axis.key == key for axis, _ in combination):
        raise InputError(f"instances={value} and {key} both choose the instances. Say instances={shorthand.option}.")
    return shorthand


def _group_choices(composer: Composer, combination: Combination) -> dict[str, Any]:
    """Return the option that a combination chooses for each config group. `~group` chooses the built-in default."""
    requested = {axis.key: value for axis, value in combination if axis.key in composer.options}
    choices = {}
    for group, option in requested.items():
        if option is not DELETED:
            choices[group] = option
        elif group != "experiment":
            default_option = composer.defaults["hydra"]["choices"].get(group)
            if default_option is not None:
                choices[group] = default_option
    return choices


def _copy_plain_data(node: Any) -> Any:
    """Return a deep copy of nested dicts and lists. This is several times as fast as `copy.deepcopy`."""
    if isinstance(node, dict):
        return {
            key: _copy_plain_data(value) if isinstance(value, dict | list) else value for key, value in node.items()
        }
    if isinstance(node, list):
        return [_copy_plain_data(value) for value in node]
    return node


def _apply_value(config: Config, axis: Axis, value: Any, composer: Composer) -> bool:
    """Set or delete the axis's key in the config. Return False, and change nothing, if the config has no such key.

    A mapping is merged into the mapping that is there. A deleted top-level key goes back to its built-in default.
    """
    if axis.key == "hydra":
        raise section_error("hydra")
    *parents, leaf = axis.key.split(".")
    is_hydra_key = parents[:1] == ["hydra"]
    node = _make_hydra_section(config, parents[1:]) if is_hydra_key else _find_section(config, parents)

    if isinstance(node, list) and leaf.isdecimal() and int(leaf) < len(node):
        if value is DELETED:
            del node[int(leaf)]
        else:
            node[int(leaf)] = value
        return True

    if not isinstance(node, dict):
        return False
    if not (leaf in node or axis.adds or is_hydra_key or _is_plugin_parameter(config, parents, leaf, composer)):
        return False

    old_value = node.get(leaf)
    if value is not DELETED:
        are_mappings = isinstance(old_value, dict) and isinstance(value, dict)
        node[leaf] = old_value | value if are_mappings else value
    elif axis.expected_value is not DELETED and axis.expected_value != old_value:
        raise InputError(
            f"Cannot delete {axis.key}={axis.expected_value}: its value is {old_value}. Write ~{axis.key}."
        )
    elif not parents and leaf in composer.defaults:
        node[leaf] = composer.defaults[leaf]
    else:
        node.pop(leaf, None)
    return True


def _find_section(config: Config, path: list[str]) -> Any:
    """Return the part of the config to which a path of keys leads, or None if there is none."""
    node: Any = config
    for key in path:
        node = node.get(key) if isinstance(node, dict) else None
    return node


def _make_hydra_section(config: Config, path: list[str]) -> Any:
    """Return the section at this path among the user's `hydra` keys, and create it if it is missing."""
    node = config["hydra"]["set"]
    for depth, key in enumerate(path, 1):
        node = node.setdefault(key, {})
        is_last_list = isinstance(node, list) and depth == len(path)  # an override may set an item by its index
        if not (isinstance(node, dict) or is_last_list):
            raise section_error(".".join(["hydra", *path[:depth]]))
    return node


def _is_plugin_parameter(config: Config, parents: list[str], name: str, composer: Composer) -> bool:
    """Return whether `parents` is a config group whose chosen option is a Python function with this parameter."""
    if len(parents) != 1:
        return False
    group = parents[0]
    option = config["hydra"]["choices"].get(group)
    function = composer.plugin_functions.get((group, option))
    return function is not None and name in parameters_of(function)


def finish_config(
    config: Config,
    composer: Composer,
    job_info: dict[str, Any],
    launch_time: datetime,
    command_line_keys: set[str],
    multirun: bool,
) -> Config:
    """Return a composed config with its interpolations resolved and Hydra's keys translated.

    Keys that the user added only for interpolations to read are dropped, and the `hydra` section keeps only `choices`
    and `given`. `job_info` holds values for `${hydra:job...}`, such as the job's number.
    """
    unresolved_text = repr(config)
    hydra = config["hydra"]
    hydra_keys = hydra["set"]
    check_hydra_sections(hydra_keys)
    sweeper = hydra_keys.get("sweeper") or {}
    sweeper.pop("params", None)  # these have become axes already

    job_name = (hydra_keys.get("job") or {}).get("name", "harness")
    readable_by_interpolations = hydra_keys | {
        "set": hydra_keys,
        "job": job_info | {"name": job_name, "config_name": composer.primary.name},
        "runtime": {"choices": hydra["choices"], "cwd": str(Path.cwd())},
        "mode": "MULTIRUN" if multirun else "RUN",
    }
    resolved = resolve_interpolations(config | {"hydra": readable_by_interpolations}, launch_time)
    apply_hydra_keys(resolved, resolved["hydra"]["set"], command_line_keys, multirun)

    finished = {
        key: value
        for key, value in resolved.items()
        if key in composer.defaults or not _is_interpolated(key, unresolved_text)
    }
    finished["hydra"] = {"choices": hydra["choices"], "given": hydra["given"]}
    return finished


def _is_interpolated(key: Any, config_text: str) -> bool:
    """Return whether the text of a config has `${key}` or `${key.something}`."""
    return bool(re.search(rf"\$\{{{re.escape(str(key))}[.}}]", config_text))
