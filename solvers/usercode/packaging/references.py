"""Finds the global variables that a function uses, in its own module and in others, by reading its bytecode."""

import contextlib
import dis
import importlib.util
import re
import sys
from collections.abc import Iterator, Sequence
from functools import lru_cache
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

from solvers.usercode.installed import is_user_module, is_user_source

_GLOBAL_LOADS = "LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS"
_ATTRIBUTE_USES = "LOAD_ATTR", "LOAD_METHOD", "STORE_ATTR"
# With these, code can reach variables or modules whose names do not appear in it.
_ANY_VARIABLE_NAMES = {"globals", "eval", "exec"}
_ANY_MODULE_NAMES = {"import_module", "__import__"}
_NOTEBOOK_HISTORY = re.compile(r"_|_i+|_i?\d+|_[iod]h|In|Out|exit|quit|open|get_ipython")  # what IPython defines


class Variable(NamedTuple):
    """A global variable that is used."""

    namespace: dict[str, Any]  # the globals of a module or of a function
    name: str
    is_only_a_prefix: bool = False  # it holds a module, and only some named attributes of that module are used
    is_named: bool = True  # false if the code merely could reach it, as through `globals()`

    @property
    def key(self) -> tuple[int, str]:
        """A value that is equal for all uses of this variable."""
        return id(self.namespace), self.name


class _Import(NamedTuple):
    """An import statement: `from .a import b, c` is (1, "a", ("b", "c")), and `import a.b` is (0, "a.b", ())."""

    level: int
    module_name: str
    names: tuple[str, ...]


class _Uses(NamedTuple):
    """What some code refers to. A path is a name with the attributes that follow it, such as ("np", "linalg")."""

    global_paths: list[tuple[str, ...]]
    closure_paths: list[tuple[str, ...]]
    imports: list[_Import]


def references_of(function: FunctionType) -> tuple[list[Variable], list[ModuleType]]:
    """Return the global variables that a function uses, and the user's modules of which it may use anything.

    The user's modules that the function imports while it runs are imported now.
    """
    uses = _uses_in(function.__code__)
    namespace = function.__globals__
    variables = [variable for path in uses.global_paths for variable in _variables_along(namespace, path)]
    whole_modules: list[ModuleType] = []

    cells = dict(zip(function.__code__.co_freevars, function.__closure__ or (), strict=True))
    for name, *attributes in uses.closure_paths:
        with contextlib.suppress(KeyError, ValueError):  # the cell belongs to a nested function, or is empty
            value = cells[name].cell_contents
            if isinstance(value, ModuleType):
                variables += _variables_in_module(value, attributes)

    for statement in uses.imports:
        modules = _import_user_modules(statement, namespace.get("__package__"))
        if not statement.names:
            whole_modules += modules
        elif modules:
            variables += [Variable(vars(modules[-1]), name) for name in statement.names if name in vars(modules[-1])]

    names = {name for path in uses.global_paths for name in path}
    names.update(name for statement in uses.imports for name in statement.names)
    reaches_any_module = names & _ANY_MODULE_NAMES or any(path[:2] == ("sys", "modules") for path in uses.global_paths)
    if reaches_any_module:
        whole_modules += _loaded_user_modules()
    if reaches_any_module or any(path[0] in _ANY_VARIABLE_NAMES for path in uses.global_paths):
        variables += all_variables_of(namespace)
    return _distinct(variables), whole_modules


def all_variables_of(namespace: dict[str, Any]) -> list[Variable]:
    """Return every variable in a namespace, except those that Python or a notebook keeps for itself."""
    names = [name for name in namespace if not name.startswith("__") or name in ("__getattr__", "__all__")]
    if "get_ipython" in namespace:
        names = [name for name in names if not _NOTEBOOK_HISTORY.fullmatch(name)]
    return [Variable(namespace, name, is_named=False) for name in sorted(names)]


def _distinct(variables: list[Variable]) -> list[Variable]:
    """Return the variables in their order, with each kind of use of a variable only once."""
    return list({(variable.key, *variable[2:]): variable for variable in variables}.values())


def _variables_along(namespace: dict[str, Any], path: Sequence[str]) -> Iterator[Variable]:
    """Yield the variable that a path starts with, and if that is a module, the variables that the rest leads to."""
    name, *attributes = path
    if name not in namespace:
        return
    value = namespace[name]
    if not isinstance(value, ModuleType):
        yield Variable(namespace, name)
        return
    inner_variables = list(_variables_in_module(value, attributes))
    yield Variable(namespace, name, is_only_a_prefix=bool(inner_variables))
    yield from inner_variables


def _variables_in_module(module: ModuleType, path: Sequence[str]) -> Iterator[Variable]:
    """Yield the variables that a path leads to, from a module on."""
    if not path:
        return
    if not is_user_module(module):
        with contextlib.suppress(Exception):
            getattr(module, path[0])  # a library may load a submodule on first use, and whether it has must not matter
    yield from _variables_along(vars(module), path)


def _import_user_modules(statement: _Import, package: str | None) -> list[ModuleType]:
    """Run an import statement if it names the user's code, and return the module with the packages above it.

    The result is empty for a library, and for an import that fails. The function itself will meet that failure.
    """
    try:
        name = importlib.util.resolve_name("." * statement.level + statement.module_name, package)
        parts = name.split(".")
        if parts[0] not in sys.modules and not _would_import_user_code(parts[0]):
            return []
        if parts[0] in sys.modules and not is_user_module(sys.modules[parts[0]]):
            return []
        __import__(name, fromlist=statement.names)
        return [sys.modules[".".join(parts[:count])] for count in range(1, len(parts) + 1)]
    except (Exception, SystemExit):
        return []


def _would_import_user_code(top_level_name: str) -> bool:
    """Return whether importing this name would load the user's own code, without importing it."""
    spec = importlib.util.find_spec(top_level_name)
    if spec is None:
        return False
    if spec.origin is None:  # a package without an __init__.py
        return is_user_module(importlib.util.module_from_spec(spec))
    return is_user_source(spec.origin)


def _loaded_user_modules() -> list[ModuleType]:
    """Return the user's modules that have been imported from files, by name and without the main script."""
    modules = [module for _, module in sorted(sys.modules.items()) if isinstance(module, ModuleType)]
    files = [vars(module).get("__file__") for module in modules]
    return [
        module
        for module, file in zip(modules, files, strict=True)
        if file and module.__name__ != "__main__" and is_user_module(module)
    ]


@lru_cache(maxsize=4096)
def _uses_in(code: CodeType) -> _Uses:
    """Return what this code refers to, together with the functions and classes that are nested in it."""
    uses = _Uses([], [], [])
    instructions = [instruction for instruction in dis.get_instructions(code) if instruction.opname != "EXTENDED_ARG"]
    for position, instruction in enumerate(instructions):
        if instruction.opname in _GLOBAL_LOADS:
            uses.global_paths.append(_path_at(instructions, position))
        elif instruction.opname == "LOAD_DEREF":
            uses.closure_paths.append(_path_at(instructions, position))
        elif instruction.opname == "IMPORT_NAME":
            level = instructions[position - 2].argval
            names = instructions[position - 1].argval
            uses.imports.append(_Import(level, instruction.argval, names or ()))
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            nested = _uses_in(constant)
            uses.global_paths.extend(nested.global_paths)
            uses.closure_paths.extend(nested.closure_paths)
            uses.imports.extend(nested.imports)
    return uses


def _path_at(instructions: list[dis.Instruction], position: int) -> tuple[str, ...]:
    """Return the name that is loaded at this position, followed by the attributes that are taken from it at once."""
    end = position + 1
    while end < len(instructions) and instructions[end].opname in _ATTRIBUTE_USES:
        if instructions[end].is_jump_target:  # as in `(first if condition else second).name`
            break
        end += 1
    return tuple(instruction.argval for instruction in instructions[position:end])
