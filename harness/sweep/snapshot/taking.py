"""Which of the user's files a sweep keeps, and which it only names."""

import hashlib
import json
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from harness.config.composer import Composer
from harness.instances.formats.containers import is_file, split_sheet
from harness.instances.sources import Recipe
from harness.study.inputs import INPUTS, MANIFEST, sha256
from harness.sweep.inputs import fingerprint
from harness.sweep.plan import Cell
from harness.sweep.snapshot.code import code_of, not_kept
from harness.sweep.snapshot.places import PLUGIN_KEY, Places, located
from harness.sweep.store import Store
from harness.system.resources import CONF, ROOT

if TYPE_CHECKING:
    from harness.study.record import Study

LARGEST_FILE, MOST_IN_ALL = 5 * 10**6, 50 * 10**6  # bytes, of what is neither config nor code
PRIVATE = "instance files may be private, so only their names and hashes are kept"
SECOND_FILES = "weights", "sites"
_TOO_LARGE = f"no data file above {LARGEST_FILE // 10**6} MB is kept"
_CODE = ".py", ".so", ".dylib", ".dll", ".jar", ".sh", ".pl", ".R", ".jl"
_PROGRAMS = "", ".exe", ".out", ".bin"


class File(NamedTuple):
    content: bytes
    is_executable: bool = False


class Snapshot:
    """Made before the runs, so that an edit while they go on does not enter it."""

    def __init__(
        self, composer: Composer, words: Sequence[str] | None, cases: Iterable[str | None], cells: Sequence[Cell]
    ) -> None:
        """`words` are those of the command without its config folders. None if no command could make the sweep."""
        self._composer, self._words = composer, words
        self._cases = {located(name): File(located(name).read_bytes()) for name in {*cases} if name}
        self._recipes = {cell.entry.instance.name: cell.entry.recipe for cell in cells if cell.entry.recipe}
        of_instances = {path for recipe in self._recipes.values() for path in _files_of(recipe).values()}
        self._private = {path: facts_of(path) for path in of_instances}

    def added_to(self, study: "Study", cells: Sequence[Cell], store: Store) -> "Study":
        configs = {path: File(content) for path, content in self._composer.files.items() if _is_users(path, content)}
        config_dirs = [one for one in self._composer.folders if any(one in path.parents for path in configs)]
        bundles = [one for one in self._composer.bundles_of_files if one.files]
        needed = {Path(one.root, name): File(*file) for one in bundles for name, file in one.files.items()}
        files = needed | configs | self._cases
        unlisted = {path: digest for path, digest in _seen_to_be_read(cells, store).items() if path not in files}
        folders = [*config_dirs, *(Path(one.root) for one in bundles), *(path.parent for path in self._cases)]
        places = Places(folders, {*files, *unlisted})

        reasons = {path: why for path, digest in unlisted.items() if (why := self._objection(path, digest, places))}
        files |= {path: File(path.read_bytes(), os.access(path, os.X_OK)) for path in unlisted.keys() - reasons.keys()}
        reasons |= self._objections_among({path: files[path] for path in files.keys() - configs - self._cases.keys()})
        reasons |= {path: f"{INPUTS}/{MANIFEST} is ours" for path in files if places.of(path) == MANIFEST}
        code, kept = code_of(cells, self._composer.given, places)
        for path in sorted(files.keys() - reasons.keys()):
            kept[places.of(path)] = places.config(path, files[path].content) if path in configs else files[path].content

        record: dict[str, Any] = {
            "command": self._words
            if self._words is None
            else places.command(self._words, config_dirs, self._composer.primary),
            "working_folder": places.of(Path.cwd()),
            "config_dirs": [places.of(one) for one in config_dirs if one != CONF],
            "kept": {path: sha256(content) for path, content in kept.items()},
            "executable": sorted(places.of(path) for path, file in files.items() if file.is_executable),
            "left_out": self._left_out(reasons, files, places) + not_kept(code),
            "code": code,
            "instances": {
                name: self._reading_of(one) for name, one in self._recipes.items() if name in study.instances
            },
        }
        contents = {(path, digest): kept[path] for path, digest in record["kept"].items()}
        return replace(study, sweeps=[study.sweeps[0] | {INPUTS: record}], inputs=contents)

    def _objection(self, path: Path, digest: str, places: Places) -> str:
        """To keeping a file that the user's code read, and that no config names."""
        is_beside_configs = any(
            one in path.parents and not Path.cwd().is_relative_to(one) for one in self._composer.folders
        )
        if path in self._private:
            return PRIVATE
        if not (places.covers(path) and (is_beside_configs or _is_code(path, os.access(path, os.X_OK)))):
            return "read by your code, but not listed under needs"
        if path.stat().st_size > MOST_IN_ALL:
            return _TOO_LARGE
        return "" if fingerprint(str(path)) == digest else "changed while the runs were made"

    def _objections_among(self, files: dict[Path, File]) -> dict[Path, str]:
        """An instance's file stays private under any name. Of other data, the smallest files are kept."""
        private = {facts["sha256"] for facts in self._private.values()}
        reasons, room = {}, MOST_IN_ALL
        for path, file in sorted(files.items(), key=lambda item: (len(item[1].content), item[0])):
            if path in self._private or sha256(file.content) in private:
                reasons[path] = PRIVATE
            elif not _is_code(path, file.is_executable):
                if len(file.content) > LARGEST_FILE:
                    reasons[path] = _TOO_LARGE
                elif (room := room - len(file.content)) < 0:
                    reasons[path] = f"the files under needs pass {MOST_IN_ALL // 10**6} MB"
        return reasons

    def _left_out(self, reasons: dict[Path, str], files: dict[Path, File], places: Places) -> list[dict[str, Any]]:
        """With a `path` where the user's code expects the file."""
        left_out = []
        for path, reason in sorted((dict.fromkeys(self._private, PRIVATE) | reasons).items()):
            facts = self._private.get(path) or facts_of(path, files[path].content if path in files else None)
            place = {"path": places.of(path)} if path in reasons and places.covers(path) else {}
            left_out.append(facts | place | {"reason": reason})
        return left_out

    def _reading_of(self, recipe: Recipe) -> dict[str, Any]:
        files = {role: self._private[path] for role, path in _files_of(recipe).items()}
        options = {name: getattr(recipe.options, name) for name in recipe.options.given()}
        options |= {role: Path(options[role]).name for role in files if role in options}
        reading = {"files": files, "options": json.loads(json.dumps(options, default=float))}
        if recipe.problem.objective and recipe.problem.read:
            reading["problem"] = {"version": recipe.problem.objective.version, "options": recipe.problem.read.options}
        return reading


def _files_of(recipe: Recipe) -> dict[str, Path]:
    """By the option that names each."""
    second = {role: split_sheet(name)[0] for role in SECOND_FILES if (name := getattr(recipe.options, role))}
    return {role: located(path) for role, path in ({"path": recipe.path} | second).items() if is_file(path)}


def _seen_to_be_read(cells: Sequence[Cell], store: Store) -> dict[Path, str]:
    versions = {cell.version for cell in cells if cell.solver.is_own}
    seen = {located(path): digest for version in versions for path, digest in store.inputs_of(version).items()}
    return {path: digest for path, digest in seen.items() if path.is_file()}


def facts_of(path: Path, content: bytes | None = None) -> dict[str, Any]:
    if content is not None:
        return {"name": path.name, "sha256": sha256(content), "bytes": len(content)}
    with path.open("rb") as file:
        return {"name": path.name, "sha256": hashlib.file_digest(file, "sha256").hexdigest(), "bytes": file.tell()}


def _is_code(path: Path, is_executable: bool) -> bool:
    """On some disks every file may be run, so data is also known by its suffix."""
    return path.suffix in _CODE or (is_executable and path.suffix in _PROGRAMS)


def _is_users(path: Path, content: bytes) -> bool:
    """In a checkout, users also put their experiments and plug-ins among our configs."""
    if CONF not in path.parents:
        return True
    is_experiment = path.parent.name == "experiment" and path.stem != "none"
    return (ROOT / "pyproject.toml").is_file() and (is_experiment or bool(PLUGIN_KEY.search(content.decode())))
