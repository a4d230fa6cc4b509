"""Sends a function from a script or a notebook to workers, as it is at the moment when it is packed."""

import pickle
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Self

from solvers.errors import InputError
from solvers.usercode.packaging.package import pack


@dataclass(frozen=True)
class SentFunction:
    """A function that is packed with the user's code and variables that it uses, ready to be sent to a worker.

    Users' pickles of a `SubsetProblem` contain this class, so its name and the names of its fields must stay.
    """

    name: str
    version: str  # the fingerprint of the pickle
    pickled: bytes = field(repr=False)
    store_version: str = ""  # the same, unless the pickle lacks something, and so its runs must not be reused
    # These two stay in the process that packed the function.
    original: Callable[..., Any] | None = field(default=None, compare=False, repr=False)
    sources: dict[str, str] | None = field(default=None, compare=False, repr=False)  # as in `Package`

    @classmethod
    def from_function(cls, function: Callable[..., Any]) -> Self:
        """Pack a function or any other callable. Raise InputError if that is not possible."""
        unwrapped = getattr(function, "func", function)  # a `functools.partial` has no name of its own
        name = getattr(unwrapped, "__name__", type(function).__name__).strip("<>")
        try:
            package = pack(function)
        except Exception as error:
            raise InputError(
                f"{name} cannot be sent to a worker ({error}). "
                "If it uses an open file or a connection, open that inside the function."
            ) from None
        if package.imported_names:
            warnings.warn(
                f"{name} uses {', '.join(package.imported_names)}, which cannot be pickled. The workers take that from "
                "its file, without any change that you have made to it since the import, and stored runs are not "
                "reused. To avoid this, create it in a function with @functools.cache.",
                stacklevel=1,
            )
        return cls(name, package.fingerprint, package.pickled, package.new_version(), function, package.sources)

    def __getstate__(self) -> dict[str, Any]:
        """Return the fields to pickle, without those that stay in the process that packed the function."""
        return vars(self) | {"original": None, "sources": None}

    def load(self) -> Callable[..., Any]:
        """Return the original function in the process that packed it, and elsewhere the function from the pickle."""
        return _load_once(self.pickled) if self.original is None else self.original

    def load_again(self) -> Callable[..., Any]:
        """Return the function as `load` does, for a process in which the same code runs with different variables.

        Loading a function sets the variables that it uses, so it is loaded again if another was loaded in between.
        """
        return _load_unless_latest(self.pickled) if self.original is None else self.original


# A function that stays loaded is not compiled by numba again.
_load_once = lru_cache(maxsize=None)(pickle.loads)
_load_unless_latest = lru_cache(maxsize=1)(pickle.loads)
