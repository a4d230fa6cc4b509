"""Atomic operations on 64-bit words that several threads or processes change at once."""

from typing import Any

from numba import types
from numba.extending import intrinsic


@intrinsic
def add_atomically(typing_context: Any, words: Any, index: Any, value: Any) -> Any:
    """Add `value` to `words[index]`, and return what that word held before."""
    return _read_modify_write("add", words)


@intrinsic
def exchange_atomically(typing_context: Any, words: Any, index: Any, value: Any) -> Any:
    """Set `words[index]` to `value`, and return what that word held before."""
    return _read_modify_write("xchg", words)


def _read_modify_write(operation: str, pointer_type: Any) -> Any:
    """Return the signature and the code generator of an intrinsic that applies one of LLVM's atomic operations."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        """Emit the LLVM instruction that atomically updates `words[index]` and returns its previous value."""
        words, index, value = args
        return builder.atomic_rmw(operation, builder.gep(words, [index]), value, "acq_rel")

    return types.int64(pointer_type, types.int64, types.int64), generate
