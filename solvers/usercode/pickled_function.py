"""Sends a function from a script or a notebook to workers, which have no file that they could import it from."""

import pickle
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Self

import cloudpickle

from solvers.errors import InputError
from solvers.usercode.hashing import digest_of

_loaded_functions: dict[bytes, Callable[..., Any]] = {}  # by their pickles


@dataclass(frozen=True)
class SentFunction:
    """A function that is pickled with its code and the globals that it uses, ready to be sent to a worker.

    Users' pickles of a `SubsetProblem` contain this class, so its name and the names of its fields must stay.
    """

    name: str
    version: str  # a hash that changes with the function's code, and with any value that the code refers to
    pickled: bytes = field(repr=False)

    @classmethod
    def from_function(cls, function: Callable[..., Any]) -> Self:
        """Hash and pickle a function or any other callable. Raise InputError if that is not possible."""
        unwrapped = getattr(function, "func", function)  # a `functools.partial` has no name of its own
        name = getattr(unwrapped, "__name__", type(function).__name__).strip("<>")
        try:
            return cls(name, digest_of(function)[:16], cloudpickle.dumps(function))
        except Exception as error:
            raise InputError(
                f"{name} cannot be sent to a worker ({error}). "
                "If it uses an open file or a connection, open that inside the function."
            ) from None

    def load(self) -> Callable[..., Any]:
        """Return the function. Each process unpickles it only once, so that numba does not compile it again."""
        if self.pickled not in _loaded_functions:
            _loaded_functions[self.pickled] = pickle.loads(self.pickled)
        return _loaded_functions[self.pickled]
