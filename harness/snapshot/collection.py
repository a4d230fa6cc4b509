"""Gathering the user's files that a sweep used, and the record of them."""

import json
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from harness.config.composer import Composer
from harness.config.plan import Cell
from harness.instances.sources import FileRecipe, InstanceEntry
from harness.readers.containers import split_sheet
from harness.snapshot.code_records import code_of, libraries_of, not_kept
from harness.snapshot.exclusions import (
    PRIVATE,
    UNLISTED,
    File,
    facts_of,
    objection_to_unlisted,
    objections_among,
)
from harness.snapshot.paths import PLUGIN_KEY, Places, located
from harness.study.inputs import INPUTS, MANIFEST, sha256
from harness.system.resources import CONF, ROOT

if TYPE_CHECKING:
    from harness.study.record import Study

SECOND_FILES = "weights", "sites"
FilesRead = Callable[[str], dict[str, str]]  # from the version of some code to the hash of each file that it read


class _Gathered(NamedTuple):
    files: dict[Path, File]
    reasons: dict[Path, str]  # for leaving one out. Not all of these were read into `files`
    config_dirs: list[Path]
    places: Places


class Snapshot:
    """Made before the runs, so that an edit while they go on does not enter it."""

    def __init__(
        self,
        composer: Composer,
        words: Sequence[str] | None,
        cases: Iterable[str | None],
        entries: Iterable[InstanceEntry],
    ) -> None:
        """`words` are the command's, if one could make the sweep. `entries` are all that were read, used or not."""
        self._composer, self._words = composer, words
        self._cases = {path: File(path.read_bytes()) for path in map(located, filter(None, {*cases})) if path.is_file()}
        paths = {path for one in entries if one.recipe for path in _named_by(one.recipe).values()}
        self._private = {path: facts_of(path) for path in paths if os.path.isfile(path)}  # noqa: PTH113 (it never raises)

    def added_to(self, study: "Study", cells: Sequence[Cell], files_read_by: FilesRead) -> "Study":
        files, reasons, config_dirs, places = self._gather(_seen_to_be_read(cells, files_read_by))
        code, kept = code_of(cells, self._composer.given, places)
        kept |= {places.of(path): files[path].content for path in sorted(files.keys() - reasons.keys())}
        hashes = {path: sha256(content) for path, content in kept.items()}
        recipes = {cell.entry.instance.name: cell.entry.recipe for cell in cells if cell.entry.recipe}
        used = {name: paths for name, one in recipes.items() if (paths := self._private_files_of(one))}
        left_out = [
            (self._private.get(path) or facts_of(path, files.get(path)))
            | ({"path": places.of(path)} if path in reasons and places.covers(path) else {})  # where code expects it
            | {"reason": reasons.get(path, PRIVATE)}
            for path in sorted({*reasons, *(path for paths in used.values() for path in paths.values())})
        ]
        words, primary = self._words, self._composer.primary
        record = {
            "command": None if words is None else places.command(words, config_dirs, primary),
            "working_folder": places.of(Path.cwd()),
            "config_dirs": [places.of(one) for one in config_dirs if one != CONF],
            "libraries": libraries_of(kept),
            "kept": hashes,
            "executable": sorted(places.of(path) for path, file in files.items() if file.is_executable),
            "left_out": left_out + not_kept(code),
            "code": code,
            "instances": {name: self._reading_of(recipes[name], paths) for name, paths in used.items()},
        }
        contents = {(path, digest): kept[path] for path, digest in hashes.items()}
        return replace(study, sweeps=[study.sweeps[0] | {INPUTS: record}], inputs=contents)

    def _gather(self, seen: dict[Path, str]) -> _Gathered:
        configs = {path: content for path, content in self._composer.files.items() if _is_users(path, content)}
        config_dirs = [one for one in self._composer.folders if any(one in path.parents for path in configs)]
        bundles = [one for one in self._composer.bundles_of_files if one.files]
        files = {Path(one.root, name): File(*file) for one in bundles for name, file in one.files.items()}
        folders = [*config_dirs, *(Path(one.root) for one in bundles), *(path.parent for path in self._cases)]
        places, reasons = Places(folders, {*files, *configs, *self._cases, *seen}), {}
        for path in seen.keys() - {*files, *configs, *self._cases}:
            objection = objection_to_unlisted(path, seen[path], config_dirs) if places.covers(path) else UNLISTED
            if path in self._private or objection:
                reasons[path] = PRIVATE if path in self._private else objection
            else:
                files[path] = File(path.read_bytes(), os.access(path, os.X_OK))
        reasons |= objections_among(files, {facts["sha256"] for facts in self._private.values()})
        # A file that is some code's too must stay as it is.
        files = {path: File(places.config(path, content)) for path, content in configs.items()} | self._cases | files
        reasons |= {path: f"{INPUTS}/{MANIFEST} is ours" for path in files if places.of(path) == MANIFEST}
        return _Gathered(files, reasons, config_dirs, places)

    def _private_files_of(self, recipe: FileRecipe) -> dict[str, Path]:
        """Empty if the instance came through a pipe, or its file was gone before the sweep."""
        paths = {role: path for role, path in _named_by(recipe).items() if path in self._private}
        return paths if "path" in paths else {}

    def _reading_of(self, recipe: FileRecipe, paths: dict[str, Path]) -> dict[str, Any]:
        options = {name: getattr(recipe.options, name) for name in recipe.options.given_names()}
        options |= {role: Path(options[role]).name for role in paths if role in options}
        files = {role: self._private[path] for role, path in paths.items()}
        reading = {"files": files, "options": json.loads(json.dumps(options, default=float))}
        if recipe.problem.objective and recipe.problem.read:
            reading["problem"] = {"version": recipe.problem.objective.version, "options": recipe.problem.read.options}
        return reading


def _named_by(recipe: FileRecipe) -> dict[str, Path]:
    """By option. One that names a column gives a path that leads nowhere."""
    second = {role: split_sheet(name)[0] for role in SECOND_FILES if (name := getattr(recipe.options, role))}
    return {role: located(path) for role, path in ({"path": recipe.path} | second).items()}


def _seen_to_be_read(cells: Sequence[Cell], files_read_by: FilesRead) -> dict[Path, str]:
    versions = {cell.version for cell in cells if cell.solver.has_user_code}
    seen = {located(path): digest for version in versions for path, digest in files_read_by(version).items()}
    return {path: digest for path, digest in seen.items() if path.is_file()}


def _is_users(path: Path, content: bytes) -> bool:
    """In a checkout, users also put their experiments and plug-ins among our configs."""
    if CONF not in path.parents:
        return True
    is_experiment = path.parent.name == "experiment" and path.stem != "none"
    return (ROOT / "pyproject.toml").is_file() and (is_experiment or bool(PLUGIN_KEY.search(content.decode())))
