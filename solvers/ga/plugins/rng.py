"""The `rng` argument of an in-place operator, which draws from the GA's own generator.

In machine code it is just the pointer `state.rng`. Giving that pointer a numba type of its own lets it have the methods
`bits()`, `random()` and `integers(bound)`.
"""

from typing import Any

from numba import types
from numba.extending import intrinsic, models, overload_method, register_model

from solvers.compiled.rng import random_below, random_fraction, random_word


class _InPlaceRngType(types.Type):
    """The numba type of the `rng` argument."""


@register_model(_InPlaceRngType)
class _InPlaceRngModel(models.PrimitiveModel):
    """Tells numba to represent the `rng` argument as a pointer to a 64-bit word."""

    def __init__(self, manager: Any, rng_type: Any) -> None:
        """Register a pointer to int64 as the LLVM type that represents the `rng` argument."""
        pointer_type = manager.lookup(types.CPointer(types.int64)).get_value_type()
        super().__init__(manager, rng_type, pointer_type)


def _generate_identity(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """Generate the code of a cast that changes only the numba type, and not the value."""
    return args[0]


@intrinsic
def as_in_place_rng(typing_context: Any, state_pointer: Any) -> Any:
    """Wrap the pointer to a generator's state as the `rng` argument of an in-place operator."""
    return _InPlaceRngType("InPlaceRng")(state_pointer), _generate_identity


@intrinsic
def _as_state_pointer(typing_context: Any, rng: Any) -> Any:
    """Unwrap the `rng` argument of an in-place operator into the pointer to the generator's state."""
    return types.CPointer(types.int64)(rng), _generate_identity


# numba calls each of these with the types of the arguments, and compiles the function that it returns.
@overload_method(_InPlaceRngType, "bits")
def _bits(rng: Any) -> Any:
    """Return the implementation that numba compiles for `rng.bits()`."""

    def bits(rng: Any) -> int:
        """Draw a word of 64 random bits from the GA's generator."""
        return random_word(_as_state_pointer(rng))

    return bits


@overload_method(_InPlaceRngType, "random")
def _random(rng: Any) -> Any:
    """Return the implementation that numba compiles for `rng.random()`."""

    def random(rng: Any) -> float:
        """Draw a uniform float in [0, 1) from the GA's generator."""
        return random_fraction(_as_state_pointer(rng))

    return random


@overload_method(_InPlaceRngType, "integers")
def _integers(rng: Any, bound: Any) -> Any:
    """Return the implementation that numba compiles for `rng.integers(bound)`."""

    def integers(rng: Any, bound: Any) -> int:
        """Draw an integer from 0 to `bound - 1` from the GA's generator."""
        return random_below(_as_state_pointer(rng), bound)

    return integers
