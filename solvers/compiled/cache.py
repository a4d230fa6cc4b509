"""The kernel cache, which keeps compiled code on disk so that each kernel is compiled once per machine.

numba has a cache of its own, but that misses an edit to a callee in another file, ignores a change of numba's
settings, and trusts a damaged file. Here the name of a cached file says everything that decided its code:

- the folder stands for the versions of Python, numba and LLVM, for numba's settings, and for the CPU;
- the file's name stands for the kernel, for the types of its arguments, and for the source code that it depends on
  (see `dependencies.py`).

An edit therefore gives a new name to just the kernels that it can affect, and nothing ever has to be invalidated.
"""

import contextlib
import hashlib
import pickle
import sys
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba import types
from numba.core import event

from solvers.compiled.dependencies import dependency_hash
from solvers.compiled.internals import COMPILER_EVENT, cpu_description, private_module, settings_digest
from solvers.files import cache_folder, read_checksummed, write_checksummed

_compiler = private_module("core.compiler", "CompileResult._rebuild", "CompileResult._reduce")
_serialize = private_module("core.serialize", "dumps")
IS_POSSIBLE = bool(_compiler and _serialize)  # whether this numba has the private functions that the cache needs


@cache
def _toolchain_hash() -> str:
    """Hash what decides machine code besides the source: the Python and compiler versions, settings, and the CPU."""
    return _short_hash((sys.version, numba.__version__, llvmlite.__version__, settings_digest(), cpu_description()))


def _short_hash(value: object) -> str:
    """Return the first 16 hexadecimal digits of the SHA-256 hash of `str(value)`."""
    return hashlib.sha256(str(value).encode()).hexdigest()[:16]


def _modules_of_types(argument_types: Sequence[Any]) -> Iterator[str]:
    """Yield the module of each named tuple among a kernel's argument types, however deeply it is nested.

    A kernel need not import the class of its argument, and yet the order of that class's fields is in its code.
    """
    for kind in argument_types:
        if isinstance(kind, types.BaseNamedTuple):
            yield kind.instance_class.__module__
        if isinstance(kind, types.BaseTuple):
            yield from _modules_of_types(kind.types)


class DiskCache:
    """The cached code of one kernel, with a checksummed file for each signature.

    numba calls `load_overload` and `save_overload`. A file that is missing, damaged or unwritable only means that the
    kernel is compiled again.
    """

    cache_path = None  # numba reads this attribute for its statistics

    def __init__(self, name: str, modules: Sequence[str], variant: str | None = None) -> None:
        """Describe a kernel whose code comes from these `modules` and from what they import.

        A kernel with one fixed signature passes `variant`, a text that tells its different compilations apart.
        """
        self._name = name
        self._variant = variant
        self._source_hash = dependency_hash(*modules)

    @property
    def key(self) -> str:
        """A short hash of the variant and its source code, from which a unique symbol name can be made."""
        return _short_hash((self._variant, self._source_hash))

    def _path(self, signature: Any = None, suffix: str = "bin") -> Path:
        """Return the path of the kernel's cache file for a signature. A kernel with a variant ignores the signature."""
        key = self.key
        if self._variant is None and signature is not None:
            argument_types = getattr(signature, "args", signature)
            key = _short_hash((key, signature, dependency_hash(*_modules_of_types(argument_types))))
        return cache_folder() / "kernels" / _toolchain_hash() / f"{self._name}-{key}.{suffix}"

    def is_filled(self) -> bool:
        """Return whether the cache has a file for this variant."""
        return self._path().is_file()

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        """Return the compiled kernel for this signature, or None if it has to be compiled."""
        payload = read_checksummed(self._path(signature))
        if payload is None:
            return None
        with contextlib.suppress(OSError, TypeError, AttributeError):
            return _compiler.CompileResult._rebuild(target_context, *pickle.loads(payload))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        """Write a kernel that numba has just compiled to the cache, if that is possible."""
        path = self._path(signature)
        with contextlib.suppress(TypeError, AttributeError):
            write_checksummed(path, _serialize.dumps(result._reduce()))

    @contextlib.contextmanager
    def claim(self, waits: bool = True) -> Iterator[bool]:
        """Lock this kernel, so that only one of the processes that share the cache compiles it.

        The block gets False if another process holds the lock and `waits` is false, and True otherwise.
        """
        with contextlib.ExitStack() as stack:
            is_claimed = True
            try:
                import fcntl

                path = self._path(suffix="lock")
                path.parent.mkdir(parents=True, exist_ok=True)
                lock_file = stack.enter_context(path.open("ab"))
                with event.trigger_event(COMPILER_EVENT):  # so that no deadline counts the wait
                    fcntl.lockf(lock_file, fcntl.LOCK_EX | (0 if waits else fcntl.LOCK_NB))
            except BlockingIOError:
                is_claimed = False
            except (ImportError, OSError):  # without locks, several processes may compile the kernel
                pass
            yield is_claimed
