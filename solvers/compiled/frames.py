"""Frames, through which separately compiled functions share a named tuple of numbers and arrays.

Each step of the GA is compiled by itself and is called by its address, as a C function. A C function cannot take a
named tuple of NumPy arrays, so Python describes the tuple in a *frame*: an int64 array with two words for each field.
Only the frame's address is passed, and the compiled function rebuilds the tuple from it:

    field in Python     first word    second word        field in compiled code
    int or float        its bits      0                  the number
    1-D array           its address   its length         a pointer
    2-D array           its address   length of a row    (pointer, length of a row), which `memory.row` takes
    ctypes structure    its address   0                  a record with the same fields

Arrays and structures are shared, so both sides can change their contents. Numbers are copied when the frame is written.
A frame does not keep its arrays alive: keep the tuple for as long as the frame is in use.

Python writes a frame with `new_frame` or `write_frame`. Compiled code reads it with the function that
`make_frame_reader` returns. That reader is made for the types of the fields (`field_types_of`), and not for their
values, so one compilation serves every tuple with the same types.
"""

import ctypes
import struct
import zlib
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.extending import intrinsic, models, register_model

from solvers.compiled.memory import address_of_array

FieldTypes = tuple[tuple[str, int], ...]  # for each field, the name of its item type and its number of dimensions
_WORDS_PER_FIELD = 2
_WORD = ir.IntType(64)


def new_frame(fields: tuple[Any, ...]) -> np.ndarray:
    """Return a frame that describes these fields. Keep the fields alive for as long as the frame is in use."""
    frame = np.zeros(_WORDS_PER_FIELD * len(fields), np.int64)
    write_frame(fields, frame)
    return frame


def write_frame(fields: tuple[Any, ...], frame: np.ndarray) -> None:
    """Describe these fields in an existing `frame`, which must have two words for each field."""
    words: list[int] = []
    for field in fields:
        if isinstance(field, np.ndarray):
            words += [address_of_array(field), field.shape[-1]]
        elif isinstance(field, ctypes.Structure):
            words += [ctypes.addressof(field), 0]
        elif isinstance(field, float):
            [bits] = struct.unpack("q", struct.pack("d", field))
            words += [bits, 0]
        else:
            words += [field, 0]
    frame[:] = words


def field_types_of(fields: tuple[Any, ...]) -> FieldTypes:
    """Describe the type of each field, in a form that can be hashed, pickled and used in a cache key."""
    return tuple(map(_field_type, fields))


def _field_type(field: Any) -> tuple[str, int]:
    """Return the name of a field's item type, and the field's number of dimensions.

    A structure is named by its members and their type codes, such as "evaluations:l deadline:d".
    """
    if isinstance(field, ctypes.Structure):
        members = [f"{name}:{c_type._type_}" for name, c_type, *_ in field._fields_]  # type: ignore[union-attr]
        return " ".join(members), 0
    if isinstance(field, np.ndarray):
        return field.dtype.char, field.ndim
    return type(field).__name__, 0


@cache
def _numba_type(item_name: str, dimensions: int) -> Any:
    """Return the type that compiled code sees for a field that `_field_type` described."""
    is_structure = ":" in item_name
    if is_structure:
        members = [tuple(member.split(":")) for member in item_name.split()]
        item_type = from_dtype(np.dtype(members, align=True))
    else:
        item_type = from_dtype(np.dtype(item_name))
    pointer_type = types.CPointer(item_type)
    type_by_dimensions = {0: item_type, 1: pointer_type, 2: types.Tuple([pointer_type, types.int64])}
    return type_by_dimensions[dimensions]


class _FrameType(types.NamedTuple):
    """The numba type of a named tuple that was read from a frame. It differs from numba's own in its short name.

    numba hashes a type, and writes out its name, so often that with fifty fields this takes a tenth of the compilation.
    """

    name: str

    def __init__(self, member_types: list[Any], tuple_class: Any) -> None:
        """Create the tuple type, and shorten its name to the class name followed by a checksum of numba's own name."""
        super().__init__(member_types, tuple_class)
        self.name = f"{tuple_class.__name__}{zlib.crc32(self.name.encode())}"

    @property
    def key(self) -> str:
        """The type's short name, by which numba compares and hashes it."""
        return self.name


@register_model(_FrameType)
class _FrameModel(models.TupleModel):
    """Makes numba pass such a tuple as one value, and not field by field.

    Once the calls are inlined, LLVM makes the same machine code either way.
    """

    def get_argument_type(self) -> Any:
        """Return the LLVM type in which the tuple is passed to a function, which is one struct of all its fields."""
        return self.get_value_type()

    def as_argument(self, builder: Any, value: Any) -> Any:
        """Return the tuple unchanged as a function's argument, where numba would split it into its fields."""
        return value

    def from_argument(self, builder: Any, value: Any) -> Any:
        """Return a received argument unchanged, since the tuple was passed whole and needs no reassembling."""
        return value


def make_frame_reader(tuple_class: Any, field_types: FieldTypes, constants: Mapping[str, int]) -> Any:
    """Return a function for compiled code that turns a pointer to a frame into a `tuple_class`.

    `constants` gives, by field name, the integers and row lengths that are known at compile time. They become part of
    the code, and are not read from the frame, so that LLVM can unroll the loops over them.
    """
    member_types = [_numba_type(item_name, dimensions) for item_name, dimensions in field_types]
    tuple_type = _FrameType(member_types, tuple_class)

    @intrinsic
    def read_frame(typing_context: Any, frame: Any) -> Any:
        """Return, in compiled code, the named tuple whose fields are stored at the pointer `frame`."""

        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            """Emit LLVM code that builds the named tuple from the words of the frame and from the known constants."""

            def load_word(index: int, numba_type: Any) -> Any:
                """Emit LLVM code that loads word `index` of the frame as a value of `numba_type`."""
                llvm_type = context.get_value_type(numba_type)
                address = builder.gep(builder.bitcast(args[0], _WORD.as_pointer()), [_WORD(index)])
                return builder.load(builder.bitcast(address, llvm_type.as_pointer()), typ=llvm_type)

            def constant_or_word(name: str, index: int, numba_type: Any) -> Any:
                """Return the compile-time constant for the field `name` if it has one, or else load word `index`."""
                return _WORD(constants[name]) if name in constants else load_word(index, numba_type)

            values = []
            for position, (name, member_type) in enumerate(zip(tuple_class._fields, member_types, strict=True)):
                first_word = _WORDS_PER_FIELD * position
                is_matrix = isinstance(member_type, types.BaseTuple)
                if is_matrix:
                    row_length = constant_or_word(name, first_word + 1, types.int64)
                    start = load_word(first_word, member_type[0])
                    values.append(context.make_tuple(builder, member_type, [start, row_length]))
                else:
                    values.append(constant_or_word(name, first_word, member_type))
            return context.make_tuple(builder, tuple_type, values)

        return tuple_type(frame), generate

    return read_frame
