"""Words that several threads or processes change at once."""

from typing import Any

from numba import types
from numba.extending import intrinsic


def _operation(name: str) -> Any:
    @intrinsic
    def change(typer: Any, words: Any, place: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.atomic_rmw(name, builder.gep(args[0], [args[1]]), args[2], "acq_rel")

        return types.int64(words, types.int64, types.int64), generate

    return change


# Each returns what `words[place]` held before.
add_atomically = _operation("add")
exchange = _operation("xchg")
