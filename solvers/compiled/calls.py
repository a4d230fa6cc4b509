"""Calling a C function by its address, so that one compiled loop can run code that it has never seen."""

import ctypes
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_int64, ctypes.c_void_p)
SIGNATURE = types.int32(types.int64, types.voidptr)
_BYTES = ir.IntType(8).as_pointer()


def address_of(function: Any) -> int:
    return ctypes.cast(function, ctypes.c_void_p).value or 0


@intrinsic
def call(typer: Any, address: Any, number: Any, value: Any) -> Any:
    """Call `int f(int64, void *)` with a pointer as it is, or with the address of a copy of any other value."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        function = ir.FunctionType(ir.IntType(32), [ir.IntType(64), _BYTES])
        place = args[2] if isinstance(value, types.CPointer) else cgutils.alloca_once_value(builder, args[2])
        return builder.call(builder.inttoptr(args[0], function.as_pointer()), [args[1], builder.bitcast(place, _BYTES)])

    return types.int32(types.int64, types.int64, value), generate


def reader_of(kind: Any) -> Any:
    """For the function that is called: gives back the value, of this numba type, that `call` copied."""

    @intrinsic
    def read(typer: Any, place: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            value = builder.load(builder.bitcast(args[0], context.get_value_type(kind).as_pointer()))
            if context.enable_nrt:
                context.nrt.incref(builder, kind, value)
            return value

        return kind(place), generate

    return read
