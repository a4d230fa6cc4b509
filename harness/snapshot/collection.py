"""Collecting the user's files that a sweep used, and writing the record of them."""

import json
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from harness.config.composer import Composer
from harness.config.plan import Cell
from harness.instances.entry import FileRecipe, InstanceEntry
from harness.readers.containers import split_sheet
from harness.snapshot.code_records import describe_unkept_code, describe_user_code, imported_libraries
from harness.snapshot.exclusions import (
    REASON_PRIVATE,
    REASON_UNLISTED,
    UserFile,
    describe_file,
    exclude_private_and_large,
    reason_to_exclude_unlisted,
)
from harness.snapshot.paths import InputsLayout, absolute_path, is_plugin_config
from harness.study.inputs import INPUTS, MANIFEST, sha256
from harness.system.resources import CONF, ROOT

if TYPE_CHECKING:
    from harness.study.record import Study

COMPANION_FILE_OPTIONS = ("weights", "sites")  # the options for reading an instance that may name another file

# A function from a cell's `store_version` to the files that its runs read, as a fingerprint for each path.
FilesReadLookup = Callable[[str], dict[str, str]]


class _CollectedFiles(NamedTuple):
    """The files that a snapshot considers, and its decisions about them."""

    files: dict[Path, UserFile]  # those that were read into memory. Some of them may be left out
    exclusions: dict[Path, str]  # the reason for each file that is left out. Not all of these are in `files`
    config_dirs: list[Path]  # the config folders from which one of the user's configs was read
    layout: InputsLayout


class Snapshot:
    """The user's configs, code and tables of cases, as they were when a sweep started.

    It is created before the runs, so that an edit while they go on does not enter it. Instance files may be private,
    so it has only their names, sizes and hashes.
    """

    def __init__(
        self,
        composer: Composer,
        arguments: Sequence[str] | None,
        case_tables: Iterable[str | None],
        entries: Iterable[InstanceEntry],
    ) -> None:
        """Read the tables of cases, and hash the instance files. The composer already holds the configs and the code.

        `arguments` are the command's overrides and what goes before them, or None if no command could make the sweep.
        `case_tables` has each job's `cases` setting. `entries` are all the instances that were read, used or not.
        """
        self._composer = composer
        self._arguments = arguments

        table_paths = {absolute_path(name) for name in set(case_tables) if name}
        self._case_tables = {path: UserFile(path.read_bytes()) for path in table_paths if path.is_file()}

        instance_paths = {path for entry in entries if entry.recipe for path in _paths_named_by(entry.recipe).values()}
        self._instance_files = {
            path: describe_file(path)
            for path in instance_paths
            if os.path.isfile(path)  # noqa: PTH113 (unlike Path.is_file, it never raises)
        }

    def added_to(self, study: "Study", cells: Sequence[Cell], files_read_by: FilesReadLookup) -> "Study":
        """Return a copy of the study of these cells that has the kept files, and their record in its provenance.

        Call this after the runs, since only then can `files_read_by` tell which other files the user's code read.
        """
        collected = self._collect_files(_files_read_in_runs(cells, files_read_by))
        layout = collected.layout

        code_records, kept_contents = describe_user_code(cells, layout)
        for path in sorted(collected.files.keys() - collected.exclusions.keys()):
            kept_contents[layout.place_of(path)] = collected.files[path].content
        kept_hashes = {place: sha256(content) for place, content in kept_contents.items()}

        recipes = {cell.entry.instance.name: cell.entry.recipe for cell in cells if cell.entry.recipe}
        instance_records = {}
        instance_paths: set[Path] = set()
        for name, recipe in recipes.items():
            paths = self._hashed_paths_of(recipe)
            if paths:
                instance_records[name] = self._describe_instance_reading(recipe, paths)
                instance_paths.update(paths.values())

        command = None
        if self._arguments is not None:
            command = layout.portable_command(self._arguments, collected.config_dirs, self._composer.primary)
        left_out = [
            self._describe_left_out(path, collected) for path in sorted({*collected.exclusions, *instance_paths})
        ]
        record = {
            "command": command,
            "working_folder": layout.place_of(Path.cwd()),
            "config_dirs": [layout.place_of(folder) for folder in collected.config_dirs if folder != CONF],
            "libraries": imported_libraries(kept_contents),
            "kept": kept_hashes,
            "executable": sorted(layout.place_of(path) for path, file in collected.files.items() if file.is_executable),
            "left_out": left_out + describe_unkept_code(code_records),
            "code": code_records,
            "instances": instance_records,
        }
        contents = {(place, digest): kept_contents[place] for place, digest in kept_hashes.items()}
        return replace(study, sweeps=[study.sweeps[0] | {INPUTS: record}], inputs=contents)

    def _collect_files(self, files_read: dict[Path, str]) -> _CollectedFiles:
        """Collect the configs, tables of cases and code, and decide which files are left out.

        `files_read` has the fingerprint of each file that user code was seen to read during the runs.
        """
        configs = {path: content for path, content in self._composer.files.items() if _is_user_config(path, content)}
        config_dirs = [folder for folder in self._composer.folders if any(folder in path.parents for path in configs)]
        bundles = [bundle for bundle in self._composer.file_bundles if bundle.files]
        code_files = {
            Path(bundle.root, name): UserFile(*file) for bundle in bundles for name, file in bundle.files.items()
        }

        listed_paths = {*code_files, *configs, *self._case_tables}
        folders = [
            *config_dirs,
            *(Path(bundle.root) for bundle in bundles),
            *(path.parent for path in self._case_tables),
        ]
        layout = InputsLayout(folders, {*listed_paths, *files_read})

        exclusions = {}
        for path in files_read.keys() - listed_paths:
            reason: str | None
            if path in self._instance_files:
                reason = REASON_PRIVATE
            elif not layout.covers(path):
                reason = REASON_UNLISTED
            else:
                reason = reason_to_exclude_unlisted(path, files_read[path], config_dirs)
            if reason is None:
                code_files[path] = UserFile(path.read_bytes(), os.access(path, os.X_OK))
            else:
                exclusions[path] = reason
        private_hashes = {description["sha256"] for description in self._instance_files.values()}
        exclusions |= exclude_private_and_large(code_files, private_hashes)

        config_files = {path: UserFile(layout.portable_config(path, content)) for path, content in configs.items()}
        # The code's files come last, since a config that is also one of them must stay unchanged.
        files = config_files | self._case_tables | code_files
        for path in files:
            if layout.place_of(path) == MANIFEST:
                exclusions[path] = f"{INPUTS}/{MANIFEST} is ours"
        return _CollectedFiles(files, exclusions, config_dirs, layout)

    def _describe_left_out(self, path: Path, collected: _CollectedFiles) -> dict[str, Any]:
        """Return the entry of the list "left_out" for an instance file or an excluded file."""
        if path in self._instance_files:
            description = dict(self._instance_files[path])
        else:
            description = describe_file(path, collected.files.get(path))
        if path in collected.exclusions and collected.layout.covers(path):
            description["path"] = collected.layout.place_of(path)  # where the user's code expects the file
        description["reason"] = collected.exclusions.get(path, REASON_PRIVATE)
        return description

    def _hashed_paths_of(self, recipe: FileRecipe) -> dict[str, Path]:
        """Return the files of an instance that were hashed before the runs, by the option that names each.

        The result is empty if the instance came through a pipe, or if its main file was gone before the sweep.
        """
        paths = {option: path for option, path in _paths_named_by(recipe).items() if path in self._instance_files}
        return paths if "path" in paths else {}

    def _describe_instance_reading(self, recipe: FileRecipe, paths: dict[str, Path]) -> dict[str, Any]:
        """Return the record from which a rerun reads an instance again: its files, its options and a custom problem."""
        options = {name: getattr(recipe.options, name) for name in recipe.options.given_names()}
        for option in paths:
            if option in options:
                options[option] = Path(options[option]).name
        record = {
            "files": {option: self._instance_files[path] for option, path in paths.items()},
            "options": json.loads(json.dumps(options, default=float)),  # only plain JSON values are left
        }
        if recipe.problem.objective and recipe.problem.read:
            record["problem"] = {"version": recipe.problem.objective.version, "options": recipe.problem.read.options}
        return record


def _paths_named_by(recipe: FileRecipe) -> dict[str, Path]:
    """Return the absolute paths of an instance's files: the main file as "path", and the others by their options.

    An option may name a column in place of a file, and then its path does not exist.
    """
    paths = {"path": absolute_path(recipe.path)}
    for option in COMPANION_FILE_OPTIONS:
        value = getattr(recipe.options, option)
        if value:
            file, _sheet = split_sheet(value)
            paths[option] = absolute_path(file)
    return paths


def _files_read_in_runs(cells: Sequence[Cell], files_read_by: FilesReadLookup) -> dict[Path, str]:
    """Return the recorded fingerprint of each file that the user's code in these cells read, if it still exists."""
    versions = {cell.store_version for cell in cells if cell.has_user_code}
    files = {absolute_path(path): digest for version in versions for path, digest in files_read_by(version).items()}
    return {path: digest for path, digest in files.items() if path.is_file()}


def _is_user_config(path: Path, content: bytes) -> bool:
    """Return whether a config file may be the user's, as opposed to one that comes with the harness.

    In a checkout, users also put their experiments and plug-ins among the built-in configs, so all of those count.
    """
    if CONF not in path.parents:
        return True
    is_checkout = (ROOT / "pyproject.toml").is_file()
    is_experiment = path.parent.name == "experiment" and path.stem != "none"
    return is_checkout and (is_experiment or is_plugin_config(content.decode()))
