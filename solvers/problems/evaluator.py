"""Evaluators: C functions that return the fitness of a subset, through which any solver can work on any problem."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from solvers.compiled.cache import DiskCache
from solvers.compiled.calls import COLUMNS_SIGNATURE
from solvers.compiled.dependencies import pin_source
from solvers.compiled.frames import FieldTypes, field_types_of, make_frame_reader, new_frame
from solvers.compiled.jit import c_kernel
from solvers.compiled.memory import address_of_array

_c_functions: dict[Any, Any] = {}  # holds each loaded function for the life of the process, so its address stays valid


@dataclass(frozen=True)
class Evaluator:
    """A C function that returns the fitness of a subset of columns, together with the data that it reads.

    Compiled code calls it with `call_on_columns(address, columns, size, frame)`, from any number of threads at once.
    It returns NaN if a user's objective has failed, and Python should then call `raise_fault`.
    """

    address: int  # of the function
    frame: int  # the address of its data
    keep_alive: Any  # the objects that those addresses point to
    is_slow: bool = False  # if so, a solver must check the clock after each call
    raise_fault: Callable[[], None] = lambda: None  # raises the error that made the function return NaN


def compiled_evaluator(function: Any, memory: tuple[Any, ...], *constants: int) -> Evaluator:
    """Return an evaluator that calls the compiled `function(memory, columns, size, *constants)`.

    `memory` is a named tuple, which reaches the function through a frame. The constants become part of the code.
    """
    field_types = field_types_of(memory)
    frame = new_frame(memory)
    key = function, field_types, constants
    if key not in _c_functions:
        # If another thread was faster, its function must stay, since its address may be in use.
        _c_functions.setdefault(key, _compile_c_function(function, type(memory), field_types, constants))
    return Evaluator(int(_c_functions[key].address), address_of_array(frame), keep_alive=(memory, frame))


def _compile_c_function(function: Any, memory_class: type, field_types: FieldTypes, constants: tuple[int, ...]) -> Any:
    """Compile, or load from the cache, a C function that reads the memory from a frame and then calls `function`."""
    module_name = function.py_func.__module__
    function_name = function.py_func.__name__
    full_name = f"{module_name}.{function_name}"
    modules = [module_name, memory_class.__module__, __name__]
    cache = DiskCache(full_name, modules, repr((full_name, field_types, constants)))
    read_memory = make_frame_reader(memory_class, field_types, {})

    def entry_point(columns: Any, size: int, frame: Any) -> float:
        """Return the fitness of `size` columns, by calling the problem's function with the memory in `frame`."""
        return function(read_memory(frame), columns, size, *constants)

    # Machine code is looked up by name, so each compilation needs a name of its own.
    entry_point.__qualname__ = f"{function_name}_{cache.key}"
    with cache.claim():
        return c_kernel(entry_point, COLUMNS_SIGNATURE, cache)


pin_source(__name__)  # the entry function above is part of every compiled evaluator
