"""Packing the chosen lanes of a vector together, without a branch."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from solvers.compiled.internals import cpu_description
from solvers.compiled.vectors import call_llvm, shuffle

_BYTE, _INDEX, _WORD = ir.IntType(8), ir.IntType(32), ir.IntType(64)
_CHUNK = ir.VectorType(_BYTE, 16)  # the widest that nearly every CPU can permute by a table


def _permutations(module: Any, lane_bytes: int) -> Any:
    """For each mask of a chunk's lanes, the order of bytes that brings those lanes to the front."""
    name = f"packing_{lane_bytes}"
    if name not in module.globals:
        lanes = _CHUNK.count // lane_bytes
        content = b"".join(
            bytes(b for b in range(_CHUNK.count) if mask >> (b // lane_bytes) & 1).ljust(_CHUNK.count, b"\0")
            for mask in range(1 << lanes)
        )
        table = ir.GlobalVariable(module, ir.ArrayType(_BYTE, len(content)), name)
        table.initializer = table.value_type(bytearray(content))
        table.global_constant, table.linkage = True, "internal"
    return module.globals[name]


def _permuted(builder: Any, chunk: Any, order: Any) -> Any:
    """LLVM turns this pattern into one byte shuffle."""
    result = _CHUNK(None)
    for byte in map(_INDEX, range(_CHUNK.count)):
        picked = builder.extract_element(chunk, builder.extract_element(order, byte))
        result = builder.insert_element(result, picked, byte)
    return result


@intrinsic
def append_where(typer: Any, target: Any, size: Any, vector: Any, mask: Any) -> Any:
    """Append the lanes under the mask to `target[:size]` and return the new size.

    It may overwrite a whole vector's worth of `target` from `size` on.
    """
    lane_bytes = vector.dtype.bitwidth // 8

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        start, end, values, chosen = args
        bits = builder.zext(builder.bitcast(chosen, ir.IntType(vector.lanes)), _WORD)

        def append(packed: Any, end: Any, bits: Any) -> Any:
            builder.store(packed, builder.bitcast(builder.gep(start, [end]), packed.type.as_pointer()), align=1)
            return builder.add(end, builder.ctpop(bits))

        if "+avx512vbmi2" in cpu_description():
            packed = call_llvm(builder, "experimental.vector.compress", vector.ir, [values, chosen, values])
            return append(packed, end, bits)

        lanes = _CHUNK.count // lane_bytes
        table = builder.bitcast(_permutations(builder.module, lane_bytes), _CHUNK.as_pointer())
        for first in range(0, vector.lanes, lanes):
            chunk = builder.bitcast(shuffle(builder, values, values, range(first, first + lanes)), _CHUNK)
            part = builder.and_(builder.lshr(bits, _WORD(first)), _WORD((1 << lanes) - 1))
            order = builder.load(builder.gep(table, [part]), align=1)
            end = append(_permuted(builder, chunk, order), end, part)
        return end

    return types.int64(target, types.int64, vector, mask), generate
