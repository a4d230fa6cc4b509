"""The pickler that writes a package. It extends cloudpickle's, which would only name a function from a module."""

import copyreg
import enum
import functools
import importlib
import marshal
import pickle
import sys
import threading
import typing
import weakref
from collections.abc import Collection
from types import CellType, CodeType, FunctionType, ModuleType
from typing import IO, Any

import cloudpickle
from numba.core.serialize import ReduceMixin
from numba.core.typing.templates import builtin_registry

from solvers.usercode.installed import is_user_module
from solvers.usercode.packaging import rebuilding
from solvers.usercode.packaging.references import Variable, all_variables_of, references_of

Reduction = Any  # what `__reduce__` returns, or NotImplemented to leave an object to cloudpickle

_MODULE_ATTRIBUTES = "__name__", "__package__", "__file__"
_FUNCTION_ATTRIBUTES = "__name__", "__qualname__", "__module__", "__doc__", "__defaults__", "__kwdefaults__"
_INCIDENTAL_CLASS_ATTRIBUTES = "__slotnames__", "__firstlineno__"  # `copy` adds the first to a class that it meets
_CLASS_ID_PREFIX = "package "
CACHED_FUNCTION_TYPE = type(functools.cache(len))
_LOCK_FACTORIES = {type(threading.Lock()): threading.Lock, type(threading.RLock()): threading.RLock}


class _Call:
    """Stands in a pickle for the result of a call, which is made when the pickle is loaded."""

    def __init__(self, function: Any, *arguments: Any) -> None:
        """Remember the function to call, and its arguments."""
        self._reduction = function, arguments

    def __reduce__(self) -> Reduction:
        """Return the call, for the pickle to record."""
        return self._reduction


class PackagePickler(cloudpickle.Pickler):
    """Pickles the user's own functions, classes and modules by value, and those that are installed by name.

    A class of the harness can define `reduce_in_package`, which is then used in place of its `__reduce__`.
    """

    def __init__(
        self, file: IO[bytes], unpicklable: Collection[tuple[int, str]] = (), follows_variables: bool = True
    ) -> None:
        """Make a pickler that writes to `file`.

        `unpicklable` has the keys of the variables whose values cannot be pickled. Without `follows_variables`, all
        global variables are left out, which serves to find those that cannot be pickled.
        """
        super().__init__(file, protocol=5)
        self._unpicklable = unpicklable
        self._follows_variables = follows_variables
        self._empty_modules: dict[int, _Call] = {}  # by the id of the namespace
        self._library_objects: dict[str, dict[int, str]] = {}  # for a module, the names of its variables by their ids
        self.variables: dict[tuple[int, str], Variable] = {}  # the user's variables that were met, by their keys
        self.imported_names: set[str] = set()  # the variables that the worker must take from their module's file
        self.definitions: list[Any] = []  # the functions and classes that were pickled by value

    def reducer_override(self, value: Any) -> Reduction:
        """Return how to pickle a value. Python does not ask this for numbers, strings and built-in containers."""
        kind = type(value)
        if issubclass(kind, type):
            return self._reduce_class(value)
        if issubclass(kind, ModuleType):
            return self._reduce_module(value)
        if kind is FunctionType:
            return self._reduce_function(value)
        if kind is CodeType:
            return rebuilding.make_code, (marshal.dumps(value),)
        if kind is CellType:
            return rebuilding.make_cell, (), _contents_of(value), None, None, rebuilding.fill_cell
        if hasattr(kind, "reduce_in_package"):
            return value.reduce_in_package()
        return self._reduce_object(value)

    def _reduce_function(self, function: FunctionType) -> Reduction:
        """Return how to pickle a function: by name if it is a library's, and else with the variables that it uses."""
        home = _loaded_module_of(function.__globals__)
        is_from_user_module = home is not None and is_user_module(home)  # it may stand in for a library's function
        if _is_library_definition(function) and not is_from_user_module:
            return NotImplemented
        if any(registered is function for registered, _ in builtin_registry.globals):
            raise pickle.PicklingError(f"numba knows {function.__name__} only where it was registered")
        attributes = {name: getattr(function, name) for name in _FUNCTION_ATTRIBUTES}
        attributes |= {"__annotations__": function.__annotations__} | vars(function)
        variables: list[Variable] = []
        modules: list[ModuleType] = []
        if _is_user_namespace(function.__globals__):  # else it is a wrapper that a library's decorator has made
            self.definitions.append(function)
            if self._follows_variables:
                variables, modules = references_of(function)
        arguments = function.__code__, self._empty_module(function.__globals__), function.__closure__
        state = attributes, self._assignments(variables), modules
        return rebuilding.make_function, arguments, state, None, None, rebuilding.fill_function

    def _reduce_module(self, module: ModuleType) -> Reduction:
        """Return how to pickle a module: by name if it is installed, and else with all of its variables."""
        if not _is_user_namespace(vars(module)):
            return importlib.import_module, (module.__name__,)
        assignments = self._assignments(all_variables_of(vars(module))) if self._follows_variables else []
        return rebuilding.same, (self._empty_module(vars(module)),), assignments, None, None, rebuilding.set_variables

    def _reduce_class(self, cls: type) -> Reduction:
        """Return how to pickle a class: by name if it is a library's, and else with its attributes."""
        if type(cls) in copyreg.dispatch_table:  # its metaclass says how to make it again, as DEAP's creator does
            return copyreg.dispatch_table[type(cls)](cls)
        if _is_library_definition(cls):
            return NotImplemented
        if type(cls).__name__ == "JitClassType":
            raise pickle.PicklingError(f"numba cannot pickle the class {cls.__name__}")
        reduction = self._cloudpickle_by_value(cls)
        if reduction is NotImplemented or len(reduction) == 2:  # a built-in type that has no name to import
            return reduction
        self.definitions.append(cls)

        make_class, (*arguments, class_id, extra), (attributes, slots), _, _, set_attributes = reduction
        # By this id, the packages that hold a class share it once they are loaded. With cloudpickle's own id, to load
        # one in this process would overwrite the methods of the user's original class.
        shared_id = _Call(rebuilding.incidental, _CLASS_ID_PREFIX + class_id.removeprefix(_CLASS_ID_PREFIX))
        attributes = {name: value for name, value in attributes.items() if name not in _INCIDENTAL_CLASS_ATTRIBUTES}
        if not attributes.get("__annotations__"):  # Python adds an empty one when it is first asked for
            attributes.pop("__annotations__", None)
        attributes["__qualname__"] = cls.__qualname__
        state = set_attributes, (attributes, slots), _attributes_by_member(cls)
        return make_class, (*arguments, shared_id, extra), state, None, None, rebuilding.fill_class

    def _cloudpickle_by_value(self, cls: type) -> Reduction:
        """Return cloudpickle's reduction of a class, which is by value if the class is in one of the user's modules."""
        module = sys.modules.get(cls.__module__)
        is_registered = cls.__module__ in cloudpickle.list_registry_pickle_by_value()
        if module is None or is_registered or not is_user_module(module):
            return super().reducer_override(cls)
        cloudpickle.register_pickle_by_value(module)
        try:
            return super().reducer_override(cls)
        finally:
            cloudpickle.unregister_pickle_by_value(module)

    def _reduce_object(self, value: Any) -> Reduction:
        """Return how to pickle an object that cloudpickle would refuse, copy wrongly, or give a random id."""
        kind = type(value)
        if kind is _Call:
            return NotImplemented
        if kind in _LOCK_FACTORIES:
            return _LOCK_FACTORIES[kind], ()
        if kind in (weakref.WeakKeyDictionary, weakref.WeakValueDictionary):
            return kind, (dict(value),)
        if kind is functools.partial:
            vars(value)  # its pickle shows whether its attributes have ever been asked for, so they always are

        is_named_wrapper = kind in (CACHED_FUNCTION_TYPE, typing.NewType, typing.TypeVar)
        if is_named_wrapper or issubclass(kind, ReduceMixin):
            if _is_library_definition(value):
                return getattr, (sys.modules[value.__module__], value.__name__)
            return _reduce_wrapper(value)

        # A library's own object must stay that very object. For example, `random.choice` is a method of the generator
        # that `random.seed` seeds.
        name = self._names_of_library_objects(kind.__module__).get(id(value))
        if name is None:
            return NotImplemented
        return getattr, (sys.modules[kind.__module__], name)

    def _names_of_library_objects(self, module_name: str) -> dict[int, str]:
        """Return the names of an installed module's instances of its own classes, by the ids of those instances."""
        if module_name not in self._library_objects:
            module = sys.modules.get(module_name)
            is_library = module is not None and module_name != "builtins" and not is_user_module(module)
            variables = vars(module) if is_library else {}
            self._library_objects[module_name] = {id(value): name for name, value in variables.items()}
        return self._library_objects[module_name]

    def _empty_module(self, namespace: dict[str, Any]) -> _Call:
        """Return what stands for the module of a namespace. If it is the user's, it has none of its variables yet."""
        if id(namespace) not in self._empty_modules:
            if _is_user_namespace(namespace):
                attributes = {name: namespace[name] for name in _MODULE_ATTRIBUTES if name in namespace}
                if "__path__" in namespace:
                    attributes["__path__"] = list(namespace["__path__"])
                is_importable = _loaded_module_of(namespace) is not None
                arguments = [_Call(rebuilding.incidental, value) for value in (attributes, is_importable)]
                self._empty_modules[id(namespace)] = _Call(rebuilding.make_module, *arguments)
            else:
                self._empty_modules[id(namespace)] = _Call(importlib.import_module, namespace["__name__"])
        return self._empty_modules[id(namespace)]

    def _assignments(self, variables: list[Variable]) -> list[tuple[_Call, str, Any]]:
        """Return the module, the name and the value of each of these variables that the worker must be given."""
        assignments = []
        for variable in variables:
            namespace = variable.namespace
            value = namespace[variable.name]
            if not _is_user_namespace(namespace) and not _is_added_to_library(value):
                continue
            if variable.is_only_a_prefix:
                value = self._empty_module(vars(value))
            elif variable.key not in self._unpicklable:
                self.variables[variable.key] = variable
            elif _has_importable_file(namespace):
                self.imported_names.add(f"{namespace['__name__']}.{variable.name}")
                value = _Call(rebuilding.import_variable, namespace["__name__"], namespace["__file__"], variable.name)
            elif not variable.is_named:
                continue
            assignments.append((self._empty_module(namespace), variable.name, value))
        return assignments


def _reduce_wrapper(value: Any) -> Reduction:
    """Return how to pickle a cached or compiled function, a `NewType` or a `TypeVar` of the user's."""
    if isinstance(value, CACHED_FUNCTION_TYPE):
        return rebuilding.make_cached_function, (value.__wrapped__, value.cache_parameters())
    if isinstance(value, typing.NewType):
        return typing.NewType, (value.__name__, value.__supertype__)
    if isinstance(value, typing.TypeVar):
        keywords = {name: getattr(value, f"__{name}__") for name in ("bound", "covariant", "contravariant")}
        return rebuilding.call_with_keywords, (typing.TypeVar, (value.__name__, *value.__constraints__), keywords)
    state = value._reduce_states()
    if "uuid" in state:
        state["uuid"] = None
    if state.get("frozen") is False:  # `numba.vectorize` lists the types that it has been called with so far
        state["siglist"] = []
    return rebuilding.make_compiled_function, (value._reduce_class(), state)


def _contents_of(cell: CellType) -> list[Any]:
    """Return a list with the value in a closure's cell, or an empty list if the cell has none."""
    try:
        return [cell.cell_contents]
    except ValueError:  # the variable has no value yet
        return []


def _attributes_by_member(cls: type) -> dict[str, dict[str, Any]]:
    """Return what an enum's own methods have stored in each of its members. For any other class it is empty."""
    if not issubclass(cls, enum.Enum):
        return {}
    return {
        member.name: {name: value for name, value in vars(member).items() if not name.endswith("_")} for member in cls
    }


def _loaded_module_of(namespace: dict[str, Any]) -> ModuleType | None:
    """Return the module in `sys.modules` whose variables these are, or None if there is none."""
    module = sys.modules.get(namespace.get("__name__", ""))
    return module if getattr(module, "__dict__", None) is namespace else None


def _is_user_namespace(namespace: dict[str, Any]) -> bool:
    """Return whether these global variables are any other than those of an installed module."""
    module = _loaded_module_of(namespace)
    return module is None or is_user_module(module)


def _has_importable_file(namespace: dict[str, Any]) -> bool:
    """Return whether these global variables belong to a module with a file, other than the main script."""
    return namespace.get("__name__", "__main__") != "__main__" and bool(namespace.get("__file__"))


def _is_library_definition(value: Any) -> bool:
    """Return whether a function or a class can be imported from an installed module under its own name."""
    found = sys.modules.get(getattr(value, "__module__", None) or "")
    if found is None or is_user_module(found):
        return False
    for name in getattr(value, "__qualname__", getattr(value, "__name__", "")).split("."):
        found = getattr(found, name, None)
    return found is value


def _is_added_to_library(value: Any) -> bool:
    """Return whether a library's variable with this value may be missing just after the library is imported.

    That is so for a submodule, and for a function or a class that the user has put there.
    """
    if isinstance(value, ModuleType):
        return sys.modules.get(value.__name__) is value
    if not isinstance(value, type | FunctionType):
        return False
    module = sys.modules.get(value.__module__)
    return type(value) in copyreg.dispatch_table or (module is not None and is_user_module(module))
