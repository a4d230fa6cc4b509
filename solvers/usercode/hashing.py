"""Hashes the data of a problem file's instance, for the seeds of its runs, and so that a rerun recognises it.

A value is walked like a tree, and written to the hash as a series of tokens. A change to any token, or to their order,
would change users' results. The hash can miss a change to the data, so it does not decide which runs are reused. The
fingerprint of a package does that.
"""

import hashlib
import inspect
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import joblib
import numpy as np

from solvers.usercode.installed import is_installed

_TYPES_WITH_STABLE_REPR = type(None), bool, int, float, complex, str, bytes, range, type(...)


def digest_of(value: Any) -> str:
    """Return a hexadecimal hash of any value.

    The hash of a user's function covers its code, its defaults, and the values and functions that it refers to.
    """
    digest = hashlib.sha256()
    for token in _tokens_of(value, []):
        if isinstance(token, str):
            digest.update(token.encode(errors="backslashreplace") + b"\0")
        else:
            digest.update(token)
    return digest.hexdigest()


def _tokens_of(value: Any, ancestor_ids: list[int]) -> Iterator[str | bytes]:
    """Yield the tokens that describe a value. `ancestor_ids` identify the objects that contain it, to detect cycles."""
    if isinstance(value, _TYPES_WITH_STABLE_REPR) and not isinstance(value, np.generic):
        yield repr(value)
    elif isinstance(value, np.ndarray | np.generic) and value.dtype != object:
        yield f"{value.dtype.str} {value.shape}"
        yield value.tobytes()
    elif isinstance(value, ModuleType):
        yield value.__name__
    elif isinstance(value, set | frozenset):
        yield from sorted(map(digest_of, value))  # the order within a set differs between processes
    elif id(value) in ancestor_ids:
        yield "again"
    else:
        components = _components_of(value)
        if components is None:
            yield _digest_of_opaque(value)
            return
        yield f"{type(value).__name__} {len(components)}"
        for component in components:
            yield from _tokens_of(component, [*ancestor_ids, id(value)])


def _components_of(value: Any) -> list[Any] | None:
    """Return the values that a container, function, class or object consists of, or None if it is not taken apart."""
    if isinstance(value, dict):
        return list(value.items())
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType | staticmethod | classmethod):
        return [value.__func__, getattr(value, "__self__", None)]
    if isinstance(getattr(value, "py_func", None), FunctionType):  # decorated with `@numba.njit` or `@in_place`
        return [value.py_func, getattr(value, "copies_twins", None)]

    is_definition = isinstance(value, type | FunctionType)
    definition = value if is_definition else type(value)
    if _is_from_library(definition):
        return [definition.__module__, definition.__qualname__] if is_definition else None
    if isinstance(value, FunctionType):
        return _components_of_function(value)
    if isinstance(value, type):
        members = {name: member for name, member in vars(value).items() if not _is_special(name) or callable(member)}
        return [value.__bases__, members]
    if hasattr(value, "__dict__"):
        return [definition, vars(value)]
    return None


def _components_of_function(function: FunctionType) -> list[Any]:
    """Return a function's code, its defaults, its closure, and the global variables that its code names."""
    closure = inspect.getclosurevars(function).nonlocals
    used_globals = {
        name: function.__globals__[name]
        for name in _names_used_by(function.__code__)
        if name in function.__globals__ and not _is_special(name)
    }
    return [function.__code__, function.__defaults__, function.__kwdefaults__, closure, used_globals]


def _is_special(name: str) -> bool:
    """Return whether a name starts with two underscores, as those do that Python itself sets, such as `__file__`."""
    return name.startswith("__")


def _names_used_by(code: CodeType) -> list[str]:
    """Return the global and attribute names in this code, followed by those in the functions nested inside it."""
    names = list(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names += _names_used_by(constant)
    return names


def _is_from_library(definition: Any) -> bool:
    """Return whether a class or a function is part of Python or of an installed package."""
    module_name = definition.__module__
    if module_name in sys.builtin_module_names:
        return True
    if module_name == "__main__":
        return False
    module_file = getattr(sys.modules.get(module_name), "__file__", "")
    return bool(module_file) and is_installed(Path(module_file))


def _digest_of_opaque(value: Any) -> str:
    """Hash an object that is not taken apart, such as a library's. If joblib cannot hash it, return its type's name."""
    try:
        return str(joblib.hash(value))
    except Exception:
        return type(value).__qualname__
