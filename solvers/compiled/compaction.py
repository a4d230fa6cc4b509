"""Filters a vector without a branch, by packing the lanes that a mask selects next to each other.

A CPU with AVX-512 VBMI2 does this in one instruction. On other CPUs the vector is cut into chunks of 16 bytes, and the
bytes of each chunk are reordered as a look-up table says.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from solvers.compiled.internals import cpu_description
from solvers.compiled.vectors import call_llvm, pick_lanes

_BYTE = ir.IntType(8)
_INDEX = ir.IntType(32)
_WORD = ir.IntType(64)
_CHUNK_BYTES = 16  # the widest vector that nearly every CPU can permute by a table
_CHUNK = ir.VectorType(_BYTE, _CHUNK_BYTES)


def _packing_order(mask: int, bytes_per_lane: int) -> bytes:
    """Return the order of a chunk's bytes that brings the lanes that `mask` selects to the front."""
    selected = [byte for byte in range(_CHUNK_BYTES) if (mask >> (byte // bytes_per_lane)) & 1]
    return bytes(selected).ljust(_CHUNK_BYTES, b"\0")


def _packing_table(module: Any, bytes_per_lane: int) -> Any:
    """Return the constant that holds `_packing_order` for every mask. It is added to the LLVM module on first use."""
    name = f"packing_{bytes_per_lane}"
    if name not in module.globals:
        lanes_per_chunk = _CHUNK_BYTES // bytes_per_lane
        content = b"".join(_packing_order(mask, bytes_per_lane) for mask in range(1 << lanes_per_chunk))
        table = ir.GlobalVariable(module, ir.ArrayType(_BYTE, len(content)), name)
        table.initializer = table.value_type(bytearray(content))
        table.global_constant = True
        table.linkage = "internal"
    return module.globals[name]


def _emit_byte_permutation(builder: Any, chunk: Any, order: Any) -> Any:
    """Emit code that puts a chunk's bytes in this order. LLVM turns the pattern into a single byte shuffle."""
    permuted = _CHUNK(None)
    for position in map(_INDEX, range(_CHUNK_BYTES)):
        byte = builder.extract_element(chunk, builder.extract_element(order, position))
        permuted = builder.insert_element(permuted, byte, position)
    return permuted


def _emit_append(builder: Any, target: Any, size: Any, packed: Any, mask_bits: Any) -> Any:
    """Emit code that stores a packed vector at `target[size]`, and return `size` plus the number of selected lanes."""
    address = builder.bitcast(builder.gep(target, [size]), packed.type.as_pointer())
    builder.store(packed, address, align=1)
    return builder.add(size, builder.ctpop(mask_bits))


@intrinsic
def append_where(typing_context: Any, target: Any, size: Any, vector: Any, mask: Any) -> Any:
    """Append the lanes of `vector` that `mask` selects to `target[:size]`, in their order, and return the new size.

    `target` is a pointer. It needs room for a full vector from index `size` on, all of which may be overwritten.
    """
    bytes_per_lane = vector.dtype.bitwidth // 8

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        """Emit LLVM code that packs a vector's selected lanes, appends them to the target, and returns its new size.

        A CPU with AVX-512 VBMI2 packs the whole vector at once. Any other packs it in chunks, with a look-up table.
        """
        start, end, values, selected = args
        mask_bits = builder.zext(builder.bitcast(selected, ir.IntType(vector.lanes)), _WORD)

        if "+avx512vbmi2" in cpu_description():
            packed = call_llvm(builder, "experimental.vector.compress", vector.llvm_type, [values, selected, values])
            return _emit_append(builder, start, end, packed, mask_bits)

        lanes_per_chunk = _CHUNK_BYTES // bytes_per_lane
        table = builder.bitcast(_packing_table(builder.module, bytes_per_lane), _CHUNK.as_pointer())
        for first_lane in range(0, vector.lanes, lanes_per_chunk):
            chunk_lanes = range(first_lane, first_lane + lanes_per_chunk)
            chunk = builder.bitcast(pick_lanes(builder, values, values, chunk_lanes), _CHUNK)
            chunk_bits = builder.and_(builder.lshr(mask_bits, _WORD(first_lane)), _WORD((1 << lanes_per_chunk) - 1))
            order = builder.load(builder.gep(table, [chunk_bits]), align=1)
            packed = _emit_byte_permutation(builder, chunk, order)
            end = _emit_append(builder, start, end, packed, chunk_bits)
        return end

    return types.int64(target, types.int64, vector, mask), generate
