"""Passing a large named tuple from step to step by its address.

By value, each call spells out its two hundred fields, which is a third of the time to compile. Once the steps are
inlined, LLVM makes the same code of both.
"""

import zlib
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, imputils
from numba.core.typing import templates
from numba.extending import intrinsic, models, register_model


class ReferenceType(types.Type):
    def __init__(self, target: Any) -> None:
        self.target, self.instance_class = target, target.instance_class
        super().__init__(f"Reference({target.instance_class.__name__} {zlib.crc32(target.name.encode())})")

    @property
    def key(self) -> Any:
        return self.target


@register_model(ReferenceType)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: ReferenceType) -> None:
        super().__init__(manager, reference, ir.IntType(8).as_pointer())


def _field(reference: ReferenceType, name: str) -> Any:
    kind = reference.target[reference.target.fields.index(name)]
    return ReferenceType(kind) if isinstance(kind, types.BaseNamedTuple) else kind


@templates.infer_getattr
class _Fields(templates.AttributeTemplate):
    key = ReferenceType

    def generic_resolve(self, reference: ReferenceType, name: str) -> Any:
        return _field(reference, name) if name in reference.target.fields else None


@imputils.lower_getattr_generic(ReferenceType)
def _read_field(context: Any, builder: Any, reference: ReferenceType, address: Any, name: str) -> Any:
    whole = builder.bitcast(address, context.get_value_type(reference.target).as_pointer())
    place = cgutils.gep_inbounds(builder, whole, 0, reference.target.fields.index(name))
    return (
        builder.bitcast(place, address.type)
        if isinstance(_field(reference, name), ReferenceType)
        else builder.load(place)
    )


@intrinsic
def by_reference(typer: Any, value: Any, first_field: Any) -> Any:
    """A copy of a named tuple with another first field, which lives until the calling function returns."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        copy = cgutils.alloca_once_value(builder, builder.insert_value(args[0], args[1], 0))
        return builder.bitcast(copy, ir.IntType(8).as_pointer())

    return ReferenceType(value)(value, value[0]), generate


@intrinsic
def assume(typer: Any, fact: Any) -> Any:
    """Let the optimiser rely on something that is always true."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.assume(args[0])

    return types.void(types.boolean), generate
