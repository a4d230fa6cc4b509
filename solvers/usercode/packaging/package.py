"""Packs a value with all of the user's code and variables that it depends on."""

import contextlib
import io
import linecache
import sys
import uuid
from collections.abc import Iterator
from dataclasses import dataclass, field
from types import FunctionType, ModuleType
from typing import Any

from solvers.usercode.installed import is_user_module
from solvers.usercode.packaging.fingerprint import fingerprint_of_pickle
from solvers.usercode.packaging.pickler import PackagePickler

_HASH_LENGTH = 16


@dataclass(frozen=True)
class Package:
    """A value as it was at one moment, with the user's functions, classes and global variables that it uses."""

    pickled: bytes = field(repr=False)  # `pickle.loads` gives the value back, also on another machine
    fingerprint: str  # a hash of `pickled`, which is the same in every process
    # The variables, such as "model.library", whose values cannot be pickled. Loading takes them from their files.
    imported_names: tuple[str, ...]
    definitions: tuple[Any, ...] = field(repr=False)  # the originals of the functions and classes that it holds
    sources: dict[str, str] = field(repr=False)  # the text of the files and cells that its functions came from, by name

    def new_version(self) -> str:
        """Return the hash under which to store runs. If the package lacks some values, no two calls give the same."""
        return uuid.uuid4().hex[:_HASH_LENGTH] if self.imported_names else self.fingerprint


def pack(value: Any) -> Package:
    """Pack a value as it is now. If it cannot be pickled, that error is raised."""
    with forgetting_imports():
        pickler, pickled = pickle_by_value(value)
    files = {function.__code__.co_filename for function in pickler.definitions if isinstance(function, FunctionType)}
    return Package(
        pickled,
        fingerprint_of_pickle(pickled)[:_HASH_LENGTH],
        tuple(sorted(pickler.imported_names)),
        tuple(pickler.definitions),
        {file: _current_text_of(file) for file in files},
    )


def pickle_by_value(value: Any) -> tuple[PackagePickler, bytes]:
    """Return the pickle of a value, after the pickler that wrote it, which can tell what it met.

    After a failure, the global variables that caused it are looked for, and pickling starts again without them.
    """
    unpicklable: set[tuple[int, str]] = set()
    while True:
        file = io.BytesIO()
        pickler = PackagePickler(file, unpicklable)
        try:
            pickler.dump(value)
            return pickler, file.getvalue()
        except Exception:
            culprits = {key for key, used in pickler.variables.items() if not _can_pickle(used.namespace[used.name])}
            if not culprits:
                raise
            unpicklable |= culprits


def _can_pickle(value: Any) -> bool:
    """Return whether a value can be pickled, apart from the global variables that it uses."""
    try:
        PackagePickler(io.BytesIO(), follows_variables=False).dump(value)
    except Exception:
        return False
    return True


def _current_text_of(file: str) -> str:
    """Return the text that a file or a notebook's cell has now, or "" if it cannot be found."""
    linecache.checkcache(file)
    return "".join(linecache.getlines(file))


@contextlib.contextmanager
def forgetting_imports() -> Iterator[None]:
    """Unload the user's modules that the block imports, so that their files are read again after an edit."""
    known_names = set(sys.modules)
    previous_dont_write_bytecode = sys.dont_write_bytecode
    sys.dont_write_bytecode = True  # Python would trust that bytecode after a second edit within the same second
    try:
        yield
    finally:
        sys.dont_write_bytecode = previous_dont_write_bytecode
        for name in sys.modules.keys() - known_names:
            module = sys.modules[name]
            has_location = isinstance(module, ModuleType) and vars(module).get("__spec__") is not None
            if has_location and is_user_module(module):
                del sys.modules[name]
                parent_name, _, last_name = name.rpartition(".")
                if parent_name in known_names:
                    vars(sys.modules[parent_name]).pop(last_name, None)
