"""Raw pointers for kernels, and aligned arrays for them to point to.

Indexing a pointer is faster than indexing an array, because it skips numba's test for a negative index. A pointer has
no length, and nothing checks its bounds.
"""

import ctypes
import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from solvers.compiled.jit import inlined

Pointer = Any  # in annotations: a pointer to the items of an array
Rows = Any  # in annotations: a matrix as the pair (pointer to its first item, length of a row)
CACHE_LINE = 64  # bytes


@intrinsic
def pointer(typing_context: Any, array: Any) -> Any:
    """Return a pointer to the first item of a contiguous array."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        """Emit LLVM code that extracts the data pointer from an array."""
        return context.make_array(array)(context, builder, args[0]).data

    return types.CPointer(array.dtype)(array), generate


@intrinsic
def row(typing_context: Any, matrix: Any, index: Any) -> Any:
    """Return a pointer to row `index` of a matrix, which is a contiguous 2-D array or a `Rows` pair."""
    is_array = isinstance(matrix, types.Array)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        """Emit LLVM code that advances a matrix's data pointer by the row's index times the length of a row."""
        if is_array:
            array = context.make_array(matrix)(context, builder, args[0])
            start = array.data
            row_length = builder.extract_value(array.shape, 1)
        else:
            start = builder.extract_value(args[0], 0)
            row_length = builder.extract_value(args[0], 1)
        return builder.gep(start, [builder.mul(args[1], row_length)])

    pointer_type = types.CPointer(matrix.dtype) if is_array else matrix[0]
    return pointer_type(matrix, types.intp), generate


@intrinsic
def offset(typing_context: Any, start: Any, items: Any) -> Any:
    """Return a pointer to `start[items]`, like `start + items` in C."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        """Emit the LLVM instruction that advances a pointer by a number of items."""
        return builder.gep(args[0], [args[1]])

    return start(start, types.intp), generate


@intrinsic
def as_array(typing_context: Any, start: Any, size: Any) -> Any:
    """Return an array that views `size` items from the pointer `start` on. The array does not own its memory."""
    array_type = types.Array(start.dtype, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        """Emit LLVM code that wraps a pointer and a size in a 1-D array without a reference count."""
        array = context.make_array(array_type)(context, builder)
        stride = context.get_constant(types.intp, start.dtype.bitwidth // 8)
        context.populate_array(array, data=args[0], shape=[args[1]], strides=[stride], itemsize=stride, meminfo=None)
        return array._getvalue()

    return array_type(start, types.intp), generate


@intrinsic
def as_words(typing_context: Any, start: Any) -> Any:
    """Cast a pointer to any item type into a pointer to 64-bit words."""
    word_pointer = types.CPointer(types.int64)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        """Emit the LLVM cast from any pointer to a pointer to 64-bit words."""
        return builder.bitcast(args[0], context.get_value_type(word_pointer))

    return word_pointer(start), generate


@intrinsic
def as_pointer(typing_context: Any, address: Any) -> Any:
    """Turn an address, given as an integer, into a pointer to 64-bit words."""
    word_pointer = types.CPointer(types.int64)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        """Emit the LLVM cast from an integer address to a pointer to 64-bit words."""
        return builder.inttoptr(args[0], context.get_value_type(word_pointer))

    return word_pointer(address), generate


def aligned_zeros(shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    """Return an array of zeros that starts on a cache line, so that a vector load does not straddle two lines."""
    n_bytes = math.prod(shape) * np.dtype(dtype).itemsize
    buffer = np.zeros(n_bytes + CACHE_LINE, np.uint8)
    bytes_to_next_line = -address_of_array(buffer) % CACHE_LINE
    return np.ndarray(shape, dtype, buffer, bytes_to_next_line)


def address_of_array(array: np.ndarray) -> int:
    """Return the address of an array's first item, or 0 if the array is empty."""
    if not array.size:
        return 0
    if array.flags.writeable and array.flags.c_contiguous:  # several times as fast as `array.ctypes.data`
        return ctypes.addressof(ctypes.c_char.from_buffer(array))  # type: ignore[arg-type]
    return array.ctypes.data


def round_up(value: int, multiple: int) -> int:
    """Return the smallest multiple of `multiple` that is at least `value`."""
    return -(-value // multiple) * multiple


@inlined
def set_taken(taken: Pointer, genes: Pointer, size: int, flag: int) -> None:
    """Set `taken[gene]` to `flag` for each of the first `size` genes: 1 marks their columns, and 0 clears them."""
    for i in range(size):
        taken[genes[i]] = flag
