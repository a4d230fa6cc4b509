"""Writing a function from a script or a notebook as a module that stands alone, and that a reviewer can read."""

import ast
import builtins
import inspect
import linecache
import symtable
import sys
import textwrap
from collections.abc import Iterator, Mapping
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

from harness.snapshot.definitions import find_definition, first_line_of
from solvers.usercode.installed import is_user_module
from solvers.usercode.packaging.package import forgetting_imports, pack
from solvers.usercode.packaging.references import all_variables_of, references_of
from solvers.usercode.pickled_function import SentFunction

_MAX_CONSTANT_LENGTH = 2000  # in characters. A longer value counts as data, which may be private


class NotSelfContained(Exception):
    """A function cannot be written as a module that stands alone. The message is the reason, which the record keeps."""


class _Definition(NamedTuple):
    """A value that the function uses, and the source code that binds it to its name."""

    value: Any
    source: str


class FunctionSource(NamedTuple):
    """The source code of a function and of all that it uses."""

    text: str  # a module that defines the function
    name: str  # the function's name in that module
    modules: dict[str, str]  # what the function uses of each of the user's modules, by the path of that module's file


def source_of_sent_function(sent: SentFunction) -> FunctionSource:
    """Return `self_contained_source` for a function as the workers got it, or raise NotSelfContained.

    A package lacks the names that only decorators and defaults use. So the original function is written, after a check
    that it still gives the same package.
    """
    if sent.original is not None and pack(sent.original).fingerprint != sent.version:
        raise NotSelfContained("it changed while the runs were made")
    return self_contained_source(sent.load_again(), sent.sources)


def self_contained_source(function: Any, sources: Mapping[str, str] | None = None) -> FunctionSource:
    """Return source code that defines the function, with the imports, small constants and functions that it uses.

    If it uses anything else, NotSelfContained is raised. `sources` has the text of some files by name, to be used in
    place of the files.
    """
    name = getattr(_python_function(function), "__name__", "")
    user_modules: dict[str, _ModuleWriter] = {}
    writer = _ModuleWriter(sources or {}, user_modules)
    with forgetting_imports():
        writer.add(name, function)
    texts = {}
    for module_name, module_writer in user_modules.items():
        is_package = any(other.startswith(f"{module_name}.") for other in user_modules)
        texts[module_name.replace(".", "/") + ("/__init__.py" if is_package else ".py")] = module_writer.text()
    return FunctionSource(writer.text(), name, texts)


def _python_function(function: Any) -> Any:
    """Return the Python function behind its decorators, such as numba's. Anything else is returned as it is."""
    while hasattr(function, "py_func") or hasattr(function, "__wrapped__"):
        function = getattr(function, "py_func", None) or function.__wrapped__
    return function


class _ModuleWriter:
    """Collects the definitions of one module. `user_modules` has the writers of all imported modules, by name."""

    def __init__(self, sources: Mapping[str, str], user_modules: dict[str, "_ModuleWriter"]) -> None:
        """Start an empty module. `sources` has the text of the user's files and cells, by name."""
        self._sources = sources
        self._user_modules = user_modules
        self._definitions: dict[str, _Definition] = {}
        self._visited: set[str] = set()  # also the names that are under way, so that recursion causes no loop

    def text(self) -> str:
        """Return the module's source, with its imports first."""
        statements = [definition.source for definition in self._definitions.values()]
        imports_first = sorted(statements, key=lambda source: not source.startswith(("import", "from")))
        return "from __future__ import annotations\n\n" + "\n".join(imports_first)

    def add(self, name: str, value: Any, is_only_a_prefix: bool = False) -> None:
        """Add the definition of a name, after the definitions of everything that it uses.

        If the value is one of the user's modules, all of that is written too, unless `is_only_a_prefix`.
        """
        if name in self._definitions and self._definitions[name].value is not value:
            raise NotSelfContained(f"it uses two things named {name}")
        was_visited = name in self._visited
        self._visited.add(name)
        if isinstance(value, ModuleType) and is_user_module(value):
            self._add_user_module(value, is_whole=not is_only_a_prefix)
        if was_visited:
            return

        source = _import_statement(name, value)
        if source is None:
            source = _constant_assignment(name, value)
        if source is None:
            function = _python_function(value)
            source = _function_source(name, function, self._sources, is_decorated=function is not value)
            self._add_what_is_used_by(function, source)
        self._definitions[name] = _Definition(value, source)

    def _add_what_is_used_by(self, function: FunctionType, source: str) -> None:
        """Add the variables and modules that a function uses. Raise NotSelfContained if that is not possible."""
        name = function.__name__
        if any(isinstance(node, ast.ImportFrom) and node.level for node in ast.walk(ast.parse(source))):
            raise NotSelfContained(f"{name} has a relative import inside it")
        variables, whole_modules = references_of(function)
        own_variables = [variable for variable in variables if variable.namespace is function.__globals__]
        if not all(variable.is_named for variable in own_variables):
            raise NotSelfContained(f"{name} looks variables up while it runs")
        prefixes = {variable.name for variable in own_variables}
        prefixes -= {variable.name for variable in own_variables if not variable.is_only_a_prefix}

        visible_values = {**function.__globals__, **inspect.getclosurevars(function).nonlocals}
        for used_name in dict.fromkeys(_global_names_used(_symbol_table(name, source))):
            if used_name in visible_values:
                self.add(used_name, visible_values[used_name], used_name in prefixes)
            elif used_name != name and not hasattr(builtins, used_name):
                raise NotSelfContained(f"it uses {used_name}, which is gone")

        for module in whole_modules:
            self._add_user_module(module, is_whole=True)
        for variable in variables:
            owner = sys.modules.get(variable.namespace.get("__name__", ""))
            if variable.namespace is not function.__globals__ and owner is not None and is_user_module(owner):
                writer = self._add_user_module(owner, is_whole=False)
                writer.add(variable.name, variable.namespace[variable.name], variable.is_only_a_prefix)

    def _add_user_module(self, module: ModuleType, is_whole: bool) -> "_ModuleWriter":
        """Return the writer of one of the user's modules, after adding all of its variables if `is_whole`."""
        if module.__name__ == "__main__" or sys.modules.get(module.__name__) is not module:
            raise NotSelfContained(f"it uses your module {module.__name__}, which cannot be imported")
        if module.__name__ not in self._user_modules:
            self._user_modules[module.__name__] = _ModuleWriter(self._sources, self._user_modules)
        writer = self._user_modules[module.__name__]
        for variable in all_variables_of(vars(module)) if is_whole else ():
            if variable.name not in writer._visited:
                writer.add(variable.name, variable.namespace[variable.name])
        return writer


def _import_statement(name: str, value: Any) -> str | None:
    """Return a statement that imports a module or a library's object under this name, or None for any other value."""
    original_name = getattr(value, "__name__", "")
    if isinstance(value, ModuleType):
        statement = f"import {original_name}"
    else:
        module = sys.modules.get(getattr(value, "__module__", ""))
        if module is None or is_user_module(module) or getattr(module, original_name, None) is not value:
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


def _function_source(name: str, function: Any, sources: Mapping[str, str], is_decorated: bool) -> str:
    """Return the unindented source of a function, after a blank line.

    Raise NotSelfContained unless that source defines this very function under this name, with a decorator if
    `is_decorated`. A file that has been edited since it was imported may have another function in its place.
    """
    if not isinstance(function, FunctionType) or function.__name__ != name or not name.isidentifier():
        raise NotSelfContained(f"{name or 'it'} is no plain function or small constant")
    code = function.__code__
    text = sources.get(code.co_filename) or "".join(linecache.getlines(code.co_filename))
    if not text:
        raise NotSelfContained(f"the source of {name} cannot be found")
    definition = find_definition(function, text)
    if definition is None:
        raise NotSelfContained(f"the file of {name} was edited after it was imported")
    if is_decorated and not definition.decorator_list:
        raise NotSelfContained(f"{name} is compiled or wrapped by a call, and not by a decorator")
    lines = text.split("\n")[first_line_of(definition) - 1 : definition.end_lineno]
    return "\n" + textwrap.dedent("\n".join(lines)) + "\n"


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
