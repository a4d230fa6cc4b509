"""Hashes a pickle in a way that is the same in every process, and without running any of it.

The bytes of a pickle cannot simply be hashed, since they depend on the order of sets, on which equal strings happen to
be one object, and on file names and line numbers. So the pickle is loaded symbolically: each function or class that it
names becomes just that name, and each call becomes a record of that call. The resulting graph is hashed.
"""

import hashlib
import io
import itertools
import marshal
import pickle
from collections.abc import Iterator
from types import CodeType
from typing import Any, ClassVar, Self

from solvers.usercode.packaging import rebuilding

_SCALAR_TYPES = type(None), bool, int, float, complex, str, type(...), slice
_CODE_FIELDS = (
    *("co_name", "co_flags", "co_argcount", "co_posonlyargcount", "co_kwonlyargcount", "co_code", "co_consts"),
    *("co_names", "co_varnames", "co_freevars", "co_cellvars", "co_exceptiontable"),
)
_INCIDENTAL = f"{rebuilding.__name__} {rebuilding.incidental.__name__}"
_MAKE_CODE = f"{rebuilding.__name__} {rebuilding.make_code.__name__}"
# What these functions return cannot change, so it does not matter whether two equal results are one object.
_IMMUTABLE_RESULTS = {"numpy dtype", "numpy._core.multiarray scalar", "importlib import_module"}
# These functions make an empty class or function, which the pickle then fills.
_DEFINITION_MAKERS = "_make_skeleton_class", "_make_skeleton_enum", rebuilding.make_function.__name__
_TOKENS_TO_ORDER_BY = 200
_TOKENS_TO_BREAK_TIES_BY = 5000


class _Symbol:
    """Stands for an object of a pickle. Its `parts` say how that object is made, and what is then done to it."""

    parts: list[Any]
    name = ""  # the module and the name, if the object is imported
    is_immutable = False

    def __new__(cls, *parts: Any, **keywords: Any) -> Self:
        """Make a symbol of these parts, or the symbol of a new instance if a pickle asks for one."""
        # To make an instance, a pickle calls this method with the symbol of the instance's class as `cls`.
        symbol = object.__new__(_Symbol)
        symbol.parts = [*parts] if cls is _Symbol else ["new", cls, parts, keywords]
        return symbol  # type: ignore[return-value]

    def __call__(self, *arguments: Any) -> Any:
        """Return the record of a call. An incidental value becomes None, and marshalled code becomes that code."""
        if self.name == _INCIDENTAL:
            return None
        if self.name == _MAKE_CODE:
            return marshal.loads(arguments[0])
        result = _Symbol("call", self, arguments)
        result.is_immutable = self.name in _IMMUTABLE_RESULTS
        return result

    def __setstate__(self, state: Any) -> None:
        """Record the state that the pickle gives this object."""
        self.parts.append(("state", state))

    def __setitem__(self, key: Any, value: Any) -> None:
        """Record an item that the pickle sets in this object."""
        self.parts.append(("item", key, value))

    def append(self, item: Any) -> None:
        """Record an element that the pickle appends to this object."""
        self.parts.append(("element", item))


class _SymbolicUnpickler(pickle._Unpickler):
    """Loads a pickle as symbols and built-in containers. It extends Python's slower unpickler, which allows that."""

    stack: list[Any]

    def find_class(self, module_name: str, name: str) -> _Symbol:
        """Return the symbol of a function or a class that the pickle names, without importing anything."""
        symbol = _Symbol("import", module_name, name)
        symbol.name = f"{module_name} {name}"
        symbol.is_immutable = True
        return symbol

    def _load_pop(self) -> None:
        """Discard the top of the stack. If that is a call which filled the object below it, add it to that object."""
        if len(self.stack) >= 2:
            filled, call = self.stack[-2:]
            is_call = isinstance(call, _Symbol) and call.parts[0] == "call"
            if is_call and isinstance(filled, _Symbol):
                filled.parts.append(("then", call))
        self.load_pop()  # type: ignore[attr-defined]

    dispatch: ClassVar[dict[int, Any]] = pickle._Unpickler.dispatch | {pickle.POP[0]: _load_pop}


def fingerprint_of_pickle(pickled: bytes) -> str:
    """Return a hexadecimal hash of what a package's pickle holds."""
    return fingerprint_of_value(_SymbolicUnpickler(io.BytesIO(pickled)).load())


def fingerprint_of_value(value: Any) -> str:
    """Return a hexadecimal hash of a code object, a symbol, a number, a string, or a built-in container of those."""
    digest = hashlib.sha256()
    for token in _tokens_of(value):
        digest.update(token)
    return digest.hexdigest()


def _tokens_of(root: Any, set_depth: int | None = None) -> Iterator[bytes]:
    """Yield a description of a graph. An object that can change is described once, and after that by its number.

    With a `set_depth`, the description is only an outline, by which to order the elements of a set. It leaves out the
    attributes of classes and functions, and at a depth of 0 also the sets that hold more than numbers and strings.
    """
    numbers: dict[int, int] = {}
    pending = [root]
    while pending:
        value = pending.pop()
        kind = type(value)
        if kind in _SCALAR_TYPES:
            yield f"{hex(value) if kind is int else ascii(value)},".encode()
        elif kind in (bytes, bytearray):
            yield f"{kind.__name__} {len(value)}:".encode()
            yield value
        elif id(value) in numbers:
            yield f"again {numbers[id(value)]},".encode()
        else:
            if kind in (list, dict, set) or (kind is _Symbol and not value.is_immutable):
                numbers[id(value)] = len(numbers)
            parts = _parts_of(value, set_depth)
            yield f"{kind.__name__} {len(parts)}:".encode()
            pending.extend(reversed(parts))


def _parts_of(value: Any, set_depth: int | None) -> list[Any]:
    """Return what a symbol, a code object or a container consists of. `set_depth` is as for `_tokens_of`."""
    if isinstance(value, _Symbol):
        is_outlined = set_depth is not None and _is_definition(value)
        return value.parts[:3] if is_outlined else value.parts
    if isinstance(value, CodeType):
        return [getattr(value, name) for name in _CODE_FIELDS]
    if isinstance(value, dict):
        return list(itertools.chain.from_iterable(value.items()))
    if isinstance(value, set | frozenset):
        if set_depth is None:
            return _in_stable_order(value)
        if set_depth > 0 or all(type(element) in _SCALAR_TYPES for element in value):
            return sorted(value, key=_short_outline)
        return []
    return list(value)


def _is_definition(symbol: _Symbol) -> bool:
    """Return whether a symbol stands for a class or a function that is pickled by value."""
    return symbol.parts[0] == "call" and symbol.parts[1].name.endswith(_DEFINITION_MAKERS)


def _in_stable_order(elements: set[Any] | frozenset[Any]) -> list[Any]:
    """Return the elements of a set in an order that is the same in every process.

    Elements with equal outlines stay in the set's own order. That may cost needless runs, but it cannot hide a change.
    """
    elements_by_outline: dict[bytes, list[Any]] = {}
    for element in elements:
        elements_by_outline.setdefault(_short_outline(element), []).append(element)
    ordered = []
    for outline in sorted(elements_by_outline):
        tied = elements_by_outline[outline]
        ordered += sorted(tied, key=_long_outline) if len(tied) > 1 else tied
    return ordered


def _short_outline(element: Any) -> bytes:
    """Return the key by which the elements of a set are ordered first."""
    return b"".join(itertools.islice(_tokens_of(element, set_depth=0), _TOKENS_TO_ORDER_BY))


def _long_outline(element: Any) -> bytes:
    """Return the key by which elements with the same short outline are ordered."""
    return b"".join(itertools.islice(_tokens_of(element, set_depth=1), _TOKENS_TO_BREAK_TIES_BY))
