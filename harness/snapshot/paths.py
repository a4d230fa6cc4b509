"""Where the user's files go under `inputs/`, and how their configs and command are rewritten to work from there."""

import itertools
import os
import re
import shlex
from collections.abc import Collection, Sequence
from pathlib import Path, PurePosixPath

import yaml

from harness.config.composer import PrimaryConfig
from harness.readers.containers import is_file
from harness.study.inputs import MANIFEST

_PLUGIN_KEY = re.compile(r"^(file|command)\s*:", re.MULTILINE)
_OVERRIDE_ITEM = re.compile(r"""[^,\[\]'"]+""")  # the value of an override, or one item of it if it is a list

# The config keys whose values may be paths: of code and what it needs, and of things that are never kept.
_CODE_PATH_KEYS = ("file", "needs", "command")
_UNKEPT_PATH_KEYS = ("path", "weights", "sites", "data_dir", "store", "output_dir", "dir")


def absolute_path(name: str | Path) -> Path:
    """Return the absolute path, with `~` expanded. Links are followed in its folders, but not in its last part."""
    path = Path(name).expanduser()
    return path.parent.resolve() / path.name


def is_plugin_config(text: str) -> bool:
    """Return whether the text of a YAML file configures a plug-in or a program."""
    return _PLUGIN_KEY.search(text) is not None


class InputsLayout:
    """The mapping from the user's paths to paths under `inputs/`.

    A root is the working folder or another folder with files to keep, unless it lies inside one of the others. The root
    that holds the working folder becomes `inputs/` itself, so its files keep their places. Every other root becomes a
    subfolder with the root's name, and with a number if that name is taken.
    """

    def __init__(self, folders: Collection[Path], files: Collection[Path]) -> None:
        """Lay out the working folder and these folders. `files` are all the files that may be kept."""
        self._files = files
        self._working_folder = Path.cwd()
        all_folders = {self._working_folder, *folders}
        roots = sorted(folder for folder in all_folders if not all_folders.intersection(folder.parents))
        main_root = next(root for root in roots if self._working_folder.is_relative_to(root))

        taken_names = {MANIFEST}
        for path in (*files, self._working_folder):
            if main_root in path.parents:
                taken_names.add(path.relative_to(main_root).parts[0])

        self._root_names = {main_root: "."}
        for root in roots:
            if root != main_root:
                self._root_names[root] = _unused_name(root.name, {*taken_names, *self._root_names.values()})

    def covers(self, path: Path) -> bool:
        """Return whether an absolute path lies in one of the roots, and so has a place under `inputs/`."""
        return any(path.is_relative_to(root) for root in self._root_names)

    def place_of(self, path: Path) -> str:
        """Return where an absolute path goes, as a POSIX path relative to `inputs/`. The layout must cover the path."""
        root = next(root for root in self._root_names if path.is_relative_to(root))
        return PurePosixPath(self._root_names[root], path.relative_to(root).as_posix()).as_posix()

    def portable_config(self, path: Path, content: bytes) -> bytes:
        """Return the content of the YAML config at `path`, with its paths rewritten to work under `inputs/`.

        Only the paths are replaced, so comments and layout stay as they are.
        """
        text = content.decode()
        is_plugin = is_plugin_config(text)
        key = ""
        replacements = []
        for previous_token, token in itertools.pairwise(yaml.scan(text, yaml.SafeLoader)):
            if not isinstance(token, yaml.ScalarToken):
                continue
            if isinstance(previous_token, yaml.KeyToken):
                is_plugin_option = is_plugin and token.value not in _CODE_PATH_KEYS
                key = "" if is_plugin_option else token.value
            else:
                replacements.append((token, self._portable_value(key, token.value, path.parent)))

        for token, value in reversed(replacements):  # from the end, so that the earlier positions stay valid
            if value != token.value:
                quoted = "'" + value.replace("'", "''") + "'"
                text = text[: token.start_mark.index] + quoted + text[token.end_mark.index :]
        return text.encode()

    def portable_command(self, arguments: Sequence[str], config_dirs: Sequence[Path], primary: PrimaryConfig) -> str:
        """Return a shell command that repeats the sweep from the working folder in a copy of `inputs/`.

        `arguments` are the sweep's overrides, and what goes before them, such as `-m` or `tune`.
        """
        flags = []
        if primary.name != PrimaryConfig().name:
            flags.append(f"--config-name={primary.name}")
        for folder in config_dirs:
            flag = "--config-path" if primary.folder and folder == primary.folder.resolve() else "--config-dir"
            flags.append(f"{flag}={self._relative_path(self._working_folder, folder)}")
        portable_arguments = [self._portable_argument(argument) for argument in arguments]
        return shlex.join(["python", "-m", "harness", *portable_arguments, *flags])

    def _portable_argument(self, argument: str) -> str:
        """Return an override with its paths rewritten. An option of a solver or of a problem stays as it is."""
        key, equals_sign, value = argument.partition("=")
        group = key.lstrip("+").partition(".")[0]
        if group in ("solver", "problem") and not key.endswith(_CODE_PATH_KEYS):
            return argument
        value = _OVERRIDE_ITEM.sub(lambda item: self._portable_value(key, item[0], self._working_folder), value)
        return key + equals_sign + value

    def _portable_value(self, key: str, value: str, base_folder: Path) -> str:
        """Return a config value as it must read under `inputs/`, which differs only for some paths.

        The table of cases becomes relative to the working folder, and an absolute path of code becomes relative to
        `base_folder`. An absolute path of something that is never kept is cut to its last part. Any other key may be an
        option of a plug-in, and seeds depend on those, so its value stays.
        """
        name = key.lstrip("+").rpartition(".")[2]
        if name == "cases" and is_file(Path(value).expanduser()) and absolute_path(value) in self._files:
            relative_path = self._relative_path(self._working_folder, absolute_path(value))
            return value if relative_path == os.path.normpath(value) else relative_path

        is_absolute = value.startswith("~/") or Path(value).is_absolute()
        if is_absolute and name in _CODE_PATH_KEYS and self._has_files_at(absolute_path(value)):
            return self._relative_path(base_folder, absolute_path(value))
        if is_absolute and name in _UNKEPT_PATH_KEYS:
            return Path(value).name
        return value

    def _relative_path(self, start: Path, path: Path) -> str:
        """Return the relative path from the folder `start` to `path`, once both are in their places under `inputs/`."""
        return Path(os.path.relpath(self.place_of(path), self.place_of(start))).as_posix()

    def _has_files_at(self, path: Path) -> bool:
        """Return whether the layout covers this path, and it is one of the files or a folder that holds one."""
        return any(file.is_relative_to(path) for file in self._files) and self.covers(path)


def _unused_name(name: str, taken_names: Collection[str]) -> str:
    """Return the name itself if it is not taken, or else the name followed by the first free number from 2."""
    candidate = name
    number = 1
    while candidate in taken_names:
        number += 1
        candidate = f"{name}{number}"
    return candidate
