"""Finding the files that an output folder leaves out, among the files that the user supplies with --instances."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from harness.instances.sources import find_files
from harness.readers.text import InputText
from harness.snapshot.exclusions import describe_file
from solvers.errors import InputError

FileRecord = Mapping[str, Any]  # what sweep.json says of a file: its "name", "bytes" and "sha256"


class SuppliedFiles:
    """The files at some paths, to be looked up by hash or by name.

    With no `paths`, these are the instance files where the `sweeps` read them, which works on the sweeps' own machine.
    """

    def __init__(self, paths: Sequence[str], sweeps: Sequence[Mapping[str, Any]]) -> None:
        """Collect the files at these paths, or if there are no paths, the files that the sweeps read."""
        files = [file for path in paths for file in _files_at(path)] if paths else _files_read_by(sweeps)
        self._files = [file.absolute() for file in files]
        self._hashes: dict[Path, str] = {}

    def matching(self, record: FileRecord) -> list[Path]:
        """Return one file with the recorded hash, under any name, or else all the (edited) files with the name."""
        same_size = self._files_by_size.get(record["bytes"], ())
        identical = [file for file in same_size if self.has_recorded_hash(file, record)]
        if not identical:
            return self.with_name(record["name"])
        identical.sort(key=lambda file: file.name != record["name"])  # prefer the recorded name
        return identical[:1]

    def with_name(self, name: str) -> list[Path]:
        """Return the files that have this name, with or without their suffix."""
        return self._files_by_name.get(name, [])

    def has_recorded_hash(self, file: Path, record: FileRecord) -> bool:
        """Return whether a file has the hash in this record. Each file is hashed only once."""
        if file not in self._hashes:
            self._hashes[file] = describe_file(file)["sha256"]
        return self._hashes[file] == record["sha256"]

    @cached_property
    def _files_by_size(self) -> dict[int, list[Path]]:
        """The supplied files, by their size in bytes."""
        files_by_size: dict[int, list[Path]] = {}
        for file in self._files:
            files_by_size.setdefault(file.stat().st_size, []).append(file)
        return files_by_size

    @cached_property
    def _files_by_name(self) -> dict[str, list[Path]]:
        """The supplied files, each under its file name and under the name that its instance would get."""
        files_by_name: dict[str, list[Path]] = {}
        for file in self._files:
            for name in {file.name, InputText(file, b"").stem}:
                files_by_name.setdefault(name, []).append(file)
        return files_by_name


def file_instance_configs(sweep: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Return each distinct `instances` section of a sweep's configs that reads the user's files."""
    sections = [config.get("instances", {}) for config in (sweep.get("config", {}), *sweep.get("jobs", ()))]
    distinct_sections = {repr(section): section for section in sections if section.get("source") == "files"}
    return list(distinct_sections.values())


def _files_read_by(sweeps: Sequence[Mapping[str, Any]]) -> list[Path]:
    """Return the files of instances, weights and sites that are still where the sweeps read them."""
    files = []
    for sweep in sweeps:
        for config in file_instance_configs(sweep):
            for key in ("path", "weights", "sites"):
                files += _existing_files(config.get(key))
    return files


def _files_at(pattern: str) -> list[Path]:
    """Return the files that one --instances names: a file, a glob's matches, or a folder's files at any depth."""
    path = Path(pattern).expanduser()
    if path.is_dir():
        return sorted(file for file in path.rglob("*") if file.is_file())
    files = _existing_files(pattern)
    if not files:
        raise InputError(f"There is no file at {pattern}. Check --instances.")
    return files


def _existing_files(pattern: Any) -> list[Path]:
    """Return the files that a config value names, ignoring any #SHEET. A value that names none gives an empty list."""
    try:
        if "#" in str(pattern):
            pattern = pattern.partition("#")[0]
        return [file for file in find_files(pattern) if file.is_file()]
    except (ValueError, OSError, AttributeError, RuntimeError):
        return []
