"""Keeps the user's folders and files from standing in for a library.

Python looks for modules in the working folder or beside the script first. A folder there named `coverage` would be
taken for the optional package that numba tries to import, and a package named `yaml` would replace PyYAML. So what lies
in such a folder is hidden from the imports of libraries and of the harness. The user's own code still finds all of it.
"""

import os
import sys
from importlib import machinery, util
from opcode import opmap
from pathlib import Path
from types import FrameType, ModuleType

_OWN_PACKAGES = ("harness", "solvers")
_ROOT = Path(__file__).resolve().parents[1]  # a checkout, or the folder of installed libraries
_LIBRARY_PREFIXES = (
    "<frozen ",
    f"{Path(os.__file__).parent}{os.sep}",
    *(f"{root / package}{os.sep}" for root in (_ROOT, Path(__file__).parents[1]) for package in _OWN_PACKAGES),
)
_LIBRARY_FOLDER_NAMES = ("site-packages", "dist-packages")
_LOADERS = (
    (machinery.ExtensionFileLoader, machinery.EXTENSION_SUFFIXES),
    (machinery.SourceFileLoader, machinery.SOURCE_SUFFIXES),
    (machinery.SourcelessFileLoader, machinery.BYTECODE_SUFFIXES),
)


class _UserFolderFinder(machinery.FileFinder):
    """Finds the modules in one of the user's folders, unless a library is asking."""

    def find_spec(self, fullname: str, target: ModuleType | None = None) -> machinery.ModuleSpec | None:
        """Return how to load the module of this name from the folder, or None if it is not there or is hidden."""
        spec = super().find_spec(fullname, target)
        may_be_hidden = spec is not None and "." not in fullname and fullname not in _OWN_PACKAGES
        return None if may_be_hidden and _is_library_importing() else spec


def hide_from_libraries() -> None:
    """Hide the user's folders from the imports of libraries, for the rest of this process."""
    sys.path_hooks.insert(0, _finder_for)
    for folder in list(sys.path_importer_cache):
        if _is_user_folder(folder):
            del sys.path_importer_cache[folder]


def is_library_installed(name: str) -> bool:
    """Return whether a library of this name can be imported. A plain folder of that name does not count."""
    spec = util.find_spec(name)
    return spec is not None and spec.origin is not None


def library_path() -> str:
    """Return the PYTHONPATH for a child process that needs only libraries."""
    return os.pathsep.join(folder for folder in _import_path() if not _is_user_folder(folder))


def child_path() -> str:
    """Return the PYTHONPATH with which a child process can import all that this process can.

    The user's folders come last, since the child imports some modules before it can hide them. A checkout of the
    harness keeps its place, so that the child runs the same code.
    """
    return os.pathsep.join(sorted(_import_path(), key=_holds_only_user_code))


def without_user_code(python_path: str) -> str:
    """Return a PYTHONPATH without the user's folders, except for a checkout of the harness."""
    return os.pathsep.join(folder for folder in python_path.split(os.pathsep) if not _holds_only_user_code(folder))


def _holds_only_user_code(folder: str) -> bool:
    """Return whether this is one of the user's folders, and not the checkout from which the harness runs."""
    return _is_user_folder(folder) and Path(folder).resolve() != _ROOT


def _import_path() -> list[str]:
    """Return the folders on `sys.path` as absolute paths. The entry "" counts only if it stands for a checkout."""
    return [str(Path(folder).absolute()) for folder in sys.path if folder or Path().resolve() == _ROOT]


def _finder_for(folder: str) -> _UserFolderFinder:
    """Return the finder for one of the user's folders. Raise ImportError for any other, which leaves it to Python."""
    if not _is_user_folder(folder):
        raise ImportError(f"{folder} is not one of the user's folders")
    return _UserFolderFinder(folder, *_LOADERS)


def _is_user_folder(folder: str) -> bool:
    """Return whether this is the working folder, the script's folder or a checkout, and has no libraries installed."""
    script = getattr(sys.modules.get("__main__"), "__file__", None)
    try:
        path = Path(folder).resolve()
        user_folders = [_ROOT, Path.cwd().resolve(), *([Path(script).resolve().parent] if script else [])]
        return path in user_folders and not _is_library_file(f"{path}{os.sep}") and not any(path.glob("*.dist-info"))
    except (OSError, RuntimeError, ValueError):  # the working folder may have been deleted
        return False


def _is_library_file(file_name: str) -> bool:
    """Return whether a file belongs to Python, an installed library or the harness."""
    return file_name.startswith(_LIBRARY_PREFIXES) or any(name in file_name for name in _LIBRARY_FOLDER_NAMES)


def _is_library_importing() -> bool:
    """Return whether the current import stems from an `import` statement in a library, with no user's code in between.

    A library that imports a module by its name, as pickle does, may be doing so for the user.
    """
    frame: FrameType | None = sys._getframe()
    while frame and _is_library_file(frame.f_code.co_filename):
        if frame.f_code.co_code[frame.f_lasti] == opmap["IMPORT_NAME"]:
            return True
        frame = frame.f_back
    return False
