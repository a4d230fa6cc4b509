"""Holds the files of a user's algorithm in memory, to be hashed and to reach workers without a shared disk."""

import hashlib
import os
import posixpath
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from solvers.errors import InputError
from solvers.files import cache_folder, write_atomically

_MAX_BYTES = 256 * 2**20
_IGNORED_NAMES = {"__pycache__", ".git"}
_known_folders: dict[tuple[str, str], Path] = {}  # where each bundle was last found, by its root and its digest


@dataclass(frozen=True)
class Bundle:
    """A copy in memory of the files that a plug-in or a program consists of."""

    root: str  # the folder that the files were read from, or "" if they were not read from disk
    # For each path relative to the root: the file's content, and whether the file is executable
    files: dict[str, tuple[bytes, bool]] = field(repr=False)

    @classmethod
    def from_paths(cls, paths: Iterable[Path], folders: Sequence[Path]) -> "Bundle":
        """Read the files at `paths` into a bundle. A path that is a folder stands for all the files below it.

        The root is the deepest folder that contains those files and also `folders`, which are not themselves read.
        """
        files = sorted({file for path in paths for file in _files_at(path)})
        if sum(file.stat().st_size for file in files) > _MAX_BYTES:
            raise InputError(
                "A plug-in's files are larger than 256 MiB in total, which is too much to send to each worker. "
                "List fewer files under needs."
            )
        root = Path(os.path.commonpath([*folders, *(file.parent for file in files)]))
        contents = {file.relative_to(root).as_posix(): (file.read_bytes(), os.access(file, os.X_OK)) for file in files}
        return cls(str(root), contents)

    @cached_property
    def digest(self) -> str:
        """A hash of the files' names and contents. It does not depend on the folders that they are in.

        The versions in output folders and the seeds of problem files come from this hash, so it must not change.
        """
        names_and_hashes = sorted(
            (Path(name).name, hashlib.sha256(content).hexdigest()) for name, (content, _) in self.files.items()
        )
        return hashlib.sha256(repr(names_and_hashes).encode()).hexdigest()[:16]

    @cached_property
    def layout_digest(self) -> str:
        """A hash of the files' contents and of their paths from the root."""
        return self.digest_seen_from("")

    def digest_seen_from(self, entry_file: str) -> str:
        """Return a hash of the files' contents, of which one is the entry file, and of their paths from that file.

        Unlike the root, these paths do not depend on the folder from which a sweep is started.
        """
        paths_and_hashes = sorted(
            (posixpath.relpath(f"/{name}", f"/{entry_file}"), hashlib.sha256(content).hexdigest())
            for name, (content, _) in self.files.items()
        )
        return hashlib.sha256(repr(paths_and_hashes).encode()).hexdigest()[:16]

    def folder_on_disk(self) -> Path:
        """Return a folder on this machine that holds the bundle's files.

        That is the original folder if its files are here and unchanged. Otherwise the files are written to a copy.
        """
        key = self.root, self.layout_digest
        if key not in _known_folders or not self._is_intact_in(_known_folders[key]):
            has_original = bool(self.root) and self._is_intact_in(Path(self.root))
            _known_folders[key] = Path(self.root) if has_original else self._unpack()
        return _known_folders[key]

    def _is_intact_in(self, folder: Path) -> bool:
        """Return whether the folder holds every file of the bundle, with the same content."""
        try:
            return folder.is_dir() and all(
                (folder / name).read_bytes() == content for name, (content, _) in self.files.items()
            )
        except OSError:
            return False

    def _unpack(self) -> Path:
        """Return a folder with a copy of the files: in the cache, or a temporary one if the cache cannot be written."""
        folder = cache_folder() / "plugins" / self.layout_digest
        try:
            if not self._is_intact_in(folder):
                self._write_to(folder)
        except OSError:
            folder = Path(tempfile.mkdtemp(prefix="mkcp-"))
            self._write_to(folder)
        return folder

    def _write_to(self, folder: Path) -> None:
        """Write the bundle's files into a folder, which is created if necessary."""
        folder.mkdir(parents=True, exist_ok=True)
        for name, (content, is_executable) in self.files.items():
            write_atomically(folder / name, content, 0o755 if is_executable else None)


def _files_at(path: Path) -> Iterator[Path]:
    """Yield the path itself, or if it is a folder, all the files below it except Python's caches and Git's files."""
    if not path.is_dir():
        yield path
        return
    for file in path.rglob("*"):
        if file.is_file() and _IGNORED_NAMES.isdisjoint(file.relative_to(path).parts):
            yield file
