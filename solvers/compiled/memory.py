"""Raw pointers for kernels: indexing one skips numba's test for a negative index."""

import ctypes
import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from solvers.compiled.jit import inlined

Pointer = Any
Rows = Any  # a matrix as a pointer and the length of a row
CACHE_LINE = 64


@intrinsic
def pointer(typer: Any, array: Any) -> Any:
    """The start of a contiguous array."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.make_array(array)(context, builder, args[0]).data

    return types.CPointer(array.dtype)(array), generate


@intrinsic
def row(typer: Any, matrix: Any, index: Any) -> Any:
    """The start of one row of a contiguous matrix, which may be given as its start and the length of a row."""
    is_array = isinstance(matrix, types.Array)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if is_array:
            array = context.make_array(matrix)(context, builder, args[0])
            start, length = array.data, builder.extract_value(array.shape, 1)
        else:
            start, length = (builder.extract_value(args[0], i) for i in range(2))
        return builder.gep(start, [builder.mul(args[1], length)])

    return (types.CPointer(matrix.dtype) if is_array else matrix[0])(matrix, types.intp), generate


@intrinsic
def offset(typer: Any, start: Any, items: Any) -> Any:
    return start(start, types.intp), lambda context, builder, signature, args: builder.gep(args[0], [args[1]])


@intrinsic
def as_array(typer: Any, start: Any, size: Any) -> Any:
    """The items from a pointer on, as an array that owns no memory."""
    kind = types.Array(start.dtype, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        array = context.make_array(kind)(context, builder)
        stride = context.get_constant(types.intp, start.dtype.bitwidth // 8)
        context.populate_array(array, data=args[0], shape=[args[1]], strides=[stride], itemsize=stride, meminfo=None)
        return array._getvalue()

    return kind(start, types.intp), generate


@intrinsic
def as_words(typer: Any, start: Any) -> Any:
    """The same memory as 64-bit words."""
    words = types.CPointer(types.int64)
    return words(start), lambda context, builder, _, args: builder.bitcast(args[0], context.get_value_type(words))


@intrinsic
def as_pointer(typer: Any, address: Any) -> Any:
    """To the words at an address."""
    words = types.CPointer(types.int64)
    return words(address), lambda context, builder, _, args: builder.inttoptr(args[0], context.get_value_type(words))


def aligned_zeros(shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    """Zeros that start on a cache line, so that vector loads do not straddle two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + CACHE_LINE, np.uint8)
    return np.ndarray(shape, dtype, raw, -address_of_array(raw) % CACHE_LINE)


def address_of_array(array: np.ndarray) -> int:
    if array.size and array.flags.writeable and array.flags.c_contiguous:  # several times as fast as `ctypes.data`
        return ctypes.addressof(ctypes.c_char.from_buffer(array))  # type: ignore[arg-type]
    return array.ctypes.data if array.size else 0


def round_up(value: int, multiple: int) -> int:
    return -(-value // multiple) * multiple


@inlined
def set_taken(taken: Pointer, genes: Pointer, size: int, flag: int) -> None:
    for i in range(size):
        taken[genes[i]] = flag
