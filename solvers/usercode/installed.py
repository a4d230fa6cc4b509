"""Tells the user's own files and modules from those of Python, of libraries and of the harness."""

import contextlib
import os
import site
import sys
from functools import cache
from pathlib import Path
from types import ModuleType

from solvers.usercode.local_imports import is_project_file

_SYSTEM_FOLDERS = ("/proc", "/sys", "/dev", "/etc", "/usr/share", "/usr/lib", "/lib", "/lib64", "/System")
_LIBRARY_FOLDER_NAMES = {"site-packages", "dist-packages"}


def is_installed(path: Path) -> bool:
    """Return whether a file belongs to Python, a library, the system or the harness, and so is not the user's."""
    real_path = Path(os.path.realpath(path))
    if str(real_path).startswith(_installed_folders()) or is_project_file(real_path):
        return True
    if not _LIBRARY_FOLDER_NAMES.isdisjoint((*path.parts, *real_path.parts)):
        return True
    return any(part.name in _names_installed_in(part.parent) for part in (real_path, *real_path.parents))


@cache
def _installed_folders() -> tuple[str, ...]:
    """Return the folders of Python, its libraries and the system, each with a trailing separator."""
    libraries = [*site.getsitepackages(), site.getusersitepackages(), str(Path(os.__file__).parent)]
    return tuple(f"{os.path.realpath(folder)}{os.sep}" for folder in (*libraries, *_SYSTEM_FOLDERS))


@cache
def _names_installed_in(folder: Path) -> frozenset[str]:
    """Return the names of the files and folders that an installer put into a folder, as `pip install --target` does."""
    names: set[str] = set()
    with contextlib.suppress(OSError):
        for record in folder.glob("*.dist-info/RECORD"):
            for line in record.read_text(errors="replace").splitlines():
                recorded_path = line.partition(",")[0]
                names.add(recorded_path.partition("/")[0])
    return frozenset(names)


def is_user_module(module: ModuleType) -> bool:
    """Return whether a module is the user's own Python code: a script, a notebook, or a module that is not installed.

    A compiled extension never counts, since it can only be imported.
    """
    variables = vars(module)  # asking a lazy module for an attribute could make it load
    name = variables.get("__name__", "")
    if name == "__main__":
        return True
    file = variables.get("__file__")
    if isinstance(file, str):
        return is_user_source(file)
    folders = list(variables.get("__path__") or ())
    if folders:  # a package without an __init__.py
        return not any(is_installed(Path(folder)) for folder in folders)
    if variables.get("__spec__") is not None or name in sys.builtin_module_names:
        return False
    # The module was made while the program ran. Some libraries do that for their submodules.
    parent = sys.modules.get(name.rpartition(".")[0])
    return parent is None or is_user_module(parent)


@cache
def is_user_source(file: str) -> bool:
    """Return whether a path names a Python file that is not installed."""
    return file.endswith(".py") and not is_installed(Path(file))
