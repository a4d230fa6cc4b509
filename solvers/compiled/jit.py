"""The decorators that compile kernels, and the disk cache behind them."""

import contextlib
import hashlib
import pickle
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, serialize, sigutils

from solvers.compiled.linking import KernelCompiler, StepCompiler
from solvers.errors import InputError
from solvers.files import cache_folder, write_atomically

if numba.config.DISABLE_JIT:
    raise InputError("NUMBA_DISABLE_JIT is set, but the solvers' vector code runs only when compiled. Unset it.")

# Kernels allocate nothing, so they need no reference counts, which would cost more than many of them do.
_OPTIONS = {"_nrt": False, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
STEP_OPTIONS = _OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": StepCompiler}


@cache
def _code_version() -> str:
    """A hash of every source file here: numba's own cache misses an edit to a callee in another file."""
    digest = hashlib.sha256(f"{sys.version} {numba.__version__}".encode())
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


class _CheckedCache(caching.NullCache):
    """A checksummed file for each kernel, signature and CPU. Any fault in it just means compiling again."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"

    def _path(self, signature: Any, codegen: Any) -> Path:
        arguments, _ = sigutils.normalize_signature(signature)
        key = hashlib.sha256(f"{arguments} {codegen.magic_tuple()}".encode()).hexdigest()[:16]
        return cache_folder() / "kernels" / _code_version() / f"{self._name}-{key}.bin"

    def _checksum(self, path: Path, payload: bytes) -> bytes:
        return hashlib.sha256(f"{_code_version()} {path.name}".encode() + payload).digest()

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        path = self._path(signature, target_context.codegen())
        try:
            content = path.read_bytes()
        except OSError:
            return None
        checksum, payload = content[:32], content[32:]
        if checksum != self._checksum(path, payload):
            return None
        return compiler.CompileResult._rebuild(target_context, *pickle.loads(payload))

    def save_overload(self, signature: Any, result: Any) -> None:
        path = self._path(signature, result.codegen)
        payload = serialize.dumps(result._reduce())
        with contextlib.suppress(OSError):
            write_atomically(path, self._checksum(path, payload) + payload)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and cache it on disk."""
    dispatcher = numba.njit(**_OPTIONS, pipeline_class=KernelCompiler)(function)
    dispatcher._cache = _CheckedCache(function)
    return dispatcher


def subroutine(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call."""
    return numba.njit(**STEP_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a small function into each kernel that calls it."""
    return numba.njit(**STEP_OPTIONS, forceinline=True)(function)
