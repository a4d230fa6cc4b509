"""The solver and the problem that a config names: ours, a user's function, or a user's program."""

import json
import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any

from harness.config.built_in_names import is_built_in, is_newly_built_in
from harness.config.composer import Composer, Config
from harness.instances.problems import ProblemChoice
from harness.instances.registry import PROBLEMS
from solvers.base import Solver
from solvers.catalogue import GENETIC, SOLVER_CLASSES, make_solver
from solvers.errors import InputError, check_choice, check_keys
from solvers.ga.parts import PARTS, ROLES
from solvers.runtime.settings import Setting, declared_settings
from solvers.usercode.bundle import Bundle
from solvers.usercode.local_imports import with_local_imports
from solvers.usercode.plugin import PickledPlugin, Plugin
from solvers.usercode.program import IN_BUNDLE, Program
from solvers.usercode.solver import CustomSolver

_NOT_OPTIONS = ("name", "file", "function", "needs")


def solver_of(config: Config, composer: Composer) -> Solver:
    node, limits = config["solver"], (config["time_limit"], config["evaluations"])
    if "file" in node:
        return CustomSolver(_PluginConfig(config, "solver", composer).plugin(), *limits)
    if "command" in node:
        return _PluginConfig(config, "solver", composer).program(*limits)
    name = node.get("name")
    check_choice("solver", name, SOLVER_CLASSES)
    declared = [one for one in declared_settings(SOLVER_CLASSES[name]) if one.name not in ROLES]
    _check_keys_of_groups(config, declared)
    values = {declaration.name: _value_in(config, declaration) for declaration in declared}
    if name in GENETIC:
        values |= {role: _operator(config, role, composer) for role in ROLES}
        values["options"] = {
            f"{role}.{option}": value
            for role in ROLES
            for option, value in config[role].items()
            if option != "name" and "file" not in config[role]
        }
    return make_solver(name, values)


def _check_keys_of_groups(config: Config, declared: list[Setting]) -> None:
    """Refuse a key in the group `solver`, or in another group that holds settings, that the solver does not declare."""
    known_keys = {"solver": ["name"]}
    for declaration in declared:
        group, _, key = declaration.config_key.rpartition(".")
        if group:
            known_keys.setdefault(group, []).append(key)
    for group, keys in known_keys.items():
        check_keys(config[group], keys, f"{group}.")


def _value_in(config: Config, declaration: Setting) -> Any:
    """Return a setting's value in a config. A group's file may leave out any setting but its own name."""
    group, _, key = declaration.config_key.rpartition(".")
    node = config[group] if group else config
    return node.get(key, None if key == "name" else declaration.default)


def problem_of(config: Config, composer: Composer) -> ProblemChoice:
    node = config["problem"]
    if "file" not in node:
        check_choice("problem", node.get("name"), PROBLEMS)
        check_keys(node, ("name", "file"), "problem.")
        return ProblemChoice(node["name"])
    if node.get("sense") not in ("max", "min"):
        raise InputError("A problem's YAML file must say which objectives are better. Add sense: max, or sense: min.")
    objective = _PluginConfig(config, "problem", composer).plugin()
    options = {key: value for key, value in objective.options.items() if key != "sense"}
    read = replace(objective, function_name="read", options=options)
    read.load()
    return ProblemChoice(objective.name, node["sense"], replace(objective, options={}), read)


def _operator(config: Config, role: str, composer: Composer) -> Any:
    node = config[role]
    if "file" in node:
        return _PluginConfig(config, role, composer).plugin()
    check_choice(role, node.get("name"), PARTS[role])
    check_keys(node, ("name", "file", *PARTS[role][node["name"]].options), f"{role}.")
    return node["name"]


class _PluginConfig:
    """A user's YAML file. What it names is looked for beside it, then in the config folders, then here."""

    def __init__(self, config: Config, group: str, composer: Composer) -> None:
        self._group, self._node, option = group, config[group], config["hydra"]["choices"].get(group)
        self._name, self._yaml = str(self._node.get("name") or option), f"{option}.yaml"
        if is_built_in(group, self._name) and not is_newly_built_in(group, self._name):
            raise InputError(f"Your {group} is named '{self._name}', like a built-in one. Give it a name of its own.")
        self._given = composer.given.get((group, option))
        beside = composer.file_of(group, option).parent if option and not self._given else composer.folders[0]
        self._folders = list(dict.fromkeys([beside, beside.parent, *composer.folders[:-1], Path.cwd()]))
        self._bundles = composer.bundles

    def _find(self, name: Any) -> Path | None:
        try:
            places = (folder / Path(str(name)).expanduser() for folder in self._folders)
            return next((place.parent.resolve() / place.name for place in places if place.exists()), None)
        except (OSError, ValueError, RuntimeError):  # an argument that could be no path
            return None

    def _found(self, key: str, name: Any) -> Path:
        if not (path := self._find(name)):
            raise InputError(
                f"Cannot read {self._folders[0] / str(name)} (no such file). Check '{key}' in {self._yaml}."
            )
        return path

    def _options(self, *others: str) -> dict[str, Any]:
        options = {key: value for key, value in self._node.items() if key not in (*_NOT_OPTIONS, *others)}
        return json.loads(json.dumps(options, default=str))

    def _bundle(self, files: list[Path]) -> tuple[Bundle, list[Path]]:
        """With what they need and import, and the folders to import from. Read once, so that all jobs share it."""
        needs = self._node.get("needs") or []
        paths = files + [self._found("needs", one) for one in (needs if isinstance(needs, list) else [needs])]
        if (key := (*paths, *self._folders)) not in self._bundles:
            scripts = [path for path in paths if path.suffix == ".py"]
            folders = list(dict.fromkeys([*(path.parent for path in scripts), *self._folders]))
            try:
                everything = {*paths, *(module for one in scripts for module in with_local_imports(one, folders))}
                used = [folder for folder in folders if any(path.is_relative_to(folder) for path in everything)]
                self._bundles[key] = Bundle.from_paths(everything, used or folders[:1]), used
            except OSError as error:
                raise InputError(f"Cannot read {error.filename} ({error.strerror}). Check {self._yaml}.") from error
        return self._bundles[key]

    def plugin(self) -> Plugin:
        if self._given:
            if (key := (self._group, self._name)) not in self._bundles:
                self._bundles[key] = PickledPlugin.from_function(self._name, self._given, {})
            return replace(self._bundles[key], options=self._options())
        path = self._found("file", self._node["file"])
        if not path.is_file():
            raise InputError(f"{path} is a folder. Name a Python file as 'file' in {self._yaml}.")
        bundle, folders = self._bundle([path])
        inside, *importing_from = (one.relative_to(bundle.root).as_posix() for one in (path, *folders))
        function = str(
            self._node.get("function") or {"solver": "solve", "problem": "objective"}.get(self._group, self._group)
        )
        plugin = Plugin(
            self._name, inside, bundle.files[inside][0], function, self._options(), bundle, tuple(importing_from)
        )
        plugin.load()
        return plugin

    def program(self, time_limit: float | None, evaluations: int | None) -> Program:
        command = self._node["command"]
        if not isinstance(command, list) or not command:
            raise InputError(
                f"command in {self._yaml} must be a list, as in [./mine, '{{instance}}']: no shell splits it."
            )
        # YAML reads an unquoted {k} as a mapping.
        words = [f"{{{next(iter(one))}}}" if isinstance(one, dict) and len(one) == 1 else str(one) for one in command]
        files = {word: path for word in words if word and (path := self._find(word)) and path.is_file()}
        if words[0] not in files and "{" not in words[0] and not shutil.which(words[0]):
            raise InputError(
                f"There is no program {words[0]}, beside {self._yaml} or on the PATH. Build it, or fix the command."
            )
        if Path(words[0]).is_absolute():  # such as an interpreter, which would not work as a copy
            files.pop(words[0], None)
        elif words[0] in files and not shutil.which(files[words[0]]):
            raise InputError(f"{files[words[0]]} may not be run. Use chmod +x, or name its interpreter before it.")
        bundle, _ = self._bundle(list(files.values()))
        words = [
            IN_BUNDLE + files[word].relative_to(bundle.root).as_posix() if word in files else word for word in words
        ]
        return program_of(self._name, words, bundle, self._options("command"), time_limit, evaluations)


def program_of(
    name: str,
    words: list[str],
    bundle: Bundle,
    options: dict[str, Any],
    time_limit: float | None,
    evaluations: int | None,
) -> Program:
    first_column = 1 if any("{first_column}" in word for word in words) else options.pop("first_column", 1)
    return Program(name, tuple(words), bundle, options, time_limit, evaluations, first_column)
