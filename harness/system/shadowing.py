"""Keep the built-in package `solvers` importable when the user has a package or module of the same name.

Python would import only the first `solvers` on its path. Here the two are merged instead: the package's `__path__`
lists the built-in folder and then the user's, and any other name is looked up in the user's `__init__.py`.
"""

import importlib.machinery
import importlib.util
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

_BUILT_IN_FOLDER = Path(__file__).resolve().parents[2] / "solvers"
_BUILT_IN_INIT = _BUILT_IN_FOLDER / "__init__.py"


def claim_solvers(folders: list[str] | None = None) -> None:
    """Make the package `solvers` hold the built-in modules first, and then those of the user's package of that name.

    The user's package is looked for in `folders`, or on `sys.path` if that is None.
    """
    if not (_BUILT_IN_FOLDER / "base.py").is_file():  # the harness is installed in an unusual way; leave it to Python
        return
    package: Any = sys.modules.get("solvers")
    if package is None:
        package = _import_built_in_package()
    _check_no_built_in_module_is_shadowed()

    user_folders = [path for path in getattr(package, "__path__", []) if Path(path).resolve() != _BUILT_IN_FOLDER]
    user_spec = importlib.machinery.PathFinder.find_spec("solvers", folders)
    if user_spec and user_spec.origin != str(_BUILT_IN_INIT):
        user_folders += user_spec.submodule_search_locations or []
        imported_file = vars(package).get("__file__", "")
        if user_spec.origin and not imported_file.startswith(user_spec.origin):
            package.__getattr__ = _lazy_attribute_lookup(user_spec)
    package.__path__ = list(dict.fromkeys([str(_BUILT_IN_FOLDER), *user_folders]))
    # The built-in __init__.py imports this module, but has not run if the user's package was imported first.
    importlib.import_module("solvers.old_paths")


def _import_built_in_package() -> Any:
    """Import the built-in `solvers` from its folder, whatever comes first on `sys.path`, and return it."""
    spec: Any = importlib.util.spec_from_file_location("solvers", _BUILT_IN_INIT)
    package = importlib.util.module_from_spec(spec)
    sys.modules["solvers"] = package
    spec.loader.exec_module(package)
    return package


def _check_no_built_in_module_is_shadowed() -> None:
    """Raise ImportError if a module of the user's has already been imported under the name of a built-in one."""
    for path in _BUILT_IN_FOLDER.iterdir():
        module = sys.modules.get(f"solvers.{path.stem}")
        file = getattr(module, "__file__", None)
        if file and not Path(file).resolve().is_relative_to(_BUILT_IN_FOLDER):
            raise ImportError(f"Your module solvers.{path.stem} has the name of one of the harness's. Rename it.")


def _lazy_attribute_lookup(user_spec: Any) -> Callable[[str], Any]:
    """Return a module `__getattr__` that finds names in the user's `__init__.py`, for `from solvers import name`.

    The user's file runs only when the first such name is asked for.
    """
    user_module: Any = None

    def look_up(name: str) -> Any:
        """Return an attribute of the user's module, which is loaded on first use. Built-in modules take precedence."""
        nonlocal user_module
        if name.startswith("__") or (_BUILT_IN_FOLDER / name).exists() or (_BUILT_IN_FOLDER / f"{name}.py").exists():
            raise AttributeError(name)  # Python then imports the built-in module, if there is one
        if user_module is None:
            user_module = importlib.util.module_from_spec(user_spec)
            user_spec.loader.exec_module(user_module)
        return getattr(user_module, name)

    return look_up
