"""A named tuple of numbers and arrays as one array of words, the frame, which separately compiled functions can share.

Compiled code sees a vector as a pointer, and a matrix as a pointer and the length of a row, for `row`. It sees
a ctypes structure as a record, whose fields both sides can change.
"""

import ctypes
import struct
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.extending import intrinsic, models, register_model

from solvers.compiled.memory import address_of_array

Kinds = tuple[tuple[str, int], ...]  # each field's item type and its number of dimensions
_WORD = ir.IntType(64)


class _FrameType(types.NamedTuple):
    """numba hashes a type, and spells out its name, so often that with fifty fields that is a tenth of compiling."""

    name: str

    def __init__(self, members: list[Any], kind: Any) -> None:
        super().__init__(members, kind)
        self.name = f"{kind.__name__}{zlib.crc32(self.name.encode())}"

    @property
    def key(self) -> str:
        return self.name


@register_model(_FrameType)
class _FrameModel(models.TupleModel):
    """Passed as one value, and not field by field. Once the calls are inlined, LLVM makes the same code of both."""

    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, builder: Any, value: Any) -> Any:
        return value

    def from_argument(self, builder: Any, value: Any) -> Any:
        return value


def kinds_of(fields: tuple[Any, ...]) -> Kinds:
    return tuple(map(_kind_of, fields))


def _kind_of(field: Any) -> tuple[str, int]:
    if isinstance(field, ctypes.Structure):
        return " ".join(f"{name}:{kind._type_}" for name, kind, *_ in field._fields_), 0  # type: ignore[union-attr]
    return (field.dtype.char, field.ndim) if isinstance(field, np.ndarray) else (type(field).__name__, 0)


def _type_of(item: str) -> Any:
    if ":" in item:
        return from_dtype(np.dtype([tuple(field.split(":")) for field in item.split()], align=True))
    return from_dtype(np.dtype(item))


def frame_of(fields: tuple[Any, ...]) -> np.ndarray:
    """It holds only addresses, so keep the fields for as long as it is used."""
    write_frame(fields, frame := np.zeros(2 * len(fields), np.int64))
    return frame


def write_frame(fields: tuple[Any, ...], frame: np.ndarray) -> None:
    """`frame` has two words for each field."""
    words: list[int] = []
    for field in fields:
        if isinstance(field, np.ndarray):
            words += address_of_array(field), field.shape[-1]
        elif isinstance(field, ctypes.Structure):
            words += ctypes.addressof(field), 0
        else:
            words += struct.unpack("q", struct.pack("d", field))[0] if isinstance(field, float) else field, 0
    frame[:] = words


def reader_of(kind: Any, kinds: Kinds, known: Mapping[str, int]) -> Any:
    """Makes the named tuple of a frame's address. `known` numbers and row lengths become constants of the code."""
    items = [_type_of(name) for name, _ in kinds]
    members = [
        (item, types.CPointer(item), types.Tuple([types.CPointer(item), types.int64]))[dimensions]
        for item, (_, dimensions) in zip(items, kinds, strict=True)
    ]
    whole = _FrameType(members, kind)

    @intrinsic
    def read(typer: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            def word(place: int, member: Any) -> Any:
                wanted = context.get_value_type(member)
                at = builder.gep(builder.bitcast(args[0], _WORD.as_pointer()), [_WORD(place)])
                return builder.load(builder.bitcast(at, wanted.as_pointer()), typ=wanted)

            def field(place: int, name: str, member: Any) -> Any:
                if isinstance(member, types.BaseTuple):
                    length = _WORD(known[name]) if name in known else word(2 * place + 1, types.int64)
                    return context.make_tuple(builder, member, [word(2 * place, member[0]), length])
                return _WORD(known[name]) if name in known else word(2 * place, member)

            values = [field(place, *one) for place, one in enumerate(zip(kind._fields, members, strict=True))]
            return context.make_tuple(builder, whole, values)

        return whole(address), generate

    return read
