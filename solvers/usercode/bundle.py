"""The files of a user's algorithm, held in memory: they reach workers without a shared disk, and are hashed."""

import ast
import hashlib
import os
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from solvers.errors import InputError
from solvers.files import cache_folder, write_atomically

_MOST_BYTES = 2**28
_OURS = Path(__file__).resolve().parents[2]
_NEVER_SENT = {"__pycache__", ".git"}
_places: dict[tuple[str, str], Path] = {}


@dataclass(frozen=True)
class Bundle:
    root: str  # where the files were read; empty if they came from nowhere
    files: dict[str, tuple[bytes, bool]] = field(repr=False)  # by relative path: the content, and whether it may be run

    @classmethod
    def of(cls, paths: Iterable[Path], folders: Sequence[Path]) -> "Bundle":
        """`folders` lie under the root too."""
        files = sorted({file for path in paths for file in _files_in(path)})
        if sum(file.stat().st_size for file in files) > _MOST_BYTES:
            raise InputError("A plug-in's files pass 256 MiB, too much to send to each worker. List fewer under needs.")
        root = Path(os.path.commonpath([*folders, *(file.parent for file in files)]))
        content = {file.relative_to(root).as_posix(): (file.read_bytes(), os.access(file, os.X_OK)) for file in files}
        return cls(str(root), content)

    @cached_property
    def digest(self) -> str:
        """Of the names and contents, but not of where they lie."""
        hashes = sorted(
            (Path(name).name, hashlib.sha256(content).hexdigest()) for name, (content, _) in self.files.items()
        )
        return hashlib.sha256(repr(hashes).encode()).hexdigest()[:16]

    def place(self) -> Path:
        """A folder that holds these files: their own if it is here and unchanged, else a copy."""
        if (self.root, self.digest) not in _places or not self._lies_in(_places[self.root, self.digest]):
            _places[self.root, self.digest] = (
                Path(self.root) if self.root and self._lies_in(Path(self.root)) else self._unpack()
            )
        return _places[self.root, self.digest]

    def _lies_in(self, folder: Path) -> bool:
        try:
            return folder.is_dir() and all((folder / name).read_bytes() == one for name, (one, _) in self.files.items())
        except OSError:
            return False

    def _unpack(self) -> Path:
        folder = cache_folder() / "plugins" / self.digest
        try:
            return folder if self._lies_in(folder) else self._write(folder)
        except OSError:
            return self._write(Path(tempfile.mkdtemp(prefix="mkcp-")))

    def _write(self, folder: Path) -> Path:
        folder.mkdir(parents=True, exist_ok=True)
        for name, (content, runnable) in self.files.items():
            write_atomically(folder / name, content, 0o755 if runnable else None)
        return folder


def _files_in(path: Path) -> Iterator[Path]:
    if not path.is_dir():
        yield path
    for file in path.rglob("*") if path.is_dir() else ():
        if file.is_file() and not _NEVER_SENT.intersection(file.relative_to(path).parts):
            yield file


def with_local_imports(file: Path, folders: Sequence[Path]) -> set[Path]:
    """The file, and the modules in these folders that it imports, directly or through others."""
    found, waiting = {file}, [file]
    while waiting:
        importer = waiting.pop()
        for level, name in imports_in(importer.read_bytes()):
            places = importer.parents[level - 1 : level] if level else folders
            modules = next(filter(None, (_modules_along(place, name) for place in places)), [])
            waiting += (new := [module for module in modules if module not in found and not is_ours(module)])
            found.update(new)
    return found


def is_ours(path: Path) -> bool:
    return any(path.is_relative_to(_OURS / package) for package in ("harness", "solvers"))


def imports_in(source: bytes) -> Iterator[tuple[int, str]]:
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # importing it will say so
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((0, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ((node.level, f"{node.module or ''}.{alias.name}".lstrip(".")) for alias in node.names)


def _modules_along(folder: Path, name: str) -> list[Path]:
    modules = []
    for part in name.split("."):
        modules += [file for file in (folder / part / "__init__.py", folder / f"{part}.py") if file.is_file()][:1]
        folder = folder / part
    return modules
