"""Build the solver and the problem that a config names. Each is either built in or made of a user's code."""

import inspect
from dataclasses import replace
from typing import Any

from harness.config.composer import Composer, Config
from harness.config.user_code import UserCodeConfig
from harness.instances.problems import ProblemChoice
from harness.instances.registry import PROBLEMS
from solvers.base import Solver
from solvers.catalogue import GENETIC_SOLVERS, SOLVER_CLASSES, make_solver
from solvers.errors import InputError, check_boolean, check_choice, check_keys
from solvers.ga.parts import PARTS, ROLES
from solvers.runtime.settings import Setting, declared_settings
from solvers.usercode.solver import CustomSolver


def solver_from_config(config: Config, composer: Composer) -> Solver:
    """Return the config's solver: a user's function if it has `file`, a program if `command`, or else a built-in."""
    section = config["solver"]
    if "file" in section:
        plugin = UserCodeConfig(config, "solver", composer).load_plugin()
        return CustomSolver(plugin, config["time_limit"], config["evaluations"])
    if "command" in section:
        return UserCodeConfig(config, "solver", composer).load_program(config["time_limit"], config["evaluations"])
    return _built_in_solver(config, composer)


def _built_in_solver(config: Config, composer: Composer) -> Solver:
    """Build the built-in solver that the config names, with its settings and, for a GA, its operators."""
    name = config["solver"].get("name")
    check_choice("solver", name, SOLVER_CLASSES)
    declarations = [setting for setting in declared_settings(SOLVER_CLASSES[name]) if setting.name not in ROLES]
    _check_keys_of_groups(config, declarations)
    values = {declaration.name: _setting_value(config, declaration) for declaration in declarations}
    if name in GENETIC_SOLVERS:
        values |= {role: _operator_for_role(config, role, composer) for role in ROLES}
        values["options"] = _built_in_part_options(config)
    return make_solver(name, values)


def _check_keys_of_groups(config: Config, declarations: list[Setting]) -> None:
    """Refuse a key in the group `solver`, or in another group that holds settings, that the solver does not declare."""
    known_keys = {"solver": ["name"]}
    for declaration in declarations:
        group, _, key = declaration.config_key.rpartition(".")
        if group:
            known_keys.setdefault(group, []).append(key)
    for group, keys in known_keys.items():
        check_keys(config[group], keys, f"{group}.")


def _setting_value(config: Config, declaration: Setting) -> Any:
    """Return a setting's value in a config. A group's file may leave out any setting but its own name."""
    group, _, key = declaration.config_key.rpartition(".")
    section = config[group] if group else config
    return section.get(key, None if key == "name" else declaration.default)


def _operator_for_role(config: Config, role: str, composer: Composer) -> Any:
    """Return what fills a role of the GA, such as `crossover`: a user's plug-in, or the name of a built-in part."""
    section = config[role]
    if "file" in section:
        return UserCodeConfig(config, role, composer).load_plugin()
    check_choice(role, section.get("name"), PARTS[role])
    check_keys(section, ("name", "file", *PARTS[role][section["name"]].options), f"{role}.")
    return section["name"]


def _built_in_part_options(config: Config) -> dict[str, Any]:
    """Return the options of the GA's built-in parts, under keys such as `selection.size`."""
    built_in_roles = [role for role in ROLES if "file" not in config[role]]
    return {
        f"{role}.{option}": value
        for role in built_in_roles
        for option, value in config[role].items()
        if option != "name"
    }


def problem_from_config(config: Config, composer: Composer) -> ProblemChoice:
    """Return the config's problem, which is either built in or defined by a user's file.

    A user's file has an objective function and a function `read`. The YAML file's keys other than `sense` and
    `cache` are options for `read`.
    """
    section = config["problem"]
    if "file" not in section:
        check_choice("problem", section.get("name"), PROBLEMS)
        check_keys(section, ("name", "file"), "problem.")
        return ProblemChoice(section["name"])

    if section.get("sense") not in ("max", "min"):
        raise InputError("A problem's YAML file must say which objectives are better. Add sense: max, or sense: min.")
    plugin = UserCodeConfig(config, "problem", composer).load_plugin()
    reader = replace(plugin, function_name="read")
    read_parameters = inspect.signature(reader.load()).parameters  # this reports a missing function before any run

    # A function `read` may have an option `cache` of its own, such as a folder.
    cache = plugin.options.get("cache", False)
    takes_any_option = any(parameter.kind is parameter.VAR_KEYWORD for parameter in read_parameters.values())
    is_cache_for_reader = "cache" in read_parameters or (takes_any_option and not isinstance(cache, bool))
    if not is_cache_for_reader:
        check_boolean("problem.cache", cache)
    own_keys = ("sense",) if is_cache_for_reader else ("sense", "cache")
    reader = replace(reader, options={key: value for key, value in plugin.options.items() if key not in own_keys})
    objective = replace(plugin, options={})
    return ProblemChoice(plugin.name, section["sense"], objective, reader, cache is True)
