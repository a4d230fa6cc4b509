"""Load the plug-in or the external program that a user's YAML file describes."""

import json
import shutil
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from harness.config.built_in_names import is_reserved
from harness.config.composer import Composer, Config
from solvers.errors import InputError
from solvers.usercode.bundle import Bundle
from solvers.usercode.local_imports import with_local_imports
from solvers.usercode.plugin import PickledPlugin, Plugin
from solvers.usercode.program import IN_BUNDLE, Program

_NON_OPTION_KEYS = ("name", "file", "function", "needs")  # every other key is an option for the user's code
_DEFAULT_FUNCTION_NAMES = {"solver": "solve", "problem": "objective"}  # an operator's function is named like its role


class UserCodeConfig:
    """The section of a config that describes a user's solver, operator or problem.

    A file that the section names is looked for beside its YAML file, one folder above that, in the user's config
    folders, and last in the working folder.
    """

    def __init__(self, config: Config, group: str, composer: Composer) -> None:
        """Take the config's section for `group`. Raise InputError if it uses a name reserved for built-in code."""
        option = config["hydra"]["choices"].get(group)
        self._composer = composer
        self._group = group
        self._section = config[group]
        self._name = str(self._section.get("name") or option)
        self._yaml_name = f"{option}.yaml"
        if is_reserved(group, self._name):
            raise InputError(f"Your {group} is named '{self._name}', like a built-in one. Give it a name of its own.")

        self._function = composer.plugin_functions.get((group, option))  # None unless it was passed from Python
        has_yaml_file = option and not self._function
        yaml_folder = composer.option_file(group, option).parent if has_yaml_file else composer.folders[0]
        folders = [yaml_folder, yaml_folder.parent, *composer.user_folders, Path.cwd()]
        self._search_folders = list(dict.fromkeys(folders))

    def load_plugin(self) -> Plugin:
        """Return the user's Python function as a plug-in, with the section's options."""
        if self._function:
            return self._plugin_from_function(self._function)
        return self._plugin_from_file()

    def load_program(self, time_limit: float | None, evaluations: int | None) -> Program:
        """Return the solver that runs the section's `command`. The files that the command names are bundled with it."""
        words = self._command_words()
        files_by_word = {}
        for word in words:
            path = self._find_path(word) if word else None
            if path and path.is_file():
                files_by_word[word] = path

        executable = words[0]
        has_placeholder = "{" in executable
        if executable not in files_by_word and not has_placeholder and not shutil.which(executable):
            raise InputError(
                f"There is no program {executable}, beside {self._yaml_name} or on the PATH. "
                "Build it, or fix the command."
            )
        if Path(executable).is_absolute():  # such as an interpreter, which would not work as a copy
            files_by_word.pop(executable, None)
        elif executable in files_by_word and not shutil.which(files_by_word[executable]):
            raise InputError(
                f"{files_by_word[executable]} is not executable. Use chmod +x, or name its interpreter before it."
            )

        bundle, _ = self._bundle(list(files_by_word.values()))
        bundled_words = {word: IN_BUNDLE + _path_in_bundle(path, bundle) for word, path in files_by_word.items()}
        words = [bundled_words.get(word, word) for word in words]
        return make_program(self._name, words, bundle, self._options("command"), time_limit, evaluations)

    def _plugin_from_function(self, function: Callable[..., Any]) -> Plugin:
        """Return a plug-in with this section's options for a function passed from Python, which is pickled once."""
        cache = self._composer.function_plugin_cache
        cache_key = self._group, self._name
        if cache_key not in cache:
            cache[cache_key] = PickledPlugin.from_function(self._name, function, {})
        return replace(cache[cache_key], options=self._options())

    def _plugin_from_file(self) -> Plugin:
        """Bundle the Python file that the section names as a plug-in, and load it so that errors show at once."""
        path = self._require_path("file", self._section["file"])
        if not path.is_file():
            raise InputError(f"{path} is a folder. Name a Python file as 'file' in {self._yaml_name}.")
        bundle, folders = self._bundle([path])
        file_name = _path_in_bundle(path, bundle)
        import_folders = tuple(_path_in_bundle(folder, bundle) for folder in folders)
        source = bundle.files[file_name][0]
        function_name = str(self._section.get("function") or _DEFAULT_FUNCTION_NAMES.get(self._group, self._group))
        plugin = Plugin(self._name, file_name, source, function_name, self._options(), bundle, import_folders)
        plugin.load()  # reports a broken file now, before any run
        return plugin

    def _command_words(self) -> list[str]:
        """Return the section's `command` as a list of strings."""
        command = self._section["command"]
        if not isinstance(command, list) or not command:
            raise InputError(
                f"command in {self._yaml_name} must be a list, as in [./mine, '{{instance}}'], because no shell "
                "splits it into words."
            )
        words = []
        for item in command:
            is_unquoted_placeholder = isinstance(item, dict) and len(item) == 1  # YAML reads a bare {k} as a mapping
            words.append(f"{{{next(iter(item))}}}" if is_unquoted_placeholder else str(item))
        return words

    def _options(self, *excluded_keys: str) -> dict[str, Any]:
        """Return the options for the user's code as plain JSON data, which is the form in which they are stored."""
        non_options = (*_NON_OPTION_KEYS, *excluded_keys)
        options = {key: value for key, value in self._section.items() if key not in non_options}
        return json.loads(json.dumps(options, default=str))

    def _find_path(self, name: Any) -> Path | None:
        """Return the absolute path of the first file or folder of this name in the search folders, or else None."""
        try:
            for folder in self._search_folders:
                path = folder / Path(str(name)).expanduser()
                if path.exists():
                    return path.parent.resolve() / path.name  # a link keeps its own name
        except (OSError, ValueError, RuntimeError):  # a word of a command need not be a valid path
            return None
        return None

    def _require_path(self, key: str, name: Any) -> Path:
        """Return the file or folder that the section names under `key`. Raise InputError if it cannot be found."""
        path = self._find_path(name)
        if path is None:
            expected_path = self._search_folders[0] / str(name)
            raise InputError(f"Cannot read {expected_path} (no such file). Check '{key}' in {self._yaml_name}.")
        return path

    def _bundle(self, files: list[Path]) -> tuple[Bundle, list[Path]]:
        """Return a bundle of these files, and the folders from which their code imports.

        The bundle also holds what the section lists under `needs`, and the local modules that the Python files import.
        It is read only once, so that all jobs share it.
        """
        needs = self._section.get("needs") or []
        if not isinstance(needs, list):
            needs = [needs]
        paths = files + [self._require_path("needs", name) for name in needs]
        cache = self._composer.bundle_cache
        cache_key = (*paths, *self._search_folders)
        if cache_key not in cache:
            cache[cache_key] = self._read_bundle(paths)
        return cache[cache_key]

    def _read_bundle(self, paths: list[Path]) -> tuple[Bundle, list[Path]]:
        """Read these paths and their local imports. Return the bundle, and the search folders that hold any of them."""
        scripts = [path for path in paths if path.suffix == ".py"]
        folders = list(dict.fromkeys([*(script.parent for script in scripts), *self._search_folders]))
        try:
            all_paths = set(paths)
            for script in scripts:
                all_paths.update(with_local_imports(script, folders))
            used_folders = [folder for folder in folders if any(path.is_relative_to(folder) for path in all_paths)]
            return Bundle.from_paths(all_paths, used_folders or folders[:1]), used_folders
        except OSError as error:
            raise InputError(f"Cannot read {error.filename} ({error.strerror}). Check {self._yaml_name}.") from error


def _path_in_bundle(path: Path, bundle: Bundle) -> str:
    """Return the path relative to the bundle's root, with forward slashes."""
    return path.relative_to(bundle.root).as_posix()


def make_program(
    name: str,
    words: list[str],
    bundle: Bundle,
    options: dict[str, Any],
    time_limit: float | None,
    evaluations: int | None,
) -> Program:
    """Return the solver that runs an external program with the command `words`.

    The option `first_column` says from which number the program counts columns, and is removed from `options`. If the
    command has the placeholder `{first_column}`, it stays an ordinary option, and columns are counted from 1.
    """
    is_placeholder = any("{first_column}" in word for word in words)
    first_column = 1 if is_placeholder else options.pop("first_column", 1)
    return Program(name, tuple(words), bundle, options, time_limit, evaluations, first_column)
