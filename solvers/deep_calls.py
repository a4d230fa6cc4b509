"""Keeps deeply nested calls fast, as they occur in importing, in numba's compiler, in Hydra and in matplotlib.

Python 3.11 keeps a thread's frames in chunks of 16 kB, and frees a chunk as soon as the last frame in it returns. Calls
that go back and forth across the end of a chunk thus ask the system for new memory each time, which takes an eighth of
the time of compiling. A frame that fits no such chunk gets a large one, with room to spare for all the frames above it.
"""

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar

_FRAME_WORDS = 2**16  # a little more than 512 kB in all, which Python rounds up to a chunk of 1 MB

Parameters = ParamSpec("Parameters")
Returned = TypeVar("Returned")


def with_room_for_deep_calls(function: Callable[Parameters, Returned]) -> Callable[Parameters, Returned]:
    """Decorate a function, so that all the calls that it makes share one large chunk of Python's stack."""

    def in_large_frame(*arguments: Parameters.args, **keywords: Parameters.kwargs) -> Returned:
        """Call the function from a frame that claims far more room than it uses."""
        return function(*arguments, **keywords)

    in_large_frame.__code__ = in_large_frame.__code__.replace(co_stacksize=_FRAME_WORDS)
    return functools.wraps(function)(in_large_frame)
