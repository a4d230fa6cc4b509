"""Lets the harness call a user's own function, and then undoes what that changed in the user's variables.

A function may count its calls or remember its results. If the harness left such traces, the next sweep would take the
function for a changed one, and a result that was remembered before an edit could reach the workers.
"""

import contextlib
import functools
import random
import weakref
from collections import deque
from collections.abc import Callable, Iterator, Mapping, MutableMapping
from types import CellType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core.dispatcher import Dispatcher
from numba.core.serialize import ReduceMixin

from solvers.usercode.packaging.package import forgetting_imports, pickle_by_value
from solvers.usercode.packaging.pickler import CACHED_FUNCTION_TYPE

Undo = Callable[[], object]


@contextlib.contextmanager
def without_side_effects(value: Any) -> Iterator[list[Dispatcher]]:
    """Restore on exit the variables, containers and objects that a package of this value would hold.

    The block is given the user's numba functions among them. Each `lru_cache` among them is emptied before and after
    it. The global random generators are restored too.
    """
    with forgetting_imports():
        pickler, _ = pickle_by_value(value)
        objects = [item for _, item in pickler.memo.copy().values()]
        caches = [item for item in objects if type(item) is CACHED_FUNCTION_TYPE]
        namespaces = [variable.namespace for variable in pickler.variables.values()]

        steps: list[Undo] = [cache.cache_clear for cache in caches]
        steps.append(functools.partial(random.setstate, random.getstate()))
        steps.append(functools.partial(np.random.set_state, np.random.get_state()))
        for cache in caches:
            cache.cache_clear()
        for definition in pickler.definitions:
            if isinstance(definition, FunctionType):
                namespaces += [definition.__globals__, vars(definition)]
            else:
                steps.append(functools.partial(_restore_class, definition, dict(vars(definition))))
        for item in {id(item): item for item in (*objects, *namespaces)}.values():
            steps += _steps_to_restore(item)
        try:
            yield [item for item in objects if isinstance(item, Dispatcher) and item.py_func in pickler.definitions]
        finally:
            for step in steps:
                step()


def forget_compiled_code(functions: list[Dispatcher]) -> None:
    """Make numba compile these functions again. It keeps the values that global variables had when it compiled them."""
    for function in functions:
        if function._can_compile:  # without a declared signature, it is compiled on its next call
            function.overloads.clear()
            function.recompile()
    for function in functions:
        function.recompile()


def _steps_to_restore(item: Any) -> Iterator[Undo]:
    """Yield functions that give an object back the contents and the attributes that it has now."""
    if isinstance(item, type | ModuleType | FunctionType | ReduceMixin):
        return
    if isinstance(item, dict | weakref.WeakKeyDictionary):
        yield functools.partial(_restore_dict, item, dict(item))
    elif isinstance(item, list | deque | set):
        yield functools.partial(_restore_collection, item, list(item))
    elif isinstance(item, np.ndarray) and item.flags.writeable:
        yield functools.partial(_restore_array, item, item.copy())
    elif isinstance(item, CellType):
        with contextlib.suppress(ValueError):  # the cell is empty
            yield functools.partial(setattr, item, "cell_contents", item.cell_contents)
    attributes = getattr(item, "__dict__", None) if type(item).__dictoffset__ else None
    if type(attributes) is dict:
        yield functools.partial(_restore_dict, attributes, dict(attributes))


def _changed_items(current: Mapping[Any, Any], saved: dict[Any, Any]) -> dict[Any, Any]:
    """Return the saved items that are now missing, or whose value is now another object."""
    return {key: value for key, value in saved.items() if key not in current or current[key] is not value}


def _restore_dict(current: MutableMapping[Any, Any], saved: dict[Any, Any]) -> None:
    """Give a dictionary exactly the saved items again."""
    for key in current.keys() - saved.keys():
        del current[key]
    for key, value in _changed_items(current, saved).items():
        current[key] = value


def _restore_class(cls: type, saved: dict[str, Any]) -> None:
    """Give a class exactly the saved attributes again."""
    for name in vars(cls).keys() - saved.keys():
        delattr(cls, name)
    for name, value in _changed_items(vars(cls), saved).items():
        setattr(cls, name, value)


def _restore_collection(current: list[Any] | deque[Any] | set[Any], saved: list[Any]) -> None:
    """Give a list, a deque or a set the saved elements again, if they have changed."""
    if list(map(id, current)) == list(map(id, saved)):
        return
    current.clear()
    if isinstance(current, set):
        current.update(saved)
    else:
        current.extend(saved)


def _restore_array(current: np.ndarray, saved: np.ndarray) -> None:
    """Give an array the saved values again, if they have changed and its shape has not."""
    if current.shape == saved.shape and current.tobytes() != saved.tobytes():
        current[...] = saved
