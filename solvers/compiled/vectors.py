"""A fixed-width vector of integers for kernels, which makes their SIMD operations explicit.

A vector holds a constant number of items, called *lanes*. Get one with `load`, and write it back with `store`.
Operators work lane by lane, and accept a scalar on the right. `>>` shifts in zeros. A comparison gives a *mask*, which
is a vector of booleans.

Everything here is portable LLVM IR, which LLVM splits into the registers that the CPU has. A result therefore never
depends on the CPU.
"""

import operator
from collections.abc import Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

Vector = Any  # in annotations: a value of a `VectorType`

# The operators that vectors support, with the method of LLVM's builder or the comparison that each one becomes
_ARITHMETIC_OPERATORS = {
    operator.add: "add",
    operator.sub: "sub",
    operator.mul: "mul",
    operator.and_: "and_",
    operator.or_: "or_",
    operator.xor: "xor",
    operator.rshift: "lshr",
}
_COMPARISON_OPERATORS = {operator.eq: "==", operator.ne: "!=", operator.lt: "<", operator.ge: ">="}


class VectorType(types.Type):
    """The numba type of a vector of `lanes` integers or booleans."""

    def __init__(self, dtype: Any, lanes: int) -> None:
        """Describe a vector of `lanes` values of the numba type `dtype`. A boolean lane takes a single bit."""
        self.dtype = dtype
        self.lanes = lanes
        bits_per_lane = 1 if dtype == types.boolean else dtype.bitwidth
        self.llvm_type = ir.VectorType(ir.IntType(bits_per_lane), lanes)
        super().__init__(f"Vector({dtype}, {lanes})")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    """Tells numba to represent a vector as a single LLVM value."""

    def __init__(self, manager: Any, vector_type: VectorType) -> None:
        """Register the LLVM vector type that represents values of `vector_type`."""
        super().__init__(manager, vector_type, vector_type.llvm_type)


def call_llvm(builder: Any, name: str, return_type: Any, args: list[Any]) -> Any:
    """Emit a call of the LLVM intrinsic `name`, in the variant for the vector type of the first argument."""
    vector_type = args[0].type
    variant = f"llvm.{name}.v{vector_type.count}i{vector_type.element.width}"
    function_type = ir.FunctionType(return_type, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, function_type, variant), args)


def pick_lanes(builder: Any, first: Any, second: Any, lanes: Iterable[int]) -> Any:
    """Emit a shuffle that makes a vector of these `lanes`, which index `first` and `second` laid end to end."""
    lanes = list(lanes)
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), len(lanes))(lanes))


def _broadcast(context: Any, builder: Any, value: Any, value_type: Any, vector_type: VectorType) -> Any:
    """Emit code that repeats a scalar in every lane of a vector. A value that is a vector is returned as it is."""
    if isinstance(value_type, VectorType):
        return value
    scalar = context.cast(builder, value, value_type, vector_type.dtype)
    in_lane_zero = builder.insert_element(vector_type.llvm_type(None), scalar, ir.IntType(32)(0))
    return pick_lanes(builder, in_lane_zero, in_lane_zero, [0] * vector_type.lanes)


def _define_operator(function: Any, instruction: str) -> None:
    """Teach numba a binary operator with a vector on the left, and a like vector or an integer on the right."""
    is_comparison = function in _COMPARISON_OPERATORS

    @type_callable(function)
    def make_typer(context: Any) -> Any:
        """Return the function from which numba learns the result type of the vector operator."""

        def result_type(left: Any, right: Any) -> Any:
            """Return a mask type for a comparison, else the left vector's type, or None for unsupported operands."""
            if isinstance(left, VectorType) and (right == left or isinstance(right, types.Integer)):
                return VectorType(types.boolean, left.lanes) if is_comparison else left
            return None

        return result_type

    @lower_builtin(function, VectorType, VectorType)
    @lower_builtin(function, VectorType, types.Integer)
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        """Emit the operator's lane-by-lane LLVM instruction. An integer on the right is first copied to all lanes."""
        vector_type, right_type = signature.args
        right = _broadcast(context, builder, args[1], right_type, vector_type)
        if is_comparison:
            compare = builder.icmp_signed if vector_type.dtype.signed else builder.icmp_unsigned
            return compare(instruction, args[0], right)
        return getattr(builder, instruction)(args[0], right)


for _function, _instruction in (_ARITHMETIC_OPERATORS | _COMPARISON_OPERATORS).items():
    _define_operator(_function, _instruction)


@intrinsic(prefer_literal=True)
def load(typing_context: Any, source: Any, start: Any, lanes: Any) -> Any:
    """Return `source[start : start + lanes]` as a vector. `source` is a pointer, and `lanes` must be a constant."""
    vector_type = VectorType(source.dtype, lanes.literal_value)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        """Emit LLVM code that loads a vector from a pointer plus an index, which need not be aligned."""
        address = builder.bitcast(builder.gep(args[0], [args[1]]), vector_type.llvm_type.as_pointer())
        return builder.load(address, align=1, typ=vector_type.llvm_type)

    return vector_type(source, types.intp, lanes), generate


@intrinsic
def store(typing_context: Any, target: Any, start: Any, vector: Any) -> Any:
    """Write all lanes of a vector to the pointer `target`, from index `start` on."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        """Emit LLVM code that stores a vector at a pointer plus an index, which need not be aligned."""
        address = builder.bitcast(builder.gep(args[0], [args[1]]), vector.llvm_type.as_pointer())
        builder.store(args[2], address, align=1)

    return types.void(target, types.intp, vector), generate


@intrinsic
def lane(typing_context: Any, vector: Any, index: Any) -> Any:
    """Return the value in one lane of a vector."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        """Emit the LLVM instruction that extracts one lane from a vector."""
        return builder.extract_element(args[0], args[1])

    return vector.dtype(vector, types.intp), generate


@intrinsic
def lane_numbers(typing_context: Any, like: Any) -> Any:
    """Return the vector 0, 1, 2, ... with the same type as the vector `like`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        """Return the LLVM constant vector in which each lane holds its own index."""
        return like.llvm_type(list(range(like.lanes)))

    return like(like), generate


@intrinsic
def lane_bits(typing_context: Any, vector: Any) -> Any:
    """Return the width of a vector's lanes in bits, as a constant."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        """Return the number of bits in a lane as an LLVM constant."""
        return context.get_constant(types.int64, vector.dtype.bitwidth)

    return types.int64(vector), generate


@intrinsic
def where(typing_context: Any, mask: Any, if_true: Any, if_false: Any) -> Any:
    """Take each lane from `if_true` where the mask is set, and otherwise from `if_false`, which may be a scalar."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        """Emit the LLVM instruction that selects each lane from one of two vectors by a mask."""
        return builder.select(args[0], args[1], _broadcast(context, builder, args[2], if_false, if_true))

    return if_true(mask, if_true, if_false), generate


@intrinsic
def to_bits(typing_context: Any, mask: Any) -> Any:
    """Return a mask as the bits of an integer, with lane 0 in the lowest bit."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        """Emit LLVM code that reinterprets a mask as an integer with a bit per lane, and widens it to 64 bits."""
        return builder.zext(builder.bitcast(args[0], ir.IntType(mask.lanes)), ir.IntType(64))

    return types.int64(mask), generate


@intrinsic(prefer_literal=True)
def to_mask(typing_context: Any, bits: Any, lanes: Any) -> Any:
    """Return the lowest `lanes` bits of an integer as a mask. `lanes` must be a constant."""
    mask_type = VectorType(types.boolean, lanes.literal_value)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        """Emit LLVM code that truncates an integer to a bit per lane, and reinterprets it as a mask."""
        return builder.bitcast(builder.trunc(args[0], ir.IntType(mask_type.lanes)), mask_type.llvm_type)

    return mask_type(types.int64, lanes), generate


@intrinsic
def preceding(typing_context: Any, before: Any, vector: Any) -> Any:
    """Return a vector in which lane i holds lane i - 1 of `vector`, and lane 0 holds the last lane of `before`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        """Emit the LLVM shuffle that takes the last lane of one vector, followed by all but the last of the next."""
        return pick_lanes(builder, args[0], args[1], range(vector.lanes - 1, 2 * vector.lanes - 1))

    return vector(before, vector), generate


@intrinsic
def minimum(typing_context: Any, first: Any, second: Any) -> Any:
    """Return the lane-by-lane minimum of two vectors."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        """Emit a call to LLVM's lane-by-lane minimum, signed or unsigned as the lanes are."""
        return call_llvm(builder, "smin" if first.dtype.signed else "umin", first.llvm_type, args)

    return first(first, second), generate


@intrinsic
def maximum(typing_context: Any, first: Any, second: Any) -> Any:
    """Return the lane-by-lane maximum of two vectors."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        """Emit a call to LLVM's lane-by-lane maximum, signed or unsigned as the lanes are."""
        return call_llvm(builder, "smax" if first.dtype.signed else "umax", first.llvm_type, args)

    return first(first, second), generate


@intrinsic
def popcounts(typing_context: Any, vector: Any) -> Any:
    """Return a vector with the number of set bits in each lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        """Emit a call to the LLVM function that counts the set bits in each lane."""
        return call_llvm(builder, "ctpop", vector.llvm_type, args)

    return vector(vector), generate


@intrinsic
def lane_sum(typing_context: Any, vector: Any) -> Any:
    """Return the sum of all lanes. The sum must fit in one lane; otherwise use `wide_sum`."""
    return _reduction("add", vector)


@intrinsic
def lane_max(typing_context: Any, vector: Any) -> Any:
    """Return the largest value in a vector of signed integers."""
    return _reduction("smax", vector)


def _reduction(operation: str, vector_type: VectorType) -> Any:
    """Return the signature and the code generator of an intrinsic that reduces a vector to one int64."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        """Emit LLVM code that combines all lanes of a vector with `operation`, and casts the result to int64."""
        value = call_llvm(builder, f"vector.reduce.{operation}", vector_type.llvm_type.element, args)
        return context.cast(builder, value, vector_type.dtype, types.int64)

    return types.int64(vector_type), generate


@intrinsic
def wide_sum(typing_context: Any, vector: Any) -> Any:
    """Return the sum of all lanes, none of which may be negative. The lanes are widened so that the sum fits."""
    wide_bits = 32 if vector.dtype.bitwidth < 32 else 64
    wide_type = ir.VectorType(ir.IntType(wide_bits), vector.lanes)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        """Emit LLVM code that widens the lanes of a vector, adds them up, and returns the sum as an int64."""
        total = call_llvm(builder, "vector.reduce.add", wide_type.element, [builder.zext(args[0], wide_type)])
        return builder.zext(total, ir.IntType(64))

    return types.int64(vector), generate
