"""The forms in which a problem holds a user's functions, so that it can hash them and send them to workers."""

import dataclasses
from collections.abc import Callable
from typing import Any, Protocol

from solvers.usercode.pickled_function import SentFunction


class LoadableFunction(Protocol):
    """A user's function in a form that can be sent to a worker, such as a `Plugin` or a `SentFunction`."""

    @property
    def name(self) -> str:
        """The name of the function, as reports show it."""

    @property
    def version(self) -> str:
        """A hash that changes when the function does."""

    @property
    def store_version(self) -> str:
        """A hash that changes whenever stored runs of the function must not be reused."""

    def load(self) -> Callable[..., Any]:
        """Return the function itself."""


UserFunction = Callable[..., Any] | LoadableFunction


def as_loadable(function: UserFunction) -> LoadableFunction:
    """Return a user's function in a form that can be sent to a worker."""
    return SentFunction.from_function(function) if callable(function) else function


def without_original(code: LoadableFunction) -> SentFunction:
    """Return a packed function that is loaded from its package, even in the process that packed it."""
    assert isinstance(code, SentFunction)
    return dataclasses.replace(code, original=None)
