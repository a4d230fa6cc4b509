"""A C function that gives the level of a subset. Any number of threads may call it at once."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from solvers.compiled.cache import DiskCache
from solvers.compiled.calls import COLUMNS_SIGNATURE
from solvers.compiled.frames import FieldTypes, field_types_of, make_frame_reader, new_frame
from solvers.compiled.jit import c_kernel
from solvers.compiled.memory import address_of_array

_loaded: dict[Any, Any] = {}


@dataclass(frozen=True)
class Evaluator:
    """Called by `call_on_columns(address, columns, size, frame)`. It gives NaN for a fault of a user's objective."""

    address: int
    frame: int
    keeps: Any  # what those addresses point to
    is_slow: bool = False  # so that a solver must look at the clock after each call
    raise_fault: Callable[[], None] = lambda: None


def compiled_evaluator(function: Any, memory: tuple[Any, ...], *constants: int) -> Evaluator:
    """Of a compiled function of the memory, the columns, their number, and the constants."""
    key, frame = (function, field_types_of(memory), constants), new_frame(memory)
    if key not in _loaded:
        _loaded.setdefault(key, _load(function, type(memory), *key[1:]))
    return Evaluator(int(_loaded[key].address), address_of_array(frame), (memory, frame))


def _load(function: Any, kind: type, kinds: FieldTypes, constants: tuple[int, ...]) -> Any:
    name = f"{function.py_func.__module__}.{function.py_func.__name__}"
    read = make_frame_reader(kind, kinds, {})
    modules = [function.py_func.__module__, kind.__module__, __name__]
    cache = DiskCache(name, modules, repr((name, kinds, constants)))

    def enter(columns: Any, size: int, frame: Any) -> float:
        return function(read(frame), columns, size, *constants)

    enter.__qualname__ = f"{function.py_func.__name__}_{cache.key}"  # machine code is found by name
    with cache.claim():
        return c_kernel(enter, COLUMNS_SIGNATURE, cache)
