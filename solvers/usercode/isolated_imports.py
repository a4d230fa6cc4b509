"""Lets a plug-in import modules from its own folders, without mixing them up with those of other plug-ins.

Python keeps one module for each name in `sys.modules`. But two plug-ins may each have a `helper.py`, and a user may
edit one between two sweeps in the same notebook. So such modules are hidden while a plug-in is imported.
"""

import contextlib
import importlib
import os
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from solvers.usercode.local_imports import is_project_file

_kept_folders: list[str] = []  # the folders that earlier plug-ins have left on `sys.path`
rebuilt_modules: dict[str, ModuleType] = {}  # the user's modules that came in packages and not from files, by name


@dataclass
class ImportPolicy:
    """How this process treats the folders and modules of the plug-ins that it imports."""

    # Whether they stay in `sys.path` and `sys.modules` afterwards, as a script's would. A process that runs only one
    # algorithm sets this, so that the user's functions can also import while they run.
    keeps_modules: bool = False
    on_new_folders: Callable[[list[str]], None] = lambda folders: None  # called once they are on `sys.path`


policy = ImportPolicy()


@contextlib.contextmanager
def importing_from(folders: list[str], own_modules: dict[str, ModuleType] | None = None) -> Iterator[None]:
    """Put the folders first on `sys.path`, and hide the modules that were imported from plug-ins' folders before.

    No bytecode is written meanwhile. On exit all of this is undone, unless `policy.keeps_modules` is set.
    The modules in `own_modules` can be imported meanwhile, and those imported from the folders are added to it.
    """
    previous_path = list(sys.path)
    previous_dont_write_bytecode = sys.dont_write_bytecode
    own_modules = {} if own_modules is None else own_modules
    hidden_names = {*_modules_imported_from([*_kept_folders, *folders]), *rebuilt_modules, *own_modules} - {"__main__"}
    hidden_modules = {name: sys.modules.pop(name) for name in hidden_names if name in sys.modules}
    sys.modules.update(own_modules)
    sys.path[:0] = folders
    sys.dont_write_bytecode = True
    importlib.invalidate_caches()
    policy.on_new_folders(folders)
    try:
        yield
    finally:
        own_modules.update({name: sys.modules[name] for name in _modules_imported_from(folders)})
        if policy.keeps_modules:
            _kept_folders.extend(folders)
            for name, module in hidden_modules.items():
                if name not in sys.modules or name in rebuilt_modules:
                    sys.modules[name] = module
        else:
            for name in _modules_imported_from(folders):
                del sys.modules[name]
            sys.modules.update(hidden_modules)
            sys.path[:] = previous_path
            sys.dont_write_bytecode = previous_dont_write_bytecode


def _modules_imported_from(folders: list[str]) -> list[str]:
    """Return the names of the user's loaded modules that were found because one of these folders was on `sys.path`.

    A library in a virtual environment that merely lies inside such a folder is not among them.
    """
    folder_prefixes = tuple(str(Path(folder)).rstrip(os.sep) + os.sep for folder in folders)
    names = []
    for name, module in list(sys.modules.items()):
        attributes = getattr(module, "__dict__", {})
        location = attributes.get("__file__")
        if not location:  # a namespace package has only folders
            location = next(iter(attributes.get("__path__") or ()), None)
        if not isinstance(location, str) or not location.startswith(folder_prefixes):
            continue
        top_level_name = name.partition(".")[0]
        is_from_folders = location.startswith(tuple(prefix + top_level_name for prefix in folder_prefixes))
        if is_from_folders and name != "solvers" and not is_project_file(Path(location)):
            names.append(name)
    return names
