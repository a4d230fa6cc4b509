"""Operations on 64-bit words that most CPUs do in a single instruction."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic


@intrinsic
def lowest_bit(typing_context: Any, word: Any) -> Any:
    """Return the position of the lowest set bit of a word, counted from 0. The word must not be 0."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        """Emit the LLVM instruction that counts the trailing zeros of a nonzero word."""
        is_undefined_for_zero = ir.IntType(1)(1)
        return builder.cttz(args[0], is_undefined_for_zero)

    return types.int64(types.int64), generate


@intrinsic
def without_lowest_bit(typing_context: Any, word: Any) -> Any:
    """Return the word with its lowest set bit cleared."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        """Emit LLVM code for `word & (word - 1)`, which clears the lowest set bit."""
        return builder.and_(args[0], builder.sub(args[0], args[0].type(1)))

    return types.int64(types.int64), generate


@intrinsic
def popcount(typing_context: Any, word: Any) -> Any:
    """Return the number of set bits in a word."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        """Emit the LLVM instruction that counts the set bits of a word."""
        return builder.ctpop(args[0])

    return types.int64(types.int64), generate


@intrinsic
def wide_product(typing_context: Any, first: Any, second: Any) -> Any:
    """Multiply two words as unsigned integers, and return the high word and the low word of the 128-bit product."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        """Emit LLVM code that multiplies two words in 128 bits, and splits the product into its high and low word."""
        word = ir.IntType(64)
        double_word = ir.IntType(128)
        product = builder.mul(builder.zext(args[0], double_word), builder.zext(args[1], double_word))
        high = builder.trunc(builder.lshr(product, double_word(64)), word)
        low = builder.trunc(product, word)
        return context.make_tuple(builder, signature.return_type, [high, low])

    return types.UniTuple(types.int64, 2)(types.int64, types.int64), generate


@intrinsic
def bits_of_float(typing_context: Any, number: Any) -> Any:
    """Return the int64 that has the same 64 bits as a float."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        """Emit the LLVM cast that reinterprets the bits of a float as an int64."""
        return builder.bitcast(args[0], ir.IntType(64))

    return types.int64(types.float64), generate


@intrinsic
def float_of_bits(typing_context: Any, word: Any) -> Any:
    """Return the float that has the same 64 bits as an int64."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        """Emit the LLVM cast that reinterprets the bits of an int64 as a float."""
        return builder.bitcast(args[0], ir.DoubleType())

    return types.float64(types.int64), generate
