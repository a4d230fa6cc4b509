"""The files that a folder left out, among those that the user offers."""

from collections.abc import Mapping, Sequence
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from harness.instances.sources import find_files
from harness.readers.text import InputText
from harness.snapshot.exclusions import describe_file
from solvers.errors import InputError


class SuppliedFiles:
    def __init__(self, given: Sequence[str], sweeps: Sequence[Mapping[str, Any]]) -> None:
        """With none `given`, it looks where the sweeps did, which serves on the machine that made them."""
        self._files = [file.absolute() for path in given for file in _files_at(path)]
        for node in () if given else (node for sweep in sweeps for node in instances_nodes(sweep)):
            self._files += [
                file.absolute() for key in ("path", "weights", "sites") for file in _still_at(node.get(key))
            ]
        self._hash_of = cache(lambda file: describe_file(file)["sha256"])

    @cached_property
    def _by_size(self) -> dict[int, list[Path]]:
        found: dict[int, list[Path]] = {}
        for file in self._files:
            found.setdefault(file.stat().st_size, []).append(file)
        return found

    @cached_property
    def _by_name(self) -> dict[str, list[Path]]:
        found: dict[str, list[Path]] = {}
        for file in self._files:
            for name in {file.name, InputText(file, b"").stem}:
                found.setdefault(name, []).append(file)
        return found

    def like(self, facts: Mapping[str, Any]) -> list[Path]:
        """The file with that hash, under any name. Or else those of its name, which have been edited."""
        same = [file for file in self._by_size.get(facts["bytes"], ()) if self.is_same(file, facts)]
        return sorted(same, key=lambda file: file.name != facts["name"])[:1] or self.named(facts["name"])

    def is_same(self, file: Path, facts: Mapping[str, Any]) -> bool:
        return self._hash_of(file) == facts["sha256"]

    def named(self, name: str) -> list[Path]:
        """With its suffix or without."""
        return self._by_name.get(name, [])


def instances_nodes(sweep: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Each way in which a sweep read the user's files."""
    nodes = (one.get("instances", {}) for one in (sweep.get("config", {}), *sweep.get("jobs", ())))
    return list({repr(node): node for node in nodes if node.get("source") == "files"}.values())


def _files_at(given: str) -> list[Path]:
    if (path := Path(given).expanduser()).is_dir():
        return sorted(file for file in path.rglob("*") if file.is_file())
    if not (files := _still_at(given)):
        raise InputError(f"There is no file at {given}. Check --instances.")
    return files


def _still_at(pattern: Any) -> list[Path]:
    try:
        return [
            file for file in find_files(pattern.partition("#")[0] if "#" in str(pattern) else pattern) if file.is_file()
        ]
    except (ValueError, OSError, AttributeError, RuntimeError):
        return []
