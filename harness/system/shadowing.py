"""Keeping our package `solvers` importable where the user has one of that name."""

import importlib.machinery
import importlib.util
import sys
from pathlib import Path
from typing import Any

_OURS = Path(__file__).resolve().parents[2] / "solvers"


def claim_solvers(folders: list[str] | None = None) -> None:
    """Make `solvers` hold our modules first, and then those of the user's package in `folders` or on the path."""
    if not (_OURS / "base.py").is_file():  # installed in an unusual way, so leave it to Python
        return
    package: Any = sys.modules.get("solvers")
    if package is None:
        spec: Any = importlib.util.spec_from_file_location("solvers", _OURS / "__init__.py")
        package = sys.modules["solvers"] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(package)
    _refuse_imported_namesakes()
    places = [place for place in getattr(package, "__path__", []) if Path(place).resolve() != _OURS]
    theirs = importlib.machinery.PathFinder.find_spec("solvers", folders)
    if theirs and theirs.origin != str(_OURS / "__init__.py"):
        places += theirs.submodule_search_locations or []
        if theirs.origin and not vars(package).get("__file__", "").startswith(theirs.origin):
            package.__getattr__ = _names_of(theirs)
    package.__path__ = list(dict.fromkeys([str(_OURS), *places]))
    importlib.import_module("solvers.old_paths")  # our own __init__.py has not run if the user's package came first


def _refuse_imported_namesakes() -> None:
    for path in _OURS.iterdir():
        file = getattr(sys.modules.get(f"solvers.{path.stem}"), "__file__", None)
        if file and not Path(file).resolve().is_relative_to(_OURS):
            raise ImportError(f"Your module solvers.{path.stem} has the name of one of the harness's. Rename it.")


def _names_of(spec: Any) -> Any:
    """For `from solvers import name`: the user's `__init__.py` runs only when that asks for it."""
    modules: list[Any] = []

    def find(name: str) -> Any:
        if name.startswith("__") or any((_OURS / f"{name}{end}").exists() for end in ("", ".py")):
            raise AttributeError(name)
        if not modules:
            modules.append(importlib.util.module_from_spec(spec))
            spec.loader.exec_module(modules[0])
        return getattr(modules[0], name)

    return find
