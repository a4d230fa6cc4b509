"""A fixed-width integer vector type for kernels.

Everything here is portable LLVM IR, which LLVM splits into the registers that the CPU has. A result
therefore never depends on the CPU. Operators work lane by lane and take a scalar on the right;
a comparison gives a mask, which is a vector of booleans.
"""

import operator
from collections.abc import Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

Vector = Any


class VectorType(types.Type):
    def __init__(self, dtype: Any, lanes: int) -> None:
        self.dtype, self.lanes = dtype, lanes
        self.ir = ir.VectorType(ir.IntType(1 if dtype == types.boolean else dtype.bitwidth), lanes)
        super().__init__(f"Vector({dtype}, {lanes})")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        super().__init__(manager, vector, vector.ir)


def call_llvm(builder: Any, name: str, returns: Any, args: list[Any]) -> Any:
    """Call the variant of an LLVM intrinsic that fits its first argument."""
    variant = f"llvm.{name}.v{args[0].type.count}i{args[0].type.element.width}"
    signature = ir.FunctionType(returns, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, variant), args)


def shuffle(builder: Any, first: Any, second: Any, lanes: Iterable[int]) -> Any:
    """The given lanes of two vectors laid end to end."""
    lanes = list(lanes)
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), len(lanes))(lanes))


def _as_vector(context: Any, builder: Any, value: Any, given: Any, wanted: VectorType) -> Any:
    if isinstance(given, VectorType):
        return value
    scalar = context.cast(builder, value, given, wanted.dtype)
    one = builder.insert_element(wanted.ir(None), scalar, ir.IntType(32)(0))
    return shuffle(builder, one, one, [0] * wanted.lanes)


def _define_operator(function: Any, instruction: str) -> None:
    compares = not instruction.rstrip("_").isalpha()

    @type_callable(function)
    def typing(context: Any) -> Any:
        def result(left: Any, right: Any) -> Any:
            if isinstance(left, VectorType) and (right == left or isinstance(right, types.Integer)):
                return VectorType(types.boolean, left.lanes) if compares else left
            return None

        return result

    @lower_builtin(function, VectorType, VectorType)
    @lower_builtin(function, VectorType, types.Integer)
    def lowering(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = signature.args[0]
        right = _as_vector(context, builder, args[1], signature.args[1], vector)
        if compares:
            compare = builder.icmp_signed if vector.dtype.signed else builder.icmp_unsigned
            return compare(instruction, args[0], right)
        return getattr(builder, instruction)(args[0], right)


for _function, _instruction in {
    operator.add: "add",
    operator.sub: "sub",
    operator.mul: "mul",
    operator.and_: "and_",
    operator.or_: "or_",
    operator.xor: "xor",
    operator.rshift: "lshr",
    operator.eq: "==",
    operator.ne: "!=",
    operator.lt: "<",
    operator.ge: ">=",
}.items():
    _define_operator(_function, _instruction)


@intrinsic(prefer_literal=True)
def load(typer: Any, source: Any, at: Any, lanes: Any) -> Any:
    """`source[at : at + lanes]` of a pointer, for a constant number of lanes."""
    vector = VectorType(source.dtype, lanes.literal_value)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = builder.bitcast(builder.gep(args[0], [args[1]]), vector.ir.as_pointer())
        return builder.load(address, align=1, typ=vector.ir)

    return vector(source, types.intp, lanes), generate


@intrinsic
def store(typer: Any, target: Any, at: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], builder.bitcast(builder.gep(args[0], [args[1]]), vector.ir.as_pointer()), align=1)

    return types.void(target, types.intp, vector), generate


@intrinsic
def lane(typer: Any, vector: Any, place: Any) -> Any:
    return vector.dtype(vector, types.intp), lambda context, builder, _, args: builder.extract_element(*args)


@intrinsic
def lane_numbers(typer: Any, like: Any) -> Any:
    """0, 1, 2, ... in a vector of the same type."""
    return like(like), lambda context, builder, signature, args: like.ir(list(range(like.lanes)))


@intrinsic
def where(typer: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(args[0], args[1], _as_vector(context, builder, args[2], otherwise, chosen))

    return chosen(mask, chosen, otherwise), generate


@intrinsic
def to_bits(typer: Any, mask: Any) -> Any:
    """A mask as an integer, lane 0 in the lowest bit."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.zext(builder.bitcast(args[0], ir.IntType(mask.lanes)), ir.IntType(64))

    return types.int64(mask), generate


@intrinsic(prefer_literal=True)
def to_mask(typer: Any, bits: Any, lanes: Any) -> Any:
    """The lowest bits of an integer as a mask."""
    mask = VectorType(types.boolean, lanes.literal_value)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(builder.trunc(args[0], ir.IntType(mask.lanes)), mask.ir)

    return mask(types.int64, lanes), generate


@intrinsic
def preceding(typer: Any, before: Any, vector: Any) -> Any:
    """Each lane's left neighbour. That of lane 0 is the last lane of `before`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return shuffle(builder, args[0], args[1], range(vector.lanes - 1, 2 * vector.lanes - 1))

    return vector(before, vector), generate


@intrinsic
def lane_bits(typer: Any, vector: Any) -> Any:
    return types.int64(vector), lambda context, *_: context.get_constant(types.int64, vector.dtype.bitwidth)


@intrinsic
def minimum(typer: Any, first: Any, second: Any) -> Any:
    name = "smin" if first.dtype.signed else "umin"
    return first(first, second), lambda context, builder, _, args: call_llvm(builder, name, first.ir, args)


@intrinsic
def maximum(typer: Any, first: Any, second: Any) -> Any:
    name = "smax" if first.dtype.signed else "umax"
    return first(first, second), lambda context, builder, _, args: call_llvm(builder, name, first.ir, args)


@intrinsic
def popcounts(typer: Any, vector: Any) -> Any:
    return vector(vector), lambda context, builder, _, args: call_llvm(builder, "ctpop", vector.ir, args)


def _reduction(name: str) -> Any:
    @intrinsic
    def reduce(typer: Any, vector: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            value = call_llvm(builder, f"vector.reduce.{name}", vector.ir.element, args)
            return context.cast(builder, value, vector.dtype, types.int64)

        return types.int64(vector), generate

    return reduce


lane_sum = _reduction("add")
lane_max = _reduction("smax")  # of signed lanes


@intrinsic
def wide_sum(typer: Any, vector: Any) -> Any:
    """Of lanes that are not negative, in lanes wide enough to hold it."""
    wide = ir.VectorType(ir.IntType(32 if vector.dtype.bitwidth < 32 else 64), vector.lanes)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        total = call_llvm(builder, "vector.reduce.add", wide.element, [builder.zext(args[0], wide)])
        return builder.zext(total, ir.IntType(64))

    return types.int64(vector), generate
