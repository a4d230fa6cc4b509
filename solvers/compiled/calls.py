"""Calls to C functions by their addresses, so that a compiled loop can run code that it was not compiled with.

Two C signatures are in use. Each is given here as a ctypes prototype, for Python functions, and as a numba signature,
for compiled ones.
"""

import ctypes
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

# `int f(int64 number, void *data)`: a step of the GA, or a clock
CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_int64, ctypes.c_void_p)
CALLBACK_SIGNATURE = types.int32(types.int64, types.voidptr)

# `double f(int64 *columns, int64 size, void *frame)`: an evaluator
COLUMNS_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.POINTER(ctypes.c_int64), ctypes.c_int64, ctypes.c_void_p)
COLUMNS_SIGNATURE = types.float64(types.CPointer(types.int64), types.int64, types.voidptr)

_VOID_POINTER = ir.IntType(8).as_pointer()


def address_of_function(function: Any) -> int:
    """Return the address of a ctypes function. The address is valid only while the function object is alive."""
    return ctypes.cast(function, ctypes.c_void_p).value or 0


@intrinsic
def call_by_address(typing_context: Any, address: Any, number: Any, data: Any) -> Any:
    """Call the function `int f(int64 number, void *data)` at `address`, and return its result. `data` is a pointer."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        """Emit LLVM code that casts an address to a C function, and calls it with a number and a data pointer."""
        function_type = ir.FunctionType(ir.IntType(32), [ir.IntType(64), _VOID_POINTER])
        function = builder.inttoptr(args[0], function_type.as_pointer())
        return builder.call(function, [args[1], builder.bitcast(args[2], _VOID_POINTER)])

    return types.int32(types.int64, types.int64, data), generate


@intrinsic
def call_on_columns(typing_context: Any, address: Any, columns: Any, size: Any, frame: Any) -> Any:
    """Call the function `double f(int64 *columns, int64 size, void *frame)` at `address`, and return its result.

    `columns` is a pointer, while `frame` is an address given as an integer.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        """Emit LLVM code that casts an address to a C function, and calls it with columns, their count and a frame."""
        function_type = ir.FunctionType(ir.DoubleType(), [args[1].type, ir.IntType(64), _VOID_POINTER])
        function = builder.inttoptr(args[0], function_type.as_pointer())
        frame_pointer = builder.inttoptr(args[3], _VOID_POINTER)
        return builder.call(function, [args[1], args[2], frame_pointer])

    return types.float64(types.int64, types.CPointer(types.int64), types.int64, types.int64), generate
