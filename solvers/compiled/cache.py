"""Compiled code on disk. numba's own cache misses an edit to a callee in another file, and a change of its settings."""

import contextlib
import hashlib
import pickle
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import event

from solvers.compiled.internals import cpu_description, private, settings_digest
from solvers.files import cache_folder, write_atomically

_compiler = private("core.compiler", "CompileResult._rebuild", "CompileResult._reduce")
_serialize = private("core.serialize", "dumps")
IS_POSSIBLE = bool(_compiler and _serialize)


@cache
def _version() -> str:
    """A hash of all that decides the code, but for a kernel's arguments."""
    tools = sys.version, numba.__version__, llvmlite.__version__, settings_digest(), cpu_description()
    digest = hashlib.sha256(repr(tools).encode())
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def _digest(value: object) -> str:
    return hashlib.sha256(str(value).encode()).hexdigest()[:16]


class DiskCache:
    """A checksummed file for each kernel and signature. Any fault in it just means compiling again."""

    cache_path = None

    def __init__(self, name: str, variant: str | None = None) -> None:
        """`variant` stands for the signature, where there is only one."""
        self._name, self._variant = name, variant

    @property
    def key(self) -> str:
        return _digest(self._variant)

    def _path(self, signature: Any = None, suffix: str = "bin") -> Path:
        key = _digest(self._variant or signature)
        return cache_folder() / "kernels" / _version() / f"{self._name}-{key}.{suffix}"

    def _checksum(self, path: Path, payload: bytes) -> bytes:
        return hashlib.sha256(f"{_version()} {path.name}".encode() + payload).digest()

    def is_filled(self) -> bool:
        return self._path().is_file()

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        path = self._path(signature)
        with contextlib.suppress(OSError, TypeError, AttributeError):
            content = path.read_bytes()
            if content[:32] == self._checksum(path, content[32:]):
                return _compiler.CompileResult._rebuild(target_context, *pickle.loads(content[32:]))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        path = self._path(signature)
        with contextlib.suppress(OSError, TypeError, AttributeError):
            payload = _serialize.dumps(result._reduce())
            write_atomically(path, self._checksum(path, payload) + payload)

    @contextlib.contextmanager
    def claim(self, waits: bool = True) -> Iterator[bool]:
        """Of the processes that share the cache, one compiles a kernel. False if another does, and we do not wait."""
        with contextlib.ExitStack() as stack:
            is_ours = True
            try:
                import fcntl

                (path := self._path(suffix="lock")).parent.mkdir(parents=True, exist_ok=True)
                with event.trigger_event("numba:compiler_lock"):  # so that no deadline counts the wait
                    fcntl.lockf(stack.enter_context(path.open("ab")), fcntl.LOCK_EX | (0 if waits else fcntl.LOCK_NB))
            except BlockingIOError:
                is_ours = False
            except (ImportError, OSError):  # without locks, several may compile it
                pass
            yield is_ours
