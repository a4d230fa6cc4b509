"""The `rng` of an operator that works in place: the loop's own generator, with three methods."""

from typing import Any

from numba import types
from numba.extending import intrinsic, models, overload_method, register_model

from solvers.compiled.rng import random_below, random_fraction, random_word


class _DiceType(types.Type):
    pass


@register_model(_DiceType)
class _DiceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, dice: Any) -> None:
        super().__init__(manager, dice, manager.lookup(types.CPointer(types.int64)).get_value_type())


@intrinsic
def as_dice(typer: Any, rng: Any) -> Any:
    return _DiceType("Dice")(rng), lambda context, builder, signature, args: args[0]


@intrinsic
def _as_state(typer: Any, dice: Any) -> Any:
    return types.CPointer(types.int64)(dice), lambda context, builder, signature, args: args[0]


overload_method(_DiceType, "bits")(lambda dice: lambda dice: random_word(_as_state(dice)))
overload_method(_DiceType, "random")(lambda dice: lambda dice: random_fraction(_as_state(dice)))
overload_method(_DiceType, "integers")(lambda dice, bound: lambda dice, bound: random_below(_as_state(dice), bound))
