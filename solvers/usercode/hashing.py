"""A hash of data or of a function that is the same in every process, so that stored runs are found again."""

import hashlib
import inspect
import sys
import sysconfig
from collections.abc import Iterator
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import joblib
import numpy as np

_PLAIN = type(None), bool, int, float, complex, str, bytes, range, type(...)
_INSTALLED = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})


def digest_of(value: Any) -> str:
    """A function counts with its code, its defaults, and the values and functions that it refers to."""
    digest = hashlib.sha256()
    for part in _parts_of(value, []):
        digest.update(part.encode(errors="backslashreplace") + b"\0" if isinstance(part, str) else part)
    return digest.hexdigest()


def _parts_of(value: Any, above: list[int]) -> Iterator[Any]:
    if isinstance(value, _PLAIN) and not isinstance(value, np.generic):
        yield repr(value)
    elif isinstance(value, np.ndarray | np.generic) and value.dtype != object:
        yield from (f"{value.dtype.str} {value.shape}", value.tobytes())
    elif isinstance(value, ModuleType):
        yield value.__name__
    elif isinstance(value, set | frozenset):
        yield from sorted(map(digest_of, value))
    elif id(value) in above:
        yield "again"
    elif (members := _members_of(value)) is None:
        yield _opaque(value)
    else:
        yield f"{type(value).__name__} {len(members)}"
        for member in members:
            yield from _parts_of(member, [*above, id(value)])


def _members_of(value: Any) -> list[Any] | None:
    if isinstance(value, list | tuple | dict):
        return list(value.items() if isinstance(value, dict) else value)
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType | staticmethod | classmethod):
        return [value.__func__, getattr(value, "__self__", None)]
    if isinstance(getattr(value, "py_func", None), FunctionType):  # compiled, or in place
        return [value.py_func, getattr(value, "copies_twins", None)]
    kind = value if isinstance(value, type | FunctionType) else type(value)
    if _is_installed(kind):
        return [kind.__module__, kind.__qualname__] if kind is value else None
    if isinstance(value, FunctionType):
        known, closure = value.__globals__, inspect.getclosurevars(value).nonlocals
        used = {name: known[name] for name in _names_in(value.__code__) if name in known and name[:2] != "__"}
        return [value.__code__, value.__defaults__, value.__kwdefaults__, closure, used]
    if isinstance(value, type):
        return [value.__bases__, {name: one for name, one in vars(value).items() if name[:2] != "__" or callable(one)}]
    return [kind, vars(value)] if hasattr(value, "__dict__") else None


def _names_in(code: CodeType) -> list[str]:
    inner = (name for one in code.co_consts if isinstance(one, CodeType) for name in _names_in(one))
    return [*code.co_names, *inner]


def _is_installed(kind: Any) -> bool:
    module = sys.modules.get(kind.__module__)
    is_built_in = kind.__module__ in sys.builtin_module_names
    return is_built_in or (
        kind.__module__ != "__main__" and str(getattr(module, "__file__", "")).startswith(_INSTALLED)
    )


def _opaque(value: Any) -> str:
    """Such as a library's object."""
    try:
        return str(joblib.hash(value))
    except Exception:
        return type(value).__qualname__
