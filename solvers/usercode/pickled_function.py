"""A function from a script or a notebook, which has no file that a worker could import."""

import pickle
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Self

import cloudpickle

from solvers.errors import InputError
from solvers.usercode.hashing import digest_of

_loaded: dict[bytes, Callable[..., Any]] = {}


@dataclass(frozen=True)
class SentFunction:
    name: str
    version: str  # changes with its code, and with what that refers to
    pickled: bytes = field(repr=False)

    @classmethod
    def of(cls, function: Callable[..., Any]) -> Self:
        name = getattr(getattr(function, "func", function), "__name__", type(function).__name__).strip("<>")
        try:
            return cls(name, digest_of(function)[:16], cloudpickle.dumps(function))
        except Exception as error:
            raise InputError(
                f"{name} cannot be sent to a worker ({error}). Open files and connections inside the function."
            ) from None

    def load(self) -> Callable[..., Any]:
        if self.pickled not in _loaded:
            _loaded[self.pickled] = pickle.loads(self.pickled)
        return _loaded[self.pickled]
