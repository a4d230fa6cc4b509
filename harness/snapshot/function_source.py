"""Writing a function from a script or a notebook as a module that stands alone, and that a reviewer can read."""

import ast
import builtins
import inspect
import symtable
import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

from solvers.usercode.file_watcher import is_installed

_MAX_CONSTANT_LENGTH = 2000  # in characters. A longer value counts as data, which may be private


class NotSelfContained(Exception):
    """A function cannot be written as a module that stands alone. The message is the reason, which the record keeps."""


class _Definition(NamedTuple):
    """A value that the function uses, and the source code that binds it to its name."""

    value: Any
    source: str


def self_contained_source(function: Any) -> tuple[str, str]:
    """Return the source of a module that defines the function, and the function's name in that module.

    The module also has the imports, small constants and other functions that the function uses. If it uses anything
    else, NotSelfContained is raised.
    """
    name = getattr(_python_function(function), "__name__", "")
    definitions: dict[str, _Definition] = {}
    _add_definition(name, function, definitions, visited=set())
    sources = [definition.source for definition in definitions.values()]
    imports_first = sorted(sources, key=lambda source: not source.startswith(("import", "from")))
    return "from __future__ import annotations\n\n" + "\n".join(imports_first), name


def _python_function(function: Any) -> Any:
    """Return the Python function behind one that numba has compiled. Anything else is returned as it is."""
    while hasattr(function, "py_func"):
        function = function.py_func
    return function


def _add_definition(name: str, value: Any, definitions: dict[str, _Definition], visited: set[str]) -> None:
    """Add the definition of a name to `definitions`, after the definitions of everything that it uses.

    `visited` also holds the names whose definitions are still under way, so that recursive functions cause no loop.
    """
    if name in definitions and definitions[name].value is not value:
        raise NotSelfContained(f"it uses two things named {name}")
    if name in visited:
        return
    visited.add(name)

    source = _import_statement(name, value)
    if source is None:
        source = _constant_assignment(name, value)
    if source is None:
        function = _python_function(value)
        source = _function_source(name, function, is_compiled=function is not value)
        visible_values = function.__globals__ | inspect.getclosurevars(function).nonlocals
        for used_name in dict.fromkeys(_global_names_used(_symbol_table(name, source))):
            if used_name in visible_values:
                _add_definition(used_name, visible_values[used_name], definitions, visited)
            elif used_name != name and not hasattr(builtins, used_name):
                raise NotSelfContained(f"it uses {used_name}, which is gone")
    definitions[name] = _Definition(value, source)


def _import_statement(name: str, value: Any) -> str | None:
    """Return a statement that imports a library's module or object under this name, or None for any other value.

    Raise NotSelfContained if the value is one of the user's own modules.
    """
    original_name = getattr(value, "__name__", "")
    if isinstance(value, ModuleType):
        if not _is_library(value):
            raise NotSelfContained(f"it uses your module {original_name}")
        statement = f"import {original_name}"
    else:
        module = sys.modules.get(getattr(value, "__module__", ""))
        if module is None or not _is_library(module) or getattr(module, original_name, None) is not value:
            return None
        statement = f"from {module.__name__} import {original_name}"
    return f"{statement}\n" if name == original_name else f"{statement} as {name}\n"


def _constant_assignment(name: str, value: Any) -> str | None:
    """Return a statement that assigns the value to the name, or None unless the value is a short literal."""
    if callable(value):
        return None
    try:
        literal = repr(value)
        if len(literal) <= _MAX_CONSTANT_LENGTH and type(ast.literal_eval(literal)) is type(value):
            return f"{name} = {literal}\n"
    except (ValueError, SyntaxError, TypeError):
        return None
    return None


def _is_library(module: ModuleType) -> bool:
    """Return whether a module is built in or installed, as opposed to being the user's script or module."""
    file = getattr(module, "__file__", None)
    return module.__name__ != "__main__" and (file is None or is_installed(Path(file)))


def _function_source(name: str, function: Any, is_compiled: bool) -> str:
    """Return the unindented source of a function, after a blank line.

    Raise NotSelfContained unless that source defines the function under this name, and compiles it if `is_compiled`.
    """
    if not isinstance(function, FunctionType) or function.__name__ != name or not name.isidentifier():
        raise NotSelfContained(f"{name or 'it'} is no plain function or small constant")
    try:
        source = textwrap.dedent(inspect.getsource(function))
    except OSError:
        raise NotSelfContained(f"the source of {name} cannot be found") from None
    if is_compiled and not source.startswith("@"):
        raise NotSelfContained(f"{name} is compiled by a call, and not by a decorator")
    return f"\n{source}"


def _symbol_table(name: str, source: str) -> symtable.SymbolTable:
    """Return the symbol table of a function's source, as if it stood at the top level of a module."""
    try:
        # With this import, a name that occurs only in annotations does not count as used.
        return symtable.symtable(f"from __future__ import annotations\n{source}", name, "exec")
    except SyntaxError:
        raise NotSelfContained(f"{name} cannot stand outside the function that defines it") from None


def _global_names_used(scope: symtable.SymbolTable) -> Iterator[str]:
    """Yield the global names that are read in a scope or in the scopes inside it. A name may come several times."""
    for symbol in scope.get_symbols():
        if symbol.is_global() and symbol.is_referenced():
            yield symbol.get_name()
    for inner_scope in scope.get_children():
        yield from _global_names_used(inner_scope)
