"""Calling a C function by its address, so that one compiled loop can run code that it has never seen."""

import ctypes
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_int64, ctypes.c_void_p)
SIGNATURE = types.int32(types.int64, types.voidptr)
COLUMNS_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.POINTER(ctypes.c_int64), ctypes.c_int64, ctypes.c_void_p)
COLUMNS_SIGNATURE = types.float64(types.CPointer(types.int64), types.int64, types.voidptr)
_BYTES = ir.IntType(8).as_pointer()


def address_of(function: Any) -> int:
    return ctypes.cast(function, ctypes.c_void_p).value or 0


@intrinsic
def call(typer: Any, address: Any, number: Any, place: Any) -> Any:
    """Call `int f(int64, void *)` with a pointer."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        function = ir.FunctionType(ir.IntType(32), [ir.IntType(64), _BYTES])
        return builder.call(
            builder.inttoptr(args[0], function.as_pointer()), [args[1], builder.bitcast(args[2], _BYTES)]
        )

    return types.int32(types.int64, types.int64, place), generate


@intrinsic
def call_on_columns(typer: Any, address: Any, columns: Any, size: Any, frame: Any) -> Any:
    """Call `double f(int64 *columns, int64 size, void *frame)`. The frame is given by its address."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        function = ir.FunctionType(ir.DoubleType(), [args[1].type, ir.IntType(64), _BYTES])
        target, frame = builder.inttoptr(args[0], function.as_pointer()), builder.inttoptr(args[3], _BYTES)
        return builder.call(target, [args[1], args[2], frame])

    return types.float64(types.int64, types.CPointer(types.int64), types.int64, types.int64), generate
