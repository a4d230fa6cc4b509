"""A function from a script or a notebook as a file that stands alone, and that a reviewer can read."""

import ast
import builtins
import inspect
import symtable
import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from solvers.usercode.file_watcher import is_installed

_LONGEST_VALUE = 2000  # characters; more is data, which may be private


class NotWritable(Exception):
    """Its message is the reason."""


def as_module(function: Any) -> tuple[str, str]:
    """The text, with the imports, constants and other functions that it uses, and the function's name there."""
    name = getattr(_unwrapped(function), "__name__", "")
    definitions: dict[str, tuple[Any, str]] = {}
    _define(name, function, definitions, set())
    texts = sorted((text for _, text in definitions.values()), key=lambda text: not text.startswith(("import", "from")))
    return "from __future__ import annotations\n\n" + "\n".join(texts), name


def _unwrapped(function: Any) -> Any:
    while hasattr(function, "py_func"):
        function = function.py_func
    return function


def _define(name: str, value: Any, definitions: dict[str, tuple[Any, str]], begun: set[str]) -> None:
    """What a definition uses goes before it."""
    if name in definitions and definitions[name][0] is not value:
        raise NotWritable(f"it uses two things named {name}")
    if name in begun:
        return
    begun.add(name)
    if (text := _statement_for(name, value)) is None:
        function = _unwrapped(value)
        text = _source_of(name, function, is_wrapped=function is not value)
        known = function.__globals__ | inspect.getclosurevars(function).nonlocals
        for used in dict.fromkeys(_globals_in(_scopes_of(name, text))):
            if used in known:
                _define(used, known[used], definitions, begun)
            elif used != name and not hasattr(builtins, used):
                raise NotWritable(f"it uses {used}, which is gone")
    definitions[name] = value, text


def _statement_for(name: str, value: Any) -> str | None:
    """For a library's module or object, or a small constant."""
    if isinstance(value, ModuleType):
        if not _is_library(value):
            raise NotWritable(f"it uses your module {value.__name__}")
        return f"import {value.__name__}{'' if name == value.__name__ else f' as {name}'}\n"
    home, own_name = sys.modules.get(getattr(value, "__module__", "")), getattr(value, "__name__", "")
    if home and _is_library(home) and getattr(home, own_name, None) is value:
        return f"from {home.__name__} import {own_name}{'' if name == own_name else f' as {name}'}\n"
    try:
        is_constant = not callable(value) and len(text := repr(value)) <= _LONGEST_VALUE
        return f"{name} = {text}\n" if is_constant and type(ast.literal_eval(text)) is type(value) else None
    except (ValueError, SyntaxError, TypeError):
        return None


def _is_library(module: ModuleType) -> bool:
    file = getattr(module, "__file__", None)
    return module.__name__ != "__main__" and (file is None or is_installed(Path(file)))


def _source_of(name: str, function: Any, is_wrapped: bool) -> str:
    if not isinstance(function, FunctionType) or function.__name__ != name or not name.isidentifier():
        raise NotWritable(f"{name or 'it'} is no plain function or small constant")
    try:
        text = textwrap.dedent(inspect.getsource(function))
    except OSError:
        raise NotWritable(f"the source of {name} cannot be found") from None
    if is_wrapped and not text.startswith("@"):
        raise NotWritable(f"{name} is compiled by a call, and not by a decorator")
    return f"\n{text}"


def _scopes_of(name: str, text: str) -> symtable.SymbolTable:
    try:
        return symtable.symtable(f"from __future__ import annotations\n{text}", name, "exec")
    except SyntaxError:
        raise NotWritable(f"{name} cannot stand outside the function that defines it") from None


def _globals_in(scope: symtable.SymbolTable) -> Iterator[str]:
    yield from (one.get_name() for one in scope.get_symbols() if one.is_global() and one.is_referenced())
    for inner in scope.get_children():
        yield from _globals_in(inner)
