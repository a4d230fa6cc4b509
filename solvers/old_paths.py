"""Keeps the import paths of earlier releases working, and the names that members of public classes had in them.

Users' scripts import from these paths, and so do their pickles and the files that a sweep wrote under `inputs/`.
Importing this module installs the finder. It also lists the harness's one such path, so that there is a single table.
"""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

NEW_PATHS = {
    "harness.instances.formats": "harness.readers",
    "harness.instances.formats.readings": "harness.readers.readings",
    "solvers.instance": "solvers.problems.coverage.instance",
    "solvers.own": "solvers.usercode",
    "solvers.own.plugin": "solvers.usercode.plugin",
    "solvers.own.program": "solvers.usercode.program",
    "solvers.own.solver": "solvers.usercode.solver",
    "solvers.plugin": "solvers.usercode",
    "solvers.plugin.function": "solvers.usercode.plugin",
    "solvers.plugin.program": "solvers.usercode.program",
    "solvers.plugin.solver": "solvers.usercode.solver",
    "solvers.problems.own": "solvers.problems.custom.instance",
    "solvers.sent": "solvers.usercode.pickled_function",
}


class OldName:
    """A class attribute that reads the member with the new name, on the class and on its instances."""

    def __init__(self, new_name: str) -> None:
        self._new_name = new_name

    def __get__(self, instance: Any, owner: type) -> Any:
        return getattr(owner if instance is None else instance, self._new_name)


class _OldPathFinder:
    """An import hook that answers an old path with the very module that is at the new path."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        """Claim the import of `name` if it is an old path, and otherwise return None to leave it to other finders."""
        return ModuleSpec(name, self) if name in NEW_PATHS else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Return None, so that Python creates an empty placeholder module for `exec_module` to replace."""
        return None

    def exec_module(self, placeholder: ModuleType) -> None:
        """Import the module at the new path, and put it in `sys.modules` in place of the old path's placeholder."""
        sys.modules[placeholder.__name__] = importlib.import_module(NEW_PATHS[placeholder.__name__])


sys.meta_path.insert(0, _OldPathFinder())
