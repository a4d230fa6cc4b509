"""The functions that a package's pickle calls while it is loaded.

Users' pickles of a `SubsetProblem` name these functions, so their names and their parameters must stay.
"""

import builtins
import functools
import importlib.util
import marshal
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

from solvers.usercode.isolated_imports import importing_from, policy, rebuilt_modules

_imported_files: dict[str, ModuleType] = {}


def incidental(value: Any) -> Any:
    """Return the value. A pickle wraps in this call what must not enter its fingerprint, such as a file's location."""
    return value


def make_module(attributes: dict[str, Any], is_importable: bool) -> ModuleType:
    """Return a module with only these attributes, such as `__name__`, to which the variables in use will be added.

    In a process that only runs user code, all packages share the module if it was in `sys.modules` when it was packed,
    and import statements find it. Operators can then share a global variable, as they would in the user's script.
    """
    name = attributes.get("__name__", "")
    is_shared = is_importable and policy.keeps_modules
    module = rebuilt_modules.get(name) if is_shared else None
    if module is None:
        module = ModuleType(name)
        vars(module).update(attributes, __builtins__=vars(builtins))
    if is_shared:
        rebuilt_modules[name] = module
        if name != "__main__":
            sys.modules[name] = module
    return module


def set_variables(_owner: Any, variables: list[tuple[ModuleType, str, Any]]) -> None:
    """Give each of these variables, which is a module and a name, its value."""
    for module, name, value in variables:
        vars(module)[name] = value


def import_variable(module_name: str, file: str, name: str) -> Any:
    """Return the value that a global variable has after its module's file is run. Each file is run only once."""
    if file not in _imported_files:
        path = Path(file)
        depth = module_name.count(".") + (path.name == "__init__.py")
        with importing_from([str(path.parents[depth])]):
            spec: Any = importlib.util.spec_from_file_location(module_name, path)
            module = importlib.util.module_from_spec(spec)
            sys.modules[module_name] = module
            spec.loader.exec_module(module)
        _imported_files[file] = module
    return vars(_imported_files[file])[name]


def make_code(marshalled: bytes) -> CodeType:
    """Return the code object that was marshalled into these bytes."""
    return marshal.loads(marshalled)


def make_cell() -> CellType:
    """Return an empty cell for a closure, which `fill_cell` fills later."""
    return CellType()


def fill_cell(cell: CellType, contents: list[Any]) -> None:
    """Put the only item of `contents` into a closure's cell. If there is none, the cell stays empty."""
    if contents:
        cell.cell_contents = contents[0]


def make_function(code: CodeType, module: ModuleType, closure: tuple[CellType, ...] | None) -> FunctionType:
    """Return a function whose global variables are the module's. `fill_function` completes it later."""
    return FunctionType(code, vars(module), None, None, closure)


def fill_function(function: FunctionType, state: tuple[dict[str, Any], list[Any], list[ModuleType]]) -> None:
    """Set a function's attributes and the variables that it uses. The modules in `state` only had to be loaded."""
    attributes, variables, _modules = state
    for name, value in attributes.items():
        setattr(function, name, value)
    set_variables(function, variables)


def fill_class(cls: Any, state: tuple[Callable[[Any, Any], Any], Any, dict[str, dict[str, Any]]]) -> None:
    """Set a class's attributes with cloudpickle's function, and if it is an enum, the attributes of its members."""
    set_attributes, attributes, attributes_by_member = state
    set_attributes(cls, attributes)
    for name, member_attributes in attributes_by_member.items():
        vars(cls[name]).update(member_attributes)


def make_cached_function(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    """Return the function under `functools.lru_cache`, with an empty cache."""
    return functools.lru_cache(**parameters)(function)


def make_compiled_function(numba_class: Any, state: dict[str, Any]) -> Any:
    """Return one of numba's functions. It gets a new id, or numba would hand back one that it has compiled before."""
    if "uuid" in state:
        state = state | {"uuid": str(uuid.uuid4())}
    return numba_class._rebuild(**state)


def call_with_keywords(function: Callable[..., Any], arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
    """Call a function with keyword arguments, which a pickle cannot pass by itself."""
    return function(*arguments, **keywords)


def same(value: Any) -> Any:
    """Return the value, so that a pickle can go on to fill an object that it has made before."""
    return value
