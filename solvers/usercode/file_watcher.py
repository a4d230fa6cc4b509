"""Notices which files a user's code reads or runs, so that its stored runs are dropped when such a file changes."""

import contextlib
import hashlib
import os
import shlex
import shutil
import site
import sys
import time
from functools import cache
from pathlib import Path
from typing import Any

from solvers.files import cache_folder
from solvers.usercode.local_imports import is_project_file

_SYSTEM_FOLDERS = ("/proc", "/sys", "/dev", "/etc", "/usr/share", "/usr/lib", "/lib", "/lib64", "/System")
_MAX_HASHED_BYTES = 256 * 2**20
# For each audit event that starts a program, the position of the command among the event's arguments
_COMMAND_POSITIONS = {"subprocess.Popen": 1, "os.posix_spawn": 1, "os.exec": 1, "os.spawn": 2, "os.system": 0}


@cache
def _installed_folders() -> tuple[str, ...]:
    """Return the folders of Python, its libraries and the system, each with a trailing separator."""
    libraries = [*site.getsitepackages(), site.getusersitepackages(), str(Path(os.__file__).parent)]
    return tuple(f"{os.path.realpath(folder)}{os.sep}" for folder in (*libraries, *_SYSTEM_FOLDERS))


def is_installed(path: Path) -> bool:
    """Return whether a file belongs to Python, a library, the system or the harness, and so is not the user's."""
    return os.path.realpath(path).startswith(_installed_folders()) or is_project_file(path.resolve())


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
        self._start_time = time.time()
        self._known_modules = set(sys.modules)
        # These sets hold names as the code gave them: strings, bytes or paths, which need not name a file.
        self._used_names: set[Any] = set()
        self._written_names: set[Any] = set()
        self._checked_names: set[Any] = set()
        sys.addaudithook(self._on_audit_event)

    def _on_audit_event(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and isinstance(arguments[0], str | bytes | Path):
            name = arguments[0]
            flags = arguments[2]
            if flags & (os.O_WRONLY | os.O_RDWR):
                self._written_names.add(name)
            else:
                self._used_names.add(name)
        elif event == "ctypes.dlopen" and arguments[0]:
            self._used_names.add(arguments[0])
        elif event in _COMMAND_POSITIONS:
            with contextlib.suppress(ValueError, TypeError):
                self._used_names.update(_possible_paths_in(arguments[_COMMAND_POSITIONS[event]]))

    def new_inputs(self) -> list[tuple[str, str]]:
        """Return the absolute path and the digest of each of the user's input files that no earlier call returned.

        A file that has been written since the watcher started does not count as an input.
        """
        self._note_new_modules()
        new_names = self._used_names - self._written_names - self._checked_names
        self._checked_names |= new_names
        digests = {}
        for name in new_names:
            with contextlib.suppress(OSError, ValueError, TypeError):
                path = Path(os.fsdecode(name)).absolute()
                if self._is_user_input(path):
                    digests[str(path)] = file_digest(str(path))
        return list(digests.items())

    def _note_new_modules(self) -> None:
        """Add the files of the modules that were imported since the last call to the names in use."""
        new_modules = sys.modules.keys() - self._known_modules
        self._known_modules = set(sys.modules)
        for name in new_modules:
            # `__dict__` is read directly, because asking a lazy module for an attribute could make it load.
            file = getattr(sys.modules[name], "__dict__", {}).get("__file__")
            if file:
                self._used_names.add(file)

    def _is_user_input(self, path: Path) -> bool:
        """Return whether the path is a file that is not installed, not in a cache, and not modified since the start."""
        is_cached = path.is_relative_to(cache_folder()) or "__pycache__" in path.parts
        if is_installed(path) or is_cached or not path.is_file():
            return False
        is_modified_since_start = self._start_time < path.stat().st_mtime <= time.time()
        return not is_modified_since_start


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
