"""The files that a user's code is seen to read or run, so that its stored runs go when one of them changes."""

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
from solvers.usercode.bundle import is_ours

_SYSTEM = ("/proc", "/sys", "/dev", "/etc", "/usr/share", "/usr/lib", "/lib", "/lib64", "/System")
_LARGE = 2**28  # bytes; of a larger file, the size and the time stand for the content
_COMMAND_AT = {"subprocess.Popen": 1, "os.posix_spawn": 1, "os.exec": 1, "os.spawn": 2, "os.system": 0}


@cache
def _installed_folders() -> tuple[str, ...]:
    libraries = [*site.getsitepackages(), site.getusersitepackages(), str(Path(os.__file__).parent)]
    return tuple(f"{os.path.realpath(folder)}{os.sep}" for folder in (*libraries, *_SYSTEM))


def is_installed(path: Path) -> bool:
    """Whether a file belongs to Python, a library, the system or the harness."""
    return os.path.realpath(path).startswith(_installed_folders()) or is_ours(path.resolve())


def fingerprint(path: str) -> str:
    try:
        if (facts := Path(path).stat()).st_size > _LARGE:
            return f"{facts.st_size} {facts.st_mtime_ns}"
        return hashlib.sha256(Path(path).read_bytes()).hexdigest()[:32]
    except OSError:
        return "missing"


class Watcher:
    """Listens to Python's audit events, for the rest of this process's life."""

    def __init__(self) -> None:
        self._started, self._modules = time.time(), set(sys.modules)
        self._named: set[Any] = set()
        self._written: set[Any] = set()
        self._judged: set[Any] = set()
        sys.addaudithook(self._hear)

    def _hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and isinstance(arguments[0], str | bytes | Path):
            (self._written if arguments[2] & (os.O_WRONLY | os.O_RDWR) else self._named).add(arguments[0])
        elif event == "ctypes.dlopen" and arguments[0]:
            self._named.add(arguments[0])
        elif event in _COMMAND_AT:
            with contextlib.suppress(ValueError, TypeError):
                self._named.update(_words_of(arguments[_COMMAND_AT[event]]))

    def news(self) -> list[tuple[str, str]]:
        """The path and the hash of each input not yet told. What was written since the start is no input."""
        modules, self._modules = sys.modules.keys() - self._modules, set(sys.modules)
        self._named.update(
            filter(None, (getattr(sys.modules[name], "__dict__", {}).get("__file__") for name in modules))
        )
        named, found = self._named - self._written - self._judged, {}
        self._judged |= named
        for name in named:
            with contextlib.suppress(OSError, ValueError, TypeError):
                path = Path(os.fsdecode(name)).absolute()
                is_ours_or_derived = (
                    is_installed(path) or path.is_relative_to(cache_folder()) or "__pycache__" in path.parts
                )
                if (
                    path.is_file()
                    and not is_ours_or_derived
                    and not self._started < path.stat().st_mtime <= time.time()
                ):
                    found[str(path)] = fingerprint(str(path))
        return list(found.items())


def _words_of(command: Any) -> list[str]:
    """Its arguments, the words of a line for a shell, and the program's place on the PATH."""
    arguments = [os.fsdecode(one) for one in ([command] if isinstance(command, str | bytes | Path) else command)]
    programs = filter(None, map(shutil.which, arguments[:1]))
    words = [*arguments, *(program for program in programs if program != sys.executable)]
    with contextlib.suppress(ValueError):
        words += [word for argument in arguments for word in shlex.split(argument)]
    return [word for word in words if word != sys.executable]
