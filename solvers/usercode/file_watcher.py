"""Notices which files a user's code reads or runs, so that its stored runs are dropped when such a file changes."""

import contextlib
import hashlib
import os
import shlex
import shutil
import sys
import time
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from solvers.files import cache_folder
from solvers.usercode.installed import is_installed
from solvers.usercode.isolated_imports import rebuilt_modules

_MAX_HASHED_BYTES = 256 * 2**20
# For each audit event that starts a program, the position of the command among the event's arguments
_COMMAND_POSITIONS = {"subprocess.Popen": 1, "os.posix_spawn": 1, "os.exec": 1, "os.spawn": 2, "os.system": 0}

_is_watching = ContextVar("is_watching", default=True)


@contextlib.contextmanager
def unwatched() -> Iterator[None]:
    """Hide from every `FileWatcher` the files that this thread opens inside the block, for the harness's own work."""
    token = _is_watching.set(False)
    try:
        yield
    finally:
        _is_watching.reset(token)


def file_digest(path: str) -> str:
    """Return a text that changes when the file does, or "missing" if the file cannot be read.

    The text is a hash of the content. For a very large file, it is the size and the modification time instead.
    """
    try:
        status = Path(path).stat()
        if status.st_size > _MAX_HASHED_BYTES:
            return f"{status.st_size} {status.st_mtime_ns}"
        return hashlib.sha256(Path(path).read_bytes()).hexdigest()[:32]
    except OSError:
        return "missing"


class FileWatcher:
    """Collects the files that this process opens, imports, loads as a library, or names in a command that it starts.

    It listens to Python's audit events. An audit hook cannot be removed, so it does that until the process ends.
    """

    def __init__(self) -> None:
        """Start watching this process."""
        self._start_time = time.time()
        self._working_folder = Path.cwd()
        self._known_modules = set(sys.modules)
        # These sets hold names as the code gave them: strings, bytes or paths, which need not name a file.
        self._used_names: set[Any] = set()
        self._written_names: set[Any] = set()
        self._missing_names: set[Any] = set()  # the code tried to read them, and they did not exist
        self._checked_names: set[Any] = set()
        self._input_digests: dict[str, str] = {}  # by path
        sys.addaudithook(self._on_audit_event)

    def _on_audit_event(self, event: str, arguments: tuple[Any, ...]) -> None:
        """Note the names of the files that an audit event reads, writes or runs."""
        if event == "open" and _is_watching.get() and isinstance(arguments[0], str | bytes | Path):
            name = arguments[0]
            flags = arguments[2]
            if flags & (os.O_WRONLY | os.O_CREAT | os.O_TRUNC):  # the mode "r+" often only reads, as in `np.memmap`
                self._written_names.add(name)
            elif name not in self._used_names and not _is_quoting_source():
                self._used_names.add(name)
                if not os.path.exists(name):  # noqa: PTH110 (unlike Path.exists, it takes bytes and never raises)
                    self._missing_names.add(name)
        elif event in ("ctypes.dlopen", "sqlite3.connect") and arguments[0]:
            self._used_names.add(arguments[0])
        elif event in _COMMAND_POSITIONS:
            with contextlib.suppress(ValueError, TypeError):
                self._used_names.update(_possible_paths_in(arguments[_COMMAND_POSITIONS[event]]))

    def inputs(self) -> set[tuple[str, str]]:
        """Return the paths of the user's input files so far, each with the file's digest when it was first seen.

        A file that has been written since the watcher started does not count as an input. A file that the code could
        not find does, since the code may do something else once it exists.
        """
        self._note_new_modules()
        new_names = self._used_names - self._written_names - self._checked_names
        self._checked_names |= new_names
        for name in new_names:
            with contextlib.suppress(OSError, ValueError, TypeError):
                path = Path(os.fsdecode(name))
                if self._is_user_input(path.absolute(), name in self._missing_names):
                    digest = file_digest(str(path))
                    for watched_path in self._paths_to_watch(path):
                        self._input_digests.setdefault(str(watched_path), digest)
        return set(self._input_digests.items())

    def _paths_to_watch(self, path: Path) -> list[Path]:
        """Return the paths by which a later sweep must look for a file that the code has named in this way.

        That sweep may be started in a copy of the working folder, where the same code reads the copy's files.
        """
        absolute_path = path.absolute()
        if not absolute_path.is_relative_to(self._working_folder):
            return [absolute_path]
        relative_path = absolute_path.relative_to(self._working_folder)
        return [path, relative_path] if path.is_absolute() else [relative_path]

    def _note_new_modules(self) -> None:
        """Add the files of the modules that were imported since the last call to the names in use."""
        new_modules = sys.modules.keys() - self._known_modules
        self._known_modules = set(sys.modules)
        for name in new_modules:
            # `__dict__` is read directly, because asking a lazy module for an attribute could make it load.
            file = getattr(sys.modules[name], "__dict__", {}).get("__file__")
            if file and sys.modules[name] is not rebuilt_modules.get(name):
                self._used_names.add(file)

    def _is_user_input(self, path: Path, was_missing: bool) -> bool:
        """Return whether a path is neither installed nor in a cache, and is an unmodified file or is still missing."""
        is_cached = path.is_relative_to(cache_folder()) or "__pycache__" in path.parts
        if is_installed(path) or is_cached:
            return False
        if not path.is_file():
            return was_missing and not path.exists()
        is_modified_since_start = self._start_time < path.stat().st_mtime <= time.time()
        return not is_modified_since_start


def _is_quoting_source() -> bool:
    """Return whether the file of the current audit event is opened only to show its lines, as in a traceback.

    numba does that for each function that it compiles. The function came in a package, so its file is no input.
    """
    try:
        opener = sys._getframe(2)
    except ValueError:
        return False
    return opener.f_globals.get("__name__") == "tokenize"


def _possible_paths_in(command: Any) -> list[str]:
    """Return all the words of a command that could name a file, except the running Python interpreter.

    Those are its arguments, its program as found on the PATH, and the words into which a shell would split each
    argument. `command` is a list of arguments or a single line.
    """
    if isinstance(command, str | bytes | Path):
        command = [command]
    arguments = [os.fsdecode(argument) for argument in command]
    words = list(arguments)
    program = shutil.which(arguments[0]) if arguments else None
    if program:
        words.append(program)
    with contextlib.suppress(ValueError):  # an argument has unbalanced quotes
        words += [word for argument in arguments for word in shlex.split(argument)]
    return [word for word in words if word != sys.executable]
